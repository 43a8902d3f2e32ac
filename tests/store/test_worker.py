"""Stopping an app's threads: promptly, only its own, and with nothing lost."""

import logging
import multiprocessing
import socket
import subprocess
import sys
import threading
from contextlib import closing

import pytest

from rbac_admin.features.cleanup import recorder
from rbac_admin.features.cleanup.feature import use_log
from rbac_admin.features.cleanup.last_use import last_uses
from rbac_admin.installation import current
from rbac_admin.store import jobs
from rbac_admin.store.worker import pause, stop_all
from tests.support.dingtalk import DROP, FakeDingTalk
from tests.support.directory import Site, eventually
from tests.support.hosts import ROOT
from tests.support.receivers import ask, dispatcher, hook_server, outbox

# Longer than any test may take, so that only a stop ends such a wait.
FOR_EVER = 3600


def running():
    return sorted(one.name for one in threading.enumerate() if one.name.startswith("rbac-"))


@pytest.fixture
def ding(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with closing(FakeDingTalk()) as fake:
        fake.add_user("ann")
        yield fake


@pytest.fixture
def hook():
    with hook_server() as hook:
        yield hook


@pytest.fixture
def recording(make_host, monkeypatch):
    monkeypatch.setattr(recorder, "WRITE_AFTER", FOR_EVER)
    rules = [{"to": "signed-in", "allow": "read:rbac"}]
    return lambda: make_host(RBAC_RECORD_USE=True).apply(rules=rules)


def use(host, user):
    with host.app.app_context():
        host.rbac.ensure(user, "read:rbac")


def users_seen(host):
    with host.app.app_context():
        return {user for user, keys in last_uses(use_log(), ["ann", "bob"]).items() if keys}


def start_job(host, work):
    with host.app.app_context():
        current().set_up()
        return jobs.start(current().database, "pull", work)


def job(host, id):
    with host.app.app_context():
        return jobs.find(current().database, id)


def test_use_is_written_and_later_use_is_recorded_too(recording):
    host, reader = recording(), recording()
    stop_all(host.app)
    for user, seen in (("ann", {"ann"}), ("bob", {"ann", "bob"})):
        use(host, user)
        assert running() == ["rbac-use"]
        stop_all(host.app)
        stop_all(host.app)
        assert (running(), users_seen(reader)) == ([], seen)


def test_only_this_apps_jobs_are_interrupted(make_host):
    def busy(progress):
        while not threading.Event().wait(0.01):
            progress("Reading")

    host, other = make_host(), make_host()
    ours = [start_job(host, work) for work in (busy, lambda _progress: pause(FOR_EVER))]
    theirs = start_job(other, busy)
    stop_all(host.app)
    assert [job(host, id).error for id in ours] == ["The work was interrupted."] * 2
    assert job(other, theirs).running


def test_a_time_out_limits_the_wait(host, caplog):
    go_on = threading.Event()
    id = start_job(host, lambda _progress: go_on.wait(FOR_EVER))
    stop_all(host.app, 0.01)
    assert job(host, id).running
    assert "still ending" in caplog.text
    go_on.set()
    stop_all(host.app)
    assert (running(), job(host, id).status) == ([], "done")


def test_a_job_that_saves_as_it_is_stopped_leaves_no_dispatcher_behind(make_host, hook):
    host = make_host(**hook.settings).apply(users=[{"id": "bob"}])
    stop_all(host.app)

    def work(_progress):
        try:
            pause(FOR_EVER)
        finally:
            ask(host)

    start_job(host, work)
    stop_all(host.app)
    assert (running(), [row.state for row in outbox(host)]) == ([], ["waiting"])
    ask(host)
    eventually(lambda: [row.state for row in outbox(host)] == ["sent"] * 2)


def test_the_notices_after_the_one_in_hand_stay_in_the_outbox(make_host, hook):
    quiet = make_host(**hook.settings).apply(users=[{"id": "bob"}])
    dispatcher(quiet).stop()
    for _notice in range(3):
        ask(quiet)
    hook.answering.clear()
    host = make_host(**hook.settings, RBAC_NOTICE_TIMEOUT=60)
    host.client("ann")
    assert hook.called.wait(30)
    stop_all(host.app, 0)
    hook.answering.set()
    stop_all(host.app)
    assert sorted(row.state for row in outbox(host)) == ["sent", "waiting", "waiting"]


def test_a_collector_that_waits_to_retry_ends(make_host, ding):
    ding.fail("gettoken", DROP)
    settings = ding.settings(RBAC_DINGTALK_COLLECT_SECONDS=600, RBAC_DINGTALK_RETRY_WAIT=60)
    host = make_host(**settings)
    host.client("ann")
    eventually(lambda: ding.calls["gettoken"])
    stop_all(host.app)
    assert (running(), ding.calls["gettoken"]) == ([], 1)


def test_an_interrupted_event_is_taken_up_by_the_next_request(make_host, ding):
    site = Site(make_host(**ding.settings(RBAC_DINGTALK_RETRY_WAIT=60)).app)
    ding.fail("user/get", DROP, times=1)
    site.post("user_add_org", userId=["ann"])
    eventually(lambda: ding.calls["user/get"])
    stop_all(site.app)
    assert (running(), site.backlog().waiting, site.users()) == ([], 1, {})
    site.app.test_client().get("/login")
    site.settle()
    assert list(site.users()) == ["ann"]


def test_a_stream_that_is_connecting_ends(make_host, ding, caplog):
    site = Site(make_host(**ding.settings(RBAC_DINGTALK_TIMEOUT=60)).app)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        ticket = {"endpoint": f"ws://127.0.0.1:{silent.getsockname()[1]}", "ticket": "t"}
        ding.fail("v1.0/gateway/connections/open", ticket)
        command = threading.Thread(target=site.sync, args=["--stream"], daemon=True)
        command.start()
        silent.settimeout(30)
        with silent.accept()[0]:
            stop_all(site.app)
            command.join()
    assert running() == []
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_fork_stops_its_own_threads_and_leaves_its_parents(recording):
    host, reader = recording(), recording()
    use(host, "ann")

    def in_child():
        stop_all(host.app)
        use(host, "bob")
        stop_all(host.app)
        assert running() == []

    child = multiprocessing.get_context("fork").Process(target=in_child, daemon=True)
    child.start()
    child.join(60)
    assert (child.exitcode, running(), users_seen(reader)) == (0, ["rbac-use"], {"bob"})


LEAKY = """
import pytest
from rbac_admin.store import jobs, worker
from rbac_admin.installation import current
from tests.support.hosts import Host

@pytest.mark.parametrize("closed", [False, True])
def test_job(closed, tmp_path):
    host = Host(f"sqlite:///{tmp_path}/a.db")
    with host.app.app_context():
        current().set_up()
        jobs.start(current().database, "pull", lambda progress: worker.pause(3600))
    if closed:
        host.close()
"""


@pytest.mark.slow
def test_a_test_that_leaves_a_thread_fails_and_the_next_does_not(tmp_path):
    (tmp_path / "test_leaky.py").write_text(LEAKY)
    command = [sys.executable, "-m", "pytest", "-p", "tests.support.threads", str(tmp_path)]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert "ERROR at teardown of test_job[False]" in printed
    assert "Still running: rbac-job-progress, rbac-job-pull." in printed
    assert "2 passed, 1 error" in printed
