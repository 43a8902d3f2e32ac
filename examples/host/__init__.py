"""A small company portal that has its own users, tables and migrations, and uses rbac-admin."""

import secrets
from pathlib import Path

from flask import Flask

from . import accounts, demo, documents, tenants, views
from .extensions import db, logins, rbac


def create_app(config=None):
    app = Flask(__name__)
    app.config.update(SQLALCHEMY_DATABASE_URI="sqlite:///portal.db", SESSION_COOKIE_SAMESITE="Lax")
    app.config.from_prefixed_env()
    app.config.update(config or {})
    app.secret_key = app.secret_key or _secret_key(Path(app.instance_path))

    db.init_app(app)
    logins.init_app(app)
    rbac.init_app(app)

    app.register_blueprint(accounts.blueprint)
    app.register_blueprint(views.blueprint)
    app.register_blueprint(tenants.blueprint)
    app.register_blueprint(documents.blueprint)
    app.cli.add_command(demo.init)
    return app


def _secret_key(folder):
    file = folder / "secret_key"
    if not file.exists():
        folder.mkdir(exist_ok=True)
        file.touch(mode=0o600)
        file.write_text(secrets.token_hex())
    return file.read_text()
