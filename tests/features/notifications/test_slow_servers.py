"""Servers that are slow or overloaded: deadlines, pauses, and channels that go on meanwhile."""

import threading
from datetime import timedelta
from email.utils import format_datetime

import pytest

from rbac_admin import notice_issued
from rbac_admin.support import clock
from tests.support.receivers import (
    SECRET,
    ask,
    certificate,
    deliver,
    dispatcher,
    dripping_server,
    hook_server,
    mail_server,
    outbox,
)
from tests.support.screens import look

HTTP, SMTP = (b"HTTP/1.1 200 OK\r\nX-Wait: ", b"."), (b"", b"220-wait\r\n")


@pytest.mark.parametrize(
    ("setting", "scheme", "answer"),
    [
        ("RBAC_WEBHOOK_URL", "http", HTTP),
        ("RBAC_WEBHOOK_URL", "https", HTTP),
        ("RBAC_SMTP_URL", "smtp", SMTP),
        ("RBAC_SMTP_URL", "smtps", SMTP),
        ("RBAC_SMTP_URL", "smtp+plain", (b"220 ready\r\n", b"250-wait\r\n")),
    ],
)
def test_an_answer_that_never_ends_is_cut_off(sender, tmp_path, setting, scheme, answer):
    context, file = certificate(tmp_path)
    config = {"RBAC_WEBHOOK_SECRET": SECRET, "RBAC_NOTICE_CA_FILE": file}
    with dripping_server(*answer, context if scheme.endswith("s") else None) as server:
        url = f"{scheme}://{server.place}"
        host = sender(**config, **{setting: url}, RBAC_NOTICE_TIMEOUT=0.4)
        ask(host), ask(host)
        assert deliver(host) == {"waiting": 1}
    assert [row.fault for row in outbox(host)] == ["timeout"] * 2


@pytest.mark.slow
def test_a_chat_service_that_never_ends_its_answer_is_called_once(sender, advance):
    with dripping_server(*HTTP) as server:
        host = sender(RBAC_APPRISE_URLS=f"json://{server.place}", RBAC_NOTICE_TIMEOUT=0.4)
        ask(host)
        for _attempt in range(2):
            assert deliver(host) == {"waiting": 1}
            advance(61)
    assert (outbox(host)[0].fault, server.callers) == ("timeout", 1)


@pytest.mark.slow
def test_a_server_that_hangs_holds_up_no_other(sender, database_url, hook):
    heard = threading.Semaphore(0)
    with hook_server() as stuck, hook_server() as room, mail_server() as box:
        hook.answering.clear(), stuck.answering.clear()
        host = sender(
            database_url,
            threaded=True,
            **hook.settings,
            RBAC_APPRISE_URLS=[f"json://127.0.0.1:{s.server_port}?rto=60" for s in (stuck, room)],
            RBAC_SMTP_URL=f"smtp+plain://127.0.0.1:{box.port}",
            RBAC_NOTICE_TIMEOUT=60,
        )
        with notice_issued.connected_to(lambda app, notice: heard.release(), host.app):
            for _notice in range(2):
                room.called.clear()
                ask(host)
                assert all(server.called.wait(30) for server in (hook, stuck, room))
                assert heard.acquire(timeout=30)
            assert (len(hook.calls), len(stuck.calls)) == (1, 1)
            hook.answering.set(), stuck.answering.set()
            dispatcher(host).stop()
    assert ([row.state for row in outbox(host)], len(box.mail)) == (["sent"] * 10, 2)


def test_the_command_serves_the_channels_side_by_side(sender, hook):
    def answer_once_the_webhook_is_called(app, notice):
        assert hook.called.wait(30)
        hook.answering.set()

    hook.answering.clear()
    host = sender(**hook.settings)
    with notice_issued.connected_to(answer_once_the_webhook_is_called, host.app):
        ask(host)
        result = host.app.test_cli_runner().invoke(args=["rbac", "notifications", "send"])
    assert (result.output, hook.answering.is_set()) == ("Sent 2, skipped 0, failing 0.\n", True)


@pytest.mark.parametrize(
    ("status", "retry_after", "pause"),
    [
        (429, "3600", 3600),
        (429, None, 60),
        (502, None, 60),
        (504, "soon", 60),
        (503, "-5", 60),
        (429, "1", 60),
        (500, "600", 600),
        (503, lambda date: format_datetime(date, usegmt=True), 7200),
        (503, lambda date: date.ctime(), 7200),
        (503, "Sun, 06 Nov 1994 08:49:37 GMT", 60),
        (429, "9" * 5000, 86400),
    ],
    ids=lambda value: str(value)[:9],
)
def test_an_overloaded_server_is_left_alone(sender, hook, advance, status, retry_after, pause):
    host, hook.status = sender(**hook.settings), status
    if callable(retry_after):
        retry_after = retry_after(clock.now() + timedelta(seconds=pause))
    hook.headers = {"Retry-After": retry_after} if retry_after else {}
    ask(host), ask(host)
    assert deliver(host) == {"waiting": 1}
    hook.status = 200
    advance(pause - 20)
    ask(host)
    assert (deliver(host), len(hook.calls)) == ({}, 1)
    advance(21)
    assert deliver(host) == {"sent": 3}


def test_a_pause_binds_every_process_until_an_administrator_ends_it(sender, database_url, hook):
    host, other = (sender(database_url, **hook.settings) for _each in range(2))
    host.apply(rules=[{"to": "user:ann", "allow": ["read:rbac", "update:rbac"]}])
    hook.status, hook.headers = 429, {"Retry-After": "3600"}
    ask(host)
    deliver(host)
    hook.status = 200
    ask(other)
    assert deliver(other) == {}
    ann = host.client("ann")
    assert "The server asked for a pause." in ann.get("/rbac/notifications").text
    look(ann, "/rbac/notifications").press("Try again now")
    assert deliver(other) == {"sent": 2}


def test_another_failure_delays_only_its_own_notice(sender, hook):
    host, hook.status = sender(**hook.settings), 500
    ask(host), ask(host)
    assert deliver(host) == {"waiting": 2}


def test_a_mail_server_that_is_closing_is_tried_once(sender):
    with mail_server() as box:
        box.refusals = dict.fromkeys(("ann@example.com", "bob@example.com"), "421 Too busy")
        host = sender(RBAC_SMTP_URL=f"smtp+plain://127.0.0.1:{box.port}")
        ask(host, ["ann", "bob"])
        assert deliver(host) == {"waiting": 1}
    assert [row.fault for row in outbox(host)] == ["status:421"] * 2
