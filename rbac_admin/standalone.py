"""The standalone app: the extension with a database, a secret key and accounts of its own."""

import os
import secrets
import sqlite3
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import msgspec
from flask import Flask, Request, Response, has_request_context, request
from flask.sessions import SecureCookieSession, SecureCookieSessionInterface, SessionMixin
from flask_login import LoginManager
from flask_sqlalchemy import SQLAlchemy
from sqlalchemy import URL, Dialect, event
from sqlalchemy.exc import InvalidatePoolError
from werkzeug.middleware.proxy_fix import ProxyFix

from rbac_admin.extension import RBAC
from rbac_admin.features.accounts.sessions import load_account
from rbac_admin.features.accounts.settings import AccountSettings
from rbac_admin.server.subpath import Subpath, public_path
from rbac_admin.store.drivers import autocommits
from rbac_admin.store.urls import missing_driver, read_url
from rbac_admin.support.errors import SetupError
from rbac_admin.support.public_url import public_root
from rbac_admin.support.settings import SettingsGroup

HTTPS_ONLY = "Strict-Transport-Security", "max-age=31536000"

_SQLITE_WAIT_SECONDS = 60
_BUSY_SECONDS = 1
# So that a server which has gone silent gives a 503, and does not hold a thread for ever.
_TIME_OUTS: dict[str, dict[str, int]] = {
    "pysqlite": {"timeout": _SQLITE_WAIT_SECONDS},
    "psycopg": {
        "connect_timeout": 5,
        "keepalives_idle": 10,
        "keepalives_interval": 5,
        "keepalives_count": 3,
        "tcp_user_timeout": 20_000,
    },
    "pymysql": {"connect_timeout": 5, "read_timeout": 120, "write_timeout": 120},
    "mysqldb": {"connect_timeout": 5, "read_timeout": 120, "write_timeout": 120},
}


class StandaloneSettings(SettingsGroup, frozen=True):
    database_url: str | None = None
    data_dir: str = "instance"
    secret_key: str | None = None
    proxy_count: Annotated[int, msgspec.Meta(ge=0)] = 0


class StandaloneRBAC(RBAC):
    _standalone = True


def create_app(config: Mapping[str, Any] | None = None) -> Flask:
    """The app, at RBAC_PUBLIC_URL's path or ``/``. It touches the database only once it is used."""
    # Not at the top: a host that only guards its views has no use for the page kit.
    from rbac_admin.features.accounts.views.signin import send_to_sign_in

    config = config or {}
    settings = StandaloneSettings.read(config)
    AccountSettings.read(config)  # A bad value stops start-up, not the first sign-in.
    data_dir = Path(settings.data_dir or "instance").expanduser().resolve()
    app = Flask("rbac_admin", static_folder=None, template_folder=None, instance_path=str(data_dir))
    https_only = settings.proxy_count > 0 or (public_root(config) or "").startswith("https:")
    app.config.update(
        SESSION_COOKIE_NAME="rbac_session",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=https_only,
    )
    app.config.update(config)
    app.session_interface = _Sessions()
    try:
        _add_database(app, app.config.get("SQLALCHEMY_DATABASE_URI") or settings.database_url)
        app.secret_key = app.secret_key or settings.secret_key or _stored_secret_key(data_dir)
    except OSError as error:
        raise SetupError(f"RBAC_DATA_DIR ({data_dir}) cannot be used: {error}") from error

    # Its context processor would load the user again for the page that says the database is down.
    logins = LoginManager(app, add_context_processor=False)
    logins.session_protection = None
    logins.user_loader(load_account)
    logins.unauthorized_handler(send_to_sign_in)
    if prefix := public_path(config):
        app.wsgi_app = Subpath(app, prefix)  # type: ignore[method-assign]
    if settings.proxy_count:
        app.wsgi_app = ProxyFix(app.wsgi_app, x_for=settings.proxy_count, x_proto=1, x_host=1)  # type: ignore[method-assign]
    if https_only:
        app.after_request(_insist_on_https)
    StandaloneRBAC(app)
    return app


class _Sessions(SecureCookieSessionInterface):
    """Flask's signed cookie, at no cost to an API call that has none."""

    def open_session(self, app: Flask, request: Request) -> SecureCookieSession | None:
        if "HTTP_COOKIE" not in request.environ:
            return self.session_class()
        return super().open_session(app, request)

    def save_session(self, app: Flask, session: SessionMixin, response: Response) -> None:
        if session or session.modified:
            super().save_session(app, session, response)

    def get_cookie_secure(self, app: Flask) -> bool:
        return super().get_cookie_secure(app) or (has_request_context() and request.is_secure)


def _insist_on_https(response: Response) -> Response:
    if request.is_secure:
        response.headers.setdefault(*HTTPS_ONLY)
    return response


def _add_database(app: Flask, given: str | URL | None) -> None:
    url, arguments = read_url(
        given or _default_database(Path(app.instance_path)), "RBAC_DATABASE_URL"
    )
    driver = url.get_driver_name()
    own = dict(app.config.get("SQLALCHEMY_ENGINE_OPTIONS", {}))
    time_outs = {k: v for k, v in _TIME_OUTS.get(driver, {}).items() if k not in url.query}
    app.config["SQLALCHEMY_DATABASE_URI"] = url
    app.config["SQLALCHEMY_ENGINE_OPTIONS"] = {
        **own,
        "connect_args": {**time_outs, **arguments, **own.get("connect_args", {})},
    }
    try:
        db = SQLAlchemy(app)
    except ImportError as error:
        raise missing_driver(url) from error
    with app.app_context():
        # The store's pools are copies of this one, and take these listeners with them.
        if db.engine.dialect.name == "sqlite":
            event.listen(db.engine, "connect", _use_write_ahead_log)
        else:
            event.listen(db.engine, "checkout", partial(_replace_if_dead, db.engine.dialect))


def _replace_if_dead(dialect: Dialect, connection: Any, record: Any, _proxy: object) -> None:
    """Like ``pool_pre_ping``, which would double the round trips of a check.

    A busy read connection is spared: its first query in a request is retried if it has died.
    """
    now = time.monotonic()
    idle, record.info["used"] = now - record.info.get("used", now), now
    if idle == 0 or (idle < _BUSY_SECONDS and autocommits(connection)):
        return
    try:
        dialect.do_ping(connection)
    except dialect.loaded_dbapi.Error as error:
        raise InvalidatePoolError from error


def _default_database(data_dir: Path) -> URL:
    path = data_dir / "rbac.db"
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    with suppress(FileExistsError):
        path.touch(mode=0o600, exist_ok=False)
    return URL.create("sqlite", database=str(path))


def _use_write_ahead_log(connection: sqlite3.Connection, _record: object) -> None:
    deadline = time.monotonic() + _SQLITE_WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL").close()
            return
        except sqlite3.OperationalError as error:
            # When two workers switch at once, SQLite refuses one without waiting.
            if "locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _stored_secret_key(data_dir: Path) -> str:
    path = data_dir / "secret_key"
    if not path.exists():
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Written in full and then linked: of workers that start at once, all read the winner's.
        with tempfile.NamedTemporaryFile("w", dir=data_dir) as draft:
            draft.write(secrets.token_hex(32))
            draft.flush()
            os.fsync(draft.fileno())
            with suppress(FileExistsError):
                os.link(draft.name, path)
    key = path.read_text(encoding="utf-8", errors="replace").strip()
    if not key:
        raise SetupError(f"{path} is empty. Delete it, and a new secret key is made.")
    return key
