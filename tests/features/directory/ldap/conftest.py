from contextlib import ExitStack

import pytest

from rbac_admin.features.directory import registry
from rbac_admin.installation import EXTENSION_KEY
from tests.support.active_directory import FakeDomain
from tests.support.slapd import group, group_dn, person, person_dn, slapd


@pytest.fixture
def make_server(tmp_path):
    with ExitStack() as stack:
        yield lambda entries, **options: stack.enter_context(
            slapd(tmp_path / "slapd", entries, **options)
        )


@pytest.fixture
def server(make_server):
    """ann is in sales, and bob is through north. cy and di are in no group."""
    return make_server(
        [
            person("ann", mail="ann@example.com", mobile="+1 555 0100", displayName="Ann <李>"),
            *map(person, ("bob", "cy", "di")),
            group("sales", person_dn("ann"), group_dn("north")),
            group("north", person_dn("bob")),
        ]
    )


@pytest.fixture
def domain():
    fake = FakeDomain()
    yield fake
    fake.close()


@pytest.fixture
def stop_workers():
    """Call it with an app whose page may start a sync."""
    apps = []
    yield apps.append
    for app in apps:
        for link in registry.links(app.extensions[EXTENSION_KEY]).values():
            link.worker.stop()
