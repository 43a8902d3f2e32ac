"""``/metrics``, as Prometheus's own parser reads it."""

import math
import shutil
import sys
import time
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from rbac_admin import SetupError, require
from rbac_admin.features.notifications import outbox
from rbac_admin.installation import current
from rbac_admin.store import jobs
from tests.support import servers
from tests.support.receivers import ASKED

POLICY = {
    "version": 1,
    "permissions": ["read:order"],
    "rules": [
        {"to": "user:ann", "allow": "read:order"},
        {"to": "user:prometheus", "allow": "check:rbac"},
    ],
}


@pytest.fixture(autouse=True)
def _own_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def samples(body, name):
    """Each value, by its labels' values in the order of their names."""
    found = (sample for family in text_string_to_metric_families(body) for sample in family.samples)
    return {
        tuple(v for _k, v in sorted(s.labels.items())): s.value for s in found if s.name == name
    }


def scrape(host):
    return host.client("prometheus").get("/rbac/metrics").text


@pytest.fixture
def make_metered(make_host):
    def make(url=None, **config):
        host = make_host(url, RBAC_METRICS=True, WTF_CSRF_ENABLED=False, **config)
        host.app.get("/orders")(require("read:order")(lambda: "ok"))
        return host.apply(POLICY)

    return make


def test_guards_and_the_api_are_counted_under_bounded_labels(make_metered):
    host = make_metered()
    for user in ("ann", "ann", "bob", None):
        host.client(user).get("/orders")
    checks = [{"user": f"u{n}", "permission": f"made:up{n}"} for n in range(50)]
    checks += [{"user": "ann", "method": "GET", "path": f"/{n}"} for n in range(5)]
    checks += [{"user": "ann", "permission": "read:order"}]
    host.client("prometheus").post("/rbac/api/v1/checks", json={"checks": checks})
    body = scrape(host)
    assert samples(body, "rbac_checks_total") == {
        ("true", "read:order", "override"): 3,
        ("false", "read:order", "no_rule"): 2,
        ("false", "other", "unknown_permission"): 50,
        ("false", "other", "no_route"): 5,
    }
    assert samples(body, "rbac_check_duration_seconds_count") == {(): 60}
    assert samples(body, "rbac_policy_read_duration_seconds_sum")[()] > 0
    assert samples(body, "rbac_worker_revision") == {("0",): samples(body, "rbac_revision")[()]}
    assert [host.client(u).get("/rbac/metrics").status_code for u in ("ann", None)] == [403, 401]
    paths = host.client().get("/rbac/api/v1/openapi.json").json["paths"]
    assert list(paths["/metrics"]["get"]["responses"]["200"]["content"]) == ["text/plain"]


def test_faults_syncs_and_waiting_notices(make_metered, advance):
    directory = {"RBAC_DINGTALK_APP_KEY": "id", "RBAC_DINGTALK_APP_SECRET": "secret"}
    host = make_metered(**directory)
    assert samples(scrape(host), "rbac_sync_age_seconds") == {("dingtalk",): math.inf}

    def run(sql):
        with host.app.app_context(), host.db.engine.begin() as connection:
            connection.execute(text(sql))

    client = host.client("ann")
    run("ALTER TABLE rbac_head RENAME TO elsewhere")
    assert client.get("/orders").status_code == 503
    run("ALTER TABLE elsewhere RENAME TO rbac_head")
    with host.app.app_context():
        jobs.run(current().database, "sync-dingtalk", lambda _progress: None)
        with current().database.transaction() as connection:
            outbox.add(connection, [("webhook", "", ASKED.to(["ann"], "/me"))])
    advance(3600)
    body = scrape(host)
    assert samples(body, "rbac_database_failures_total") == {(): 1}
    assert samples(body, "rbac_notices_waiting") == {(): 1}
    assert 3600 <= samples(body, "rbac_sync_age_seconds")["dingtalk",] < 7200


def test_a_folder_that_cannot_be_written_stops_no_check(make_host, tmp_path, caplog):
    host = make_host(RBAC_METRICS=True, RBAC_METRICS_DIR=tmp_path / "counts")
    host.app.get("/orders")(require("read:order")(lambda: "ok"))
    shutil.rmtree(tmp_path / "counts")
    assert host.apply(POLICY).client("ann").get("/orders").text == "ok"
    assert caplog.text.count("Metrics cannot be kept") == 1


def test_they_are_off_unless_asked_for_and_need_the_extra(host, make_host, monkeypatch):
    assert host.apply(POLICY).client("prometheus").get("/rbac/metrics").status_code == 404
    monkeypatch.setitem(sys.modules, "prometheus_client", None)
    with pytest.raises(SetupError, match=r"rbac-admin\[metrics\]"):
        make_host(RBAC_METRICS=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    # The second has workers that load the app by themselves, and are replaced as they go.
    [("uvicorn",), ("gunicorn", "--max-requests", "25")],
    ids=lambda options: options[0],
)
def test_two_workers_are_summed(options, make_standalone, tmp_path, monkeypatch):
    site = make_standalone(url := f"sqlite:///{tmp_path / 'shared.db'}").apply(POLICY)
    token, (server, *more) = site.token("prometheus"), options
    monkeypatch.setenv("RBAC_METRICS", "on")
    with getattr(servers, server)(url, tmp_path / "data", "--workers", "2", *more) as address:
        request = Request(f"{address}/metrics", headers={"Authorization": f"Bearer {token}"})
        rounds, workers, deadline = 0, {}, time.monotonic() + 120
        while len(workers) < 2 or rounds < 15:
            assert time.monotonic() < deadline
            for user in ("ann", "ann", "bob"):
                servers.call(address, token, "check", {"user": user, "permission": "read:order"})
            rounds += 1
            with build_opener(ProxyHandler({})).open(request, timeout=60) as reply:
                body = reply.read().decode()
            workers |= samples(body, "rbac_worker_revision")
    assert workers.keys() == {("0",), ("1",)}
    assert samples(body, "rbac_checks_total") == {
        ("true", "read:order", "override"): 2 * rounds,
        ("false", "read:order", "no_rule"): rounds,
    }
