import gc
import os
import time
from unittest import mock

import pytest
from flask import Flask
from hypothesis import HealthCheck, settings
from jinja2 import FileSystemBytecodeCache
from sqlalchemy import make_url
from werkzeug.routing import Rule

from rbac_admin.store import placement
from tests.support.databases import KINDS, OWN_PREFIX, SERVERS, Templates, scratch_database
from tests.support.hosts import SHARED_DATA, Host

pytest_plugins = [
    "tests.support.browser",
    "tests.support.central",
    "tests.support.nested",
    "tests.support.customers",
    "tests.support.office",
    "tests.support.portal",
    "tests.support.standalone",
    "tests.support.threads",
]

# Each test builds an app, and by default the collector would rescan the heap many times for each.
# Full collections stay frequent, or one of them stalls a worker for a minute.
gc.set_threshold(500_000, 1, 2)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


# A test is slow if it uses one of these, even through another fixture.
SLOW_FIXTURES = {
    "box",
    "browser",
    "ding",
    "domain",
    "hook",
    "make_server",
    "openid",
    "serve",
    "shared_data",
}
NO_SHARED_DATA = "the outside data in ../shared/data is not here"


def pytest_configure(config):
    for marker in (
        "slow: needs a browser, a server, a process, a package index or many seconds",
        "thorough: a sweep that takes over a second, or a later case of a test that has several",
        "unmigrated: its databases start empty, not as copies of a migrated one",
    ):
        config.addinivalue_line("markers", marker)


@pytest.hookimpl(tryfirst=True)  # Before -m selects by marker.
def pytest_collection_modifyitems(items):
    begun = set()
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        on_a_server = any(type(one) is str and one in SERVERS for one in parameters.values())
        # A seeded sweep is quick with its first seed, and slow with the rest.
        later_seed = parameters.get("seed", 0) != 0
        fixtures = set(item.fixturenames).difference(parameters)
        if on_a_server or later_seed or SLOW_FIXTURES & fixtures:
            item.add_marker("slow")
        if not item.get_closest_marker("slow"):
            test = item.nodeid.partition("[")[0]
            if test in begun:
                item.add_marker("thorough")
            begun.add(test)
    # The longest go first, so that no worker is left with one of them at the end.
    items.sort(key=lambda item: item.path.parent.name not in ("production", "server", "journeys"))


def pytest_collection_finish():
    # What has been imported stays to the end, so the collector need never scan it again.
    gc.freeze()


def _forbid_skip(report):
    forbidden = report.skipped and os.environ.get("RBAC_TEST_FORBID_SKIPS")
    if forbidden and NO_SHARED_DATA not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"Skips are forbidden in this run: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))


@pytest.fixture
def shared_data():
    """The folder of outside data. Its absence is the one reason to skip that CI accepts."""
    if not SHARED_DATA.is_dir():
        pytest.skip(NO_SHARED_DATA)
    return SHARED_DATA


class _CompiledTemplates(FileSystemBytecodeCache):
    """Reads each file once."""

    def __init__(self, folder):
        super().__init__(folder)
        self._loaded = {}

    def load_bytecode(self, bucket):
        key = bucket.key, bucket.checksum
        bucket.code = self._loaded.get(key)
        if bucket.code is None:
            super().load_bytecode(bucket)
            self._loaded[key] = bucket.code


@pytest.fixture(scope="session", autouse=True)
def _compiled_templates(request, tmp_path_factory):
    """Compiling the templates anew for each app would take most of a page test's time."""
    own = tmp_path_factory.getbasetemp()
    # The workers of one run have their folders side by side, and share the work.
    folder = (own.parent if hasattr(request.config, "workerinput") else own) / "compiled-templates"
    folder.mkdir(exist_ok=True)
    compiled = _CompiledTemplates(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Flask, "jinja_options", {"bytecode_cache": compiled})
        yield


@pytest.fixture(scope="session", autouse=True)
def _compiled_url_builders():
    """Werkzeug compiles two URL builders for each route, which is most of an app's start-up."""
    compile_anew, compiled = Rule._compile_builder, {}

    def compile_once(rule, append_unknown=True):
        if rule.defaults:
            return compile_anew(rule, append_unknown)
        key = (*rule._trace, append_unknown)
        if key not in compiled:
            compiled[key] = compile_anew(rule, append_unknown)
        return compiled[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Rule, "_compile_builder", compile_once)
        yield


@pytest.fixture(scope="session", autouse=True)
def _alone_on_the_server():
    """On MariaDB a template, or another worker's database, would count as a second copy."""
    only_own = f"{placement._COPIES['mysql']} AND LOCATE('{OWN_PREFIX}', table_schema) = 1"
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(placement._COPIES, "mysql", only_own)
        yield


@pytest.fixture(scope="session")
def _templates(tmp_path_factory):
    with Templates(tmp_path_factory.mktemp("migrated")) as templates:
        yield templates


@pytest.fixture
def migrated(request, _templates):
    """The migrated databases to copy, or None for a test that is marked ``unmigrated``."""
    return None if request.node.get_closest_marker("unmigrated") else _templates


@pytest.fixture(params=KINDS)
def database_url(request, tmp_path, migrated):
    """A database of each kind in turn, with nothing left in it of another test."""
    kind = request.param
    if migrated and kind in SERVERS:
        url = migrated.reused(kind)
        # Only while a test has it does it count as a copy; see _alone_on_the_server.
        counted = f"{placement._COPIES['mysql']} UNION SELECT '{make_url(url).database}'"
        with mock.patch.dict(placement._COPIES, {"mysql": counted} if kind == "mysql" else {}):
            yield url
    else:
        with scratch_database(kind, tmp_path, migrated and migrated.url(kind)) as url:
            yield url


@pytest.fixture
def make_host(tmp_path, migrated):
    """Builds hosts. With no URL they share one SQLite file, as workers would."""
    hosts = []

    def make(url=None, **options):
        hosts.append(Host(url or f"sqlite:///{tmp_path / 'host.db'}", **options))
        # A test that turns off the automatic set-up is about the missing tables.
        if migrated and url in (None, "sqlite://") and options.get("RBAC_AUTO_SETUP", True):
            migrated.fill(hosts[-1].app)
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
