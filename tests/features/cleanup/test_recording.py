import logging
import os
import subprocess
import sys
import threading
import time
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import text

from rbac_admin.features.cleanup import recorder
from rbac_admin.features.cleanup.feature import Cleanup, use_log
from rbac_admin.features.cleanup.last_use import last_uses, recorded_since
from tests.support import servers
from tests.support.api import V1, add_callers, caller
from tests.support.hosts import ROOT, recorded_queries

CLERK = [{"to": "user:ann", "role": "clerk"}]


def today():
    return datetime.fromtimestamp(time.time(), UTC).date()


def used(host, user="ann"):
    with host.app.app_context():
        return last_uses(use_log(), [user]).get(user, {})


def flush(host):
    with host.app.app_context():
        return use_log().flush()


def since(host):
    with host.app.app_context():
        return recorded_since(use_log())


def test_guards_and_ensure_record_what_they_allow_and_nothing_else(make_site):
    site = make_site().apply(assignments=CLERK)
    with site.app.test_request_context():
        assert site.rbac.can("ann", "edit:order")
        assert site.rbac.explain("ann", "edit:order").allowed
        assert site.rbac.permissions("ann")
    assert site.client("ann").get("/ensure?key=pay:invoice").status_code == 403
    assert site.client("bob").get("/orders").status_code == 403
    assert used(site) == used(site, "bob") == {}
    site.client("ann").get("/orders")
    assert used(site) == {"read:order": today()}
    site.client("ann").get("/ensure?key=edit:order")
    assert used(site).keys() == {"read:order", "edit:order"}


def test_each_json_check_records_but_for_an_explanation(make_site):
    keys = [f"{action}:thing" for action in ("one", "batch", "zen", "nginx", "explained")]
    site = add_callers(make_site()).apply(
        permissions=[*keys[:3], {"key": keys[3], "kind": "url", "route": "GET /x"}, keys[4]],
        rules=[{"to": "user:ann", "allow": keys}],
    )
    service, asked = caller(site, "reader"), [{"user": "ann", "permission": key} for key in keys]
    service.post(f"{V1}/check", json=asked[0])
    service.post(f"{V1}/checks", json={"checks": [asked[1]]})
    assert service.post(f"{V1}/check", json={**asked[4], "explain": True}).json["allowed"]
    evaluation = {
        "subject": {"type": "user", "id": "ann"},
        "action": {"name": "zen"},
        "resource": {"type": "thing", "id": "1"},
    }
    service.post("/rbac/access/v1/evaluation", json=evaluation)
    original = {"X-Original-Method": "GET", "X-Original-URI": "/x"}
    assert caller(site, "ann").get(f"{V1}/authorize", headers=original).status_code == 204
    assert used(site).keys() == set(keys[:4])
    assert "check:rbac" in used(site, "reader")


def test_a_superusers_made_up_keys_take_one_row(make_site):
    site = add_callers(make_site())
    checks = [{"user": "root", "permission": f"made:up{n}"} for n in range(20)]
    caller(site, "service").post(f"{V1}/checks", json={"checks": checks})
    assert used(site, "root").keys() == {"*:*"}


def test_workers_keep_the_later_day_in_whichever_order_they_write(make_site, database_url, days):
    early, late, reader = (make_site(database_url) for _worker in range(3))
    early.apply(assignments=CLERK).client("ann").get("/orders")
    flush(early)
    early.client("ann").get("/ensure?key=edit:order")
    days(2)
    late.client("ann").get("/orders")
    late.client("ann").get("/ensure?key=edit:order")
    assert flush(late)
    assert flush(early)
    assert used(reader) == {"read:order": today(), "edit:order": today()}
    assert used(reader, "Ann") == {}


def test_a_use_is_noted_again_on_the_next_day(make_site, days):
    site = make_site().apply(assignments=CLERK)
    client = site.client("ann")
    client.get("/orders")
    flush(site)
    days(1)
    client.get("/orders")
    assert used(site) == {"read:order": today()}


def test_a_request_runs_no_query_for_it(make_site, monkeypatch):
    monkeypatch.setattr(recorder, "WRITE_AFTER", 600)
    client = make_site().apply(assignments=CLERK).client("ann")
    client.get("/orders")
    with recorded_queries() as queries:
        assert client.get("/ensure?key=edit:order").status_code == 200
    assert queries == []


def test_a_quiet_worker_writes_and_its_thread_ends(make_site, monkeypatch):
    monkeypatch.setattr(recorder, "WRITE_AFTER", 0.2)
    site, other = make_site().apply(assignments=CLERK), make_site()
    client, before = site.client("ann"), set(threading.enumerate())
    client.get("/orders")
    (thread,) = set(threading.enumerate()) - before
    thread.join(30)
    assert not thread.is_alive()
    assert used(other) == {"read:order": today()}


def test_a_failing_database_fails_no_request_and_loses_no_use(make_site, caplog):
    site, other = make_site().apply(assignments=CLERK), make_site()

    def rename(old, new):
        with site.app.app_context(), site.db.engine.begin() as connection:
            connection.execute(text(f"ALTER TABLE {old} RENAME TO {new}"))

    rename("rbac_uses", "away")
    assert site.client("ann").get("/orders").status_code == 200
    with caplog.at_level(logging.WARNING):
        assert not flush(site)
    assert "kept in memory" in caplog.text
    rename("away", "rbac_uses")
    assert flush(site)
    assert used(other) == {"read:order": today()}


def test_a_full_buffer_stops_growing_and_still_protects_the_key(rbac, days, monkeypatch):
    monkeypatch.setattr(recorder, "MAX_WAITING", 5)
    users = [f"u{n}" for n in range(40)]
    with rbac.change() as change:
        for user in users:
            change.assign(f"user:{user}", "reader")
        change.assign("user:u0", "payer")
    days(91)
    for user in users:
        rbac.ensure(user, "read:order")
    assert len(use_log().waiting()) == 6
    assert [(one.holder, one.role) for one in rbac.unused()] == [("user:u0", "payer")]


def test_a_time_without_recording_does_not_count(make_site, days):
    first = make_site().apply(assignments=[*CLERK, {"to": "user:bob", "role": "payer"}])
    began = since(first)
    days(50)
    off = make_site(on=False)
    assert off.client("ann").get("/orders").status_code == 200
    assert since(off) is None
    assert since(first) is None
    days(50)
    again = make_site()
    assert since(again) > began + timedelta(days=99)
    with again.app.app_context():
        assert again.rbac.unused() == []
        days(91)
        assert len(again.rbac.unused()) == 2


def test_an_app_beside_it_that_does_not_record_keeps_the_window_from_filling(make_site, days):
    recording, silent = make_site().apply(assignments=CLERK), make_site(on=False)
    for _month in range(4):
        silent.client("ann").get("/orders")
        recording.client("ann").get("/ensure?key=edit:order")
        flush(recording)
        days(30)
    with recording.app.app_context():
        assert recording.rbac.unused() == []


def test_a_restart_and_a_command_without_the_setting_interrupt_nothing(make_site, days):
    began = since(make_site())
    days(10)
    make_site(on=False).apply(assignments=CLERK)
    assert since(make_site()) == began


def test_it_is_on_in_the_standalone_app_and_off_in_a_host(make_standalone, host):
    assert Cleanup.of(make_standalone().installation).use.is_on
    assert not Cleanup.of(make_standalone(RBAC_RECORD_USE="off").installation).use.is_on
    with host.app.app_context():
        assert not use_log().is_on


@pytest.mark.slow
def test_when_off_it_imports_nothing_and_starts_no_thread(tmp_path):
    program = f"""
import sys, threading
from rbac_admin import require
from tests.support.hosts import Host
host = Host("sqlite:///{tmp_path}/off.db")
host.app.add_url_rule("/x", "x", require("read:x")(lambda: "ok"))
host.apply(rules=[{{"to": "user:ann", "allow": "read:x"}}])
assert host.client("ann").get("/x").text == "ok"
assert threading.active_count() == 1
assert not [name for name in sys.modules if name.startswith("rbac_admin.cleanup")]
"""
    environment = {k: v for k, v in os.environ.items() if k != "RBAC_RECORD_USE"}
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, env=environment, check=True)


@pytest.mark.slow
@pytest.mark.parametrize("server", ["waitress", "uvicorn", "gunicorn"])
def test_a_clean_stop_loses_nothing(server, make_standalone, tmp_path):
    url = f"sqlite:///{tmp_path}/served.db"
    site = make_standalone(url).apply("repo")
    token = site.add_account("service", superuser=True).token("service")
    with getattr(servers, server)(url, tmp_path) as address:
        check = {"user": "dev", "permission": "update:repo"}
        assert servers.call(address, token, "check", check)[1]["allowed"]
    assert used(site, "dev") == {"update:repo": today()}


def test_a_removed_users_use_is_deleted_and_still_keeps_what_everyone_has(
    make_site, database_url, tmp_path, days
):
    url = f"sqlite:///{tmp_path}/use.db" if database_url == "sqlite://" else database_url
    everyones = [{"to": "signed-in", "allow": key} for key in ("read:order", "read:report")]
    site = make_site(url).apply(
        departments=[{"id": "bank"}],
        users=[{"id": "ann", "departments": ["bank"]}, {"id": "bob"}],
        rules=[*everyones, {"to": "department:bank", "allow": "pay:invoice"}],
    )
    site.client("bob").get("/ensure?key=read:report")
    days(10)
    site.client("ann").get("/orders")
    site.client("ann").get("/ensure?key=pay:invoice")
    assert flush(site)
    with site.app.app_context():
        with site.rbac.change() as removal:
            removal.remove_user("ann")
        assert [grant.pattern for grant in site.rbac.unused(5)] == ["pay:invoice", "read:report"]
        with site.rbac.change() as change:
            change.undo(removal.revision)
        assert [grant.pattern for grant in site.rbac.unused(5)] == ["read:report"]
    assert (used(site), list(used(site, "bob"))) == ({}, ["read:report"])
