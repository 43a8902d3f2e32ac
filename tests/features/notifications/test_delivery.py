"""The outbox: nothing lost, nothing doubled, no change held up, and failures on show."""

import os
import subprocess
import sys
import threading
from datetime import timedelta

import pytest

from rbac_admin.features.notifications.feature import Notifications, notify
from rbac_admin.features.notifications.outbox import WAITS
from rbac_admin.installation import current
from rbac_admin.store.jobs import AlreadyRunning
from rbac_admin.support import clock
from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.hosts import POLICIES
from tests.support.receivers import ASKED, ask, deliver, dispatcher, outbox
from tests.support.screens import look


def start(url, hook, code):
    program = f"""
import os, signal, sys
from tests.support.hosts import Host
from tests.support.receivers import ask, deliver, dispatcher
host = Host({url!r}, **{hook.settings!r})
{code}"""
    pipe = subprocess.PIPE
    return subprocess.Popen([sys.executable, "-c", program], stdin=pipe, stdout=pipe)


def test_a_notice_is_saved_with_its_change_or_not_at_all(sender, hook):
    def queue(change):
        change.add_role("a")
        notify(change, lambda: [ASKED.to(["bob"])])

    host = sender(**hook.settings)
    with host.app.app_context():
        with current().change(dry_run=True) as change:
            queue(change)
        with host.rbac.change(commit=False) as change:
            queue(change)
        host.db.session.rollback()
        assert outbox(host) == []
        with host.rbac.change() as change:
            queue(change)
    assert len(outbox(host)) == 1


def test_retries_back_off_keep_their_id_and_end(sender, database_url, hook, advance):
    host, hook.status = sender(database_url, **hook.settings), 500
    ask(host)
    for wait in WAITS:
        assert deliver(host) == {"waiting": 1}
        advance(wait.total_seconds() - 20)
        assert deliver(host) == {}
        advance(21)
    assert deliver(host) == {"failed": 1}
    assert len({headers["webhook-id"] for headers, _body in hook.calls}) == 1
    advance(31 * 86400)
    assert (deliver(host), outbox(host)) == ({}, [])


def test_changes_go_on_while_the_server_hangs_and_no_second_worker_sends(
    sender, database_url, hook
):
    hook.answering.clear()
    other = sender(database_url, **hook.settings)
    host = sender(database_url, threaded=True, **hook.settings, RBAC_NOTICE_TIMEOUT=60)
    first = ask(host)
    assert hook.called.wait(30)
    assert [ask(host), ask(other)] == [first + 1, first + 2]
    with pytest.raises(AlreadyRunning):
        deliver(other)
    assert [row.state for row in outbox(host)] == ["waiting"] * 3
    hook.answering.set()
    dispatcher(host).stop()
    assert ([row.state for row in outbox(host)], len(hook.calls)) == (["sent"] * 3, 3)


def test_an_outage_costs_one_wait_and_one_attempt(sender, hook, advance):
    hook.answering.clear()
    host = sender(**hook.settings, RBAC_NOTICE_TIMEOUT=0.1)
    for _n in range(3):
        ask(host)
    deliver(host)
    tried = sorted((row.attempts, row.fault) for row in outbox(host))
    assert tried == [(0, "timeout"), (0, "timeout"), (1, "timeout")]
    hook.answering.set()
    advance(61)
    assert deliver(sender(**hook.settings)) == {"sent": 3}


@pytest.mark.slow
def test_a_process_killed_after_saving_or_while_sending_loses_nothing(
    sender, hook, tmp_path, advance
):
    host, url = sender(**hook.settings), f"sqlite:///{tmp_path / 'host.db'}"
    kill = "lambda: os.kill(os.getpid(), signal.SIGKILL)"
    code = (
        f"host.app.extensions['rbac_admin.installation'].features[0].on_commit = {kill}; ask(host)"
    )
    with start(url, hook, code) as saver:
        assert (saver.wait(60), hook.calls) == (-9, [])
    hook.answering.clear()
    with start(url, hook, "deliver(host)") as worker:
        assert hook.called.wait(60)
        worker.kill()
    hook.answering.set()
    advance(301)
    assert deliver(host) == {"sent": 1}
    first, second = (headers["webhook-id"] for headers, _body in hook.calls)
    assert first == second


@pytest.mark.slow
def test_two_processes_send_each_notice_and_reminder_once(sender, database_url, hook, advance):
    advance(-3600)
    host = sender(database_url, **hook.settings)
    soon = (clock.now() + timedelta(minutes=70)).isoformat()
    host.apply(rules=[{"to": "user:bob", "allow": "read:rbac", "expires": soon}])
    for n in range(10):
        ask(host, why=str(n))
    code = """
with host.app.app_context():
    host.rbac.snapshot()
print(flush=True)
sys.stdin.read()
dispatcher(host).wake()
dispatcher(host).stop()"""
    with start(database_url, hook, code) as one, start(database_url, hook, code) as two:
        for step in (lambda p: p.stdout.readline(), lambda p: p.stdin.close()):
            step(one), step(two)
    assert (one.returncode, two.returncode) == (0, 0)
    said = sorted(body["data"].get("why", "reminder") for body in hook.bodies)
    assert said == [*"0123456789", "reminder"]


def test_administrators_see_failures_and_the_command_delivers(sender, hook, caplog):
    host, hook.status = sender(**hook.settings), 410
    host.apply(
        rules=[
            {"to": "user:ann", "allow": ["read:rbac", "update:rbac"]},
            {"to": "user:aud", "allow": "read:rbac"},
        ]
    )
    ann, cron = host.client("ann"), host.app.test_cli_runner()

    def send():
        result = cron.invoke(args=["rbac", "notifications", "send"])
        return result.exit_code, result.output.strip()

    ask(host, why="<x-evil>")
    assert send() == (1, "Sent 0, skipped 0, failing 1.")
    assert "1 notice could not be delivered" in ann.get("/rbac/").text
    page = ann.get("/rbac/notifications").text
    assert "answered with status 410" in page
    assert not [text for text in ("hush", "whsec", "<x-evil") if text in page + caplog.text]
    assert host.client("bob").get("/rbac/notifications").status_code == 403
    host.app.config["WTF_CSRF_ENABLED"] = False
    for write in ("test", "retry", "dismiss"):
        assert host.client("aud").post(f"/rbac/notifications/{write}").status_code == 403
    host.app.config["WTF_CSRF_ENABLED"] = True
    look(ann, "/rbac/notifications").press("Try again now")
    assert send()[0] == 1
    look(ann, "/rbac/notifications").press("Dismiss those given up").press("Send a test")
    hook.status = 200
    assert send() == (0, "Sent 1, skipped 0, failing 0.")
    assert [body["type"] for body in hook.bodies] == ["request.created"] * 2 + ["test"]
    assert "could not be delivered" not in ann.get("/rbac/").text


def test_the_page_is_accessible_and_a_tab_beside_import(sender, hook, serve, page):
    host, hook.status = sender(**hook.settings), 410
    host.apply(rules=[{"to": "user:ann", "allow": ["read:rbac", "update:rbac"]}])
    ask(host)
    deliver(host)
    page.goto(f"{serve(host.app)}/login?user=ann")
    page.locator("#rbac-side").get_by_role("link", name="Integrations").click()
    page.get_by_role("link", name="Notifications", exact=True).click()
    page.get_by_text("answered with status 410").wait_for()
    assert_accessible(page)
    assert_fits_phone(page)


def test_the_command_says_when_nothing_is_configured(host):
    result = host.app.test_cli_runner().invoke(args=["rbac", "notifications", "send"])
    assert (result.exit_code, "RBAC_SMTP_URL" in result.output) == (2, True)


def test_a_broken_source_of_reminders_holds_up_no_notice(sender, hook, monkeypatch, caplog):
    monkeypatch.setattr(Notifications, "due_reminders", lambda _self: 1 / 0)
    host = sender(**hook.settings)
    ask(host)
    assert deliver(host) == {"sent": 1}
    assert "Looking for reminders failed" in caplog.text


@pytest.mark.slow
def test_the_standalone_apps_commands_deliver(hook, tmp_path):
    settings = {"RBAC_WEBHOOK_CHANGES": "on", "RBAC_PUBLIC_URL": "https://access.example.com"}
    environment = os.environ | hook.settings | settings | {"RBAC_DATA_DIR": str(tmp_path)}
    command = [sys.executable, "-c", "from rbac_admin.cli.main import main; main()"]
    for arguments in (["apply", str(POLICIES / "repo.yaml")], ["notifications", "send"]):
        subprocess.run([*command, *arguments], env=environment, check=True)
    assert hook.bodies[0]["url"] == "https://access.example.com/audit/entry?revision=1"


@pytest.mark.slow
def test_a_script_sends_its_notices_before_it_ends(sender, hook, tmp_path):
    host = sender(**hook.settings)
    with start(f"sqlite:///{tmp_path / 'host.db'}", hook, "ask(host)") as script:
        assert script.wait(60) == 0
    assert ([row.state for row in outbox(host)], len(hook.calls)) == (["sent"], 1)


def test_notices_are_sent_where_no_further_thread_can_start(sender, hook, monkeypatch):
    def start_unless_ours(thread, start=threading.Thread.start):
        if thread.name.startswith("rbac-"):
            raise RuntimeError("can't start new thread")
        start(thread)

    host = sender(**hook.settings)
    monkeypatch.setattr(threading.Thread, "start", start_unless_ours)
    ask(host)
    assert deliver(host) == {"sent": 1}
    ask(host)
    with host.app.app_context():
        dispatcher(host).apply_due()
    assert [row.state for row in outbox(host)] == ["sent"] * 2
