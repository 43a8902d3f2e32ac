import pytest

from tests.support.receivers import dispatcher, hook_server

PEOPLE = [
    {"id": "ann", "name": "Ann Lee", "email": "ann@example.com"},
    {"id": "bob", "name": "Bob Ray", "email": "bob@example.com"},
]


@pytest.fixture
def hook():
    with hook_server() as hook:
        yield hook


@pytest.fixture
def sender(make_host):
    """Builds hosts. Unless ``threaded``, only the test delivers."""
    made = []

    def make(url=None, threaded=False, **config):
        defaults = {
            "RBAC_PUBLIC_URL": "https://app.example.com/",
            "RBAC_SMTP_FROM": "a@example.com",
        }
        host = make_host(url, **defaults | config)
        made.append(dispatcher(host))
        if not threaded:
            made[-1].stop()
        return host.apply(users=PEOPLE)

    yield make
    for one in made:
        one.stop()
