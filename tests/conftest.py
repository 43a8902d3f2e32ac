import gc
import os
import time

import pytest
from flask import Flask
from hypothesis import HealthCheck, settings
from jinja2 import FileSystemBytecodeCache

from tests.support.databases import KINDS, scratch_database
from tests.support.hosts import Host

pytest_plugins = ["tests.support.browser", "tests.support.portal", "tests.support.standalone"]

# Each test builds an app, and by default the collector would rescan the heap many times for each.
gc.set_threshold(20_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    # The longest go first, so that no worker is left with one of them at the end.
    items.sort(key=lambda item: item.path.parent.name not in ("production", "journeys"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("RBAC_TEST_FORBID_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Skips are forbidden in this run: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _compiled_templates(tmp_path_factory):
    """Compiling the templates anew for each app would take most of a page test's time."""
    cache = FileSystemBytecodeCache(tmp_path_factory.mktemp("templates"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Flask, "jinja_options", {"bytecode_cache": cache})
        yield


@pytest.fixture(params=KINDS)
def database_url(request, tmp_path):
    """A new database of each kind in turn."""
    with scratch_database(request.param, tmp_path) as url:
        yield url


@pytest.fixture
def make_host(tmp_path):
    """Builds hosts. With no URL they share one SQLite file, as workers would."""
    hosts = []

    def make(url=None, **options):
        hosts.append(Host(url or f"sqlite:///{tmp_path / 'host.db'}", **options))
        return hosts[-1]

    yield make
    for host in hosts:
        host.close()


@pytest.fixture
def host(make_host):
    return make_host()


@pytest.fixture
def any_host(database_url, make_host):
    """A host on each kind of database in turn."""
    return make_host(database_url)


@pytest.fixture
def rbac(make_host):
    """An ``RBAC`` on in-memory SQLite, inside an app context."""
    host = make_host("sqlite://")
    with host.app.app_context():
        yield host.rbac


@pytest.fixture
def any_rbac(any_host):
    with any_host.app.app_context():
        yield any_host.rbac


@pytest.fixture
def advance(monkeypatch):
    """Moves this process's clock forward by a number of seconds."""
    real, ahead = time.time, [0]
    monkeypatch.setattr(time, "time", lambda: real() + ahead[0])

    def move(seconds):
        ahead[0] += seconds

    return move
