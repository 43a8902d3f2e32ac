from functools import partial

import pytest
from werkzeug.security import generate_password_hash

from examples.host import create_app
from examples.host.extensions import db
from tests.data.portal import PASSWORD


@pytest.fixture
def make_portal(tmp_path, monkeypatch):
    """Builds the example host, set up by its own command."""
    # The real hash is slow on purpose.
    cheap = partial(generate_password_hash, method="pbkdf2:sha256:1")
    monkeypatch.setattr("examples.host.demo.generate_password_hash", cheap)
    apps = []

    def make(url=None, **config):
        url = url or f"sqlite:///{tmp_path / 'portal.db'}"
        config = {"SECRET_KEY": "test", "TESTING": True, "WTF_CSRF_ENABLED": False, **config}
        apps.append(app := create_app({"SQLALCHEMY_DATABASE_URI": url, **config}))
        result = app.test_cli_runner().invoke(args=["init", "--password", PASSWORD])
        assert result.exit_code == 0, result.exception
        return app

    yield make
    for app in apps:
        with app.app_context():
            db.engine.dispose()


@pytest.fixture
def portal(make_portal):
    return make_portal()
