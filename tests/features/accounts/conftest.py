import pytest

from rbac_admin.store.events import find_events
from tests.support.browser import live_server
from tests.support.sign_in_services import FakeWeChat, OpenIDProvider

STAFF = {
    "version": 1,
    "permissions": ["read:order", "edit:order"],
    "users": [
        {"id": "ann", "name": "Ann Lee"},
        {"id": "bob", "name": "Bob Ray", "email": "bob@example.com"},
        {"id": "cat", "name": "Cat <Wu>"},
        {"id": "dan"},
        {"id": "bot", "service": True},
    ],
    "roles": [{"name": "admin", "superuser": True}, {"name": "helpdesk"}],
    "rules": [
        {"to": "role:helpdesk", "allow": ["read:rbac", "create:rbac", "update:rbac", "read:order"]},
        {"to": "user:bob", "allow": "read:order"},
        {"to": "user:dan", "allow": "edit:order"},
    ],
    "assignments": [{"to": "user:ann", "role": "admin"}, {"to": "user:cat", "role": "helpdesk"}],
}


@pytest.fixture
def make_staff(make_standalone):
    """ann is a superuser. cat administers, and holds all that bob does but not what dan does."""
    return lambda url=None, **config: make_standalone(url, **config).apply(STAFF)


@pytest.fixture
def staff(make_staff):
    return make_staff()


@pytest.fixture
def any_staff(database_url, make_staff):
    return make_staff(database_url)


@pytest.fixture
def events():
    """``events(staff)`` gives each event as (kind, actor, detail), oldest first."""

    def read(staff):
        with staff.app.app_context(), staff.installation.database.reading() as connection:
            found = find_events(connection, limit=1000)
        return [(event.kind, event.actor, event.detail) for event in reversed(found)]

    return read


@pytest.fixture
def wechat(serve):
    fake = FakeWeChat()
    fake.config = fake.settings(serve(fake.app))
    return fake


@pytest.fixture(scope="session")
def _openid_server():
    provider = OpenIDProvider()
    with live_server(provider.app) as url:
        provider.url, provider.config = url, provider.settings(url)
        yield provider


@pytest.fixture
def openid(_openid_server, monkeypatch):
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # For the provider, which has no TLS.
    _openid_server.reset()
    return _openid_server
