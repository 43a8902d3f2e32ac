"""The webhook, chat and the signal; and their settings."""

import logging
import subprocess
import sys

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from rbac_admin import SetupError, notice_issued
from tests.support.receivers import (
    SECRET,
    ask,
    certificate,
    deliver,
    dispatcher,
    hook_server,
    outbox,
)

OLD, OTHER = "whsec_" + "b2xk" * 8, "whsec_" + "bm90" * 8


def test_the_reference_library_verifies_the_signature_of_each_secret(sender, hook):
    host = sender(**hook.settings | {"RBAC_WEBHOOK_SECRET": [SECRET, OLD]})
    ask(host, why="月底")
    deliver(host)
    ((headers, body),) = hook.calls
    told = Webhook(SECRET).verify(body, headers)
    assert Webhook(OLD).verify(body, headers) == told
    with pytest.raises(WebhookVerificationError):
        Webhook(OTHER).verify(body, headers)
    assert (told["type"], told["recipients"]) == ("request.created", ["bob"])
    assert told["data"] == {"user": "user:ann", "why": "月底"}


def test_it_can_carry_every_policy_change(sender, hook):
    host = sender(**hook.settings, RBAC_WEBHOOK_CHANGES=True)
    host.apply(roles=[{"name": f"r{n}"} for n in range(101)])
    with host.app.app_context():
        with host.rbac.change(commit=False) as change:
            change.add_role("rolled back")
        host.db.session.rollback()
    last = ask(host) - 1
    deliver(host)
    changes = [body["data"] for body in hook.bodies if body["type"] == "policy.changed"]
    assert [change["revision"] for change in changes] == list(range(1, last + 1))
    assert (changes[-1]["size"], len(changes[-1]["deltas"])) == (101, 100)
    assert changes[-1]["deltas"][0]["after"]["name"] == "r0"


@pytest.mark.parametrize(("status", "state"), [(204, "sent"), (307, "waiting"), (410, "failed")])
def test_only_success_is_success(sender, hook, status, state):
    host, hook.status = sender(**hook.settings), status
    ask(host)
    assert (deliver(host), len(hook.calls)) == ({state: 1}, 1)


@pytest.mark.parametrize("trusted", [True, False])
@pytest.mark.slow
def test_https_is_verified(sender, tmp_path, trusted):
    context, file = certificate(tmp_path)
    with hook_server(context) as hook:
        host = sender(**hook.settings, RBAC_NOTICE_CA_FILE=file if trusted else None)
        ask(host)
        deliver(host)
    assert (outbox(host)[0].fault, len(hook.calls)) == (
        (None, 1) if trusted else ("certificate", 0)
    )


@pytest.mark.slow
def test_chat_gets_no_markup_and_only_the_failed_service_is_retried(sender, hook, caplog, advance):
    caplog.set_level(logging.DEBUG)
    with hook_server() as broken:
        broken.status = 500
        urls = [f"json://127.0.0.1:{one.server_port}/hush-hush" for one in (broken, hook)]
        host = sender(RBAC_APPRISE_URLS=urls)
        ask(host, why="<!channel> @all [pay](here) *now*")
        assert deliver(host) == {"sent": 1, "waiting": 1}
        broken.status = 200
        advance(61)
        assert deliver(host) == {"sent": 1}
    (body,) = hook.bodies
    assert body["title"] == "Ann Lee asks: ＜!channel＞ ＠all ［pay］(here) ＊now＊"
    assert not set("<@[*") & set(body["message"])
    assert "hush" not in caplog.text


def test_a_receiver_of_the_signal_is_all_that_a_host_needs(host, caplog):
    heard = []

    def failing(app, notice):
        raise RuntimeError

    with (
        notice_issued.connected_to(lambda app, notice: heard.append(notice), host.app),
        notice_issued.connected_to(failing, host.app),
    ):
        ask(host)
        dispatcher(host).stop()
    assert [(n["type"], n["url"]) for n in heard] == [("request.created", None)]
    assert "receiver of notice_issued failed" in caplog.text


@pytest.mark.parametrize(
    ("config", "named"),
    [
        ({"RBAC_SMTP_URL": "mail://me:hush@127.0.0.1"}, "RBAC_SMTP_URL"),
        ({"RBAC_SMTP_URL": "smtp://me:hush/@127.0.0.1"}, "RBAC_SMTP_URL"),
        ({"RBAC_SMTP_URL": "smtp+plain://me:hush@127.0.0.1"}, "unencrypted"),
        ({"RBAC_SMTP_URL": "smtp://127.0.0.1"}, "RBAC_SMTP_FROM"),
        ({"RBAC_WEBHOOK_URL": "http://127.0.0.1/hush"}, "RBAC_WEBHOOK_SECRET"),
        ({"RBAC_WEBHOOK_URL": "http://127.0.0.1", "RBAC_WEBHOOK_SECRET": "hush"}, "_SECRET"),
        ({"RBAC_WEBHOOK_URL": "hush"}, "RBAC_WEBHOOK_URL"),
        ({"RBAC_APPRISE_URLS": "nothing://hush"}, "URL 1 of"),
        ({"RBAC_APPRISE_URLS": "json://127.0.0.1", "RBAC_NOTICE_LANGUAGE": "xx"}, "_LANGUAGE"),
    ],
)
def test_a_bad_setting_stops_start_up_and_is_not_repeated(make_host, caplog, config, named):
    with pytest.raises(SetupError, match=named) as refusal:
        make_host(**config)
    assert "hush" not in f"{refusal.value} {caplog.text}"


@pytest.mark.slow
def test_with_nothing_configured_nothing_is_imported_started_or_stored(tmp_path):
    program = f"""
import sys, threading
from tests.support.hosts import Host
host = Host("sqlite:///{tmp_path}/a.db")
host.apply(rules=[{{"to": "user:ann", "allow": "read:rbac"}}])
assert host.client("ann").get("/rbac/").status_code == 200
assert host.client("ann").get("/rbac/notifications").status_code == 404
assert "rbac_admin.features.notifications.channel" not in sys.modules
from tests.support.receivers import ask
ask(host)
assert "rbac_admin.features.notifications.dispatcher" not in sys.modules
assert threading.active_count() == 1
with host.app.app_context(), host.db.engine.connect() as connection:
    assert not connection.exec_driver_sql("SELECT * FROM rbac_outbox").all()
"""
    subprocess.run([sys.executable, "-c", program], check=True)
