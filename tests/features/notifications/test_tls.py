"""The CA file and the TLS contexts. The tests of each channel cover verification."""

import os
import ssl
import subprocess
import sys

import pytest

from rbac_admin import SetupError
from rbac_admin.support.tls import client_context
from tests.support.receivers import (
    SECRET,
    ask,
    certificate,
    deliver,
    dripping_server,
    hook_server,
    mail_server,
    outbox,
)

URLS = [{"RBAC_SMTP_URL": "smtps://127.0.0.1"}, {"RBAC_WEBHOOK_URL": "https://127.0.0.1"}]


def test_only_a_named_file_is_spared_the_strict_checks(tmp_path):
    default, named = ssl.create_default_context(), client_context(certificate(tmp_path)[1])
    assert client_context(None).verify_flags == default.verify_flags
    assert named.verify_flags == default.verify_flags & ~ssl.VERIFY_X509_STRICT
    assert (named.verify_mode, named.check_hostname) == (ssl.CERT_REQUIRED, True)
    assert len(named.get_ca_certs()) == 1


def test_the_systems_cas_are_trusted_beside_the_file(sender, tmp_path, monkeypatch):
    (tmp_path / "system").mkdir()
    context, system = certificate(tmp_path / "system")
    monkeypatch.setenv("SSL_CERT_FILE", system)
    with hook_server(context) as hook:
        host = sender(**hook.settings, RBAC_NOTICE_CA_FILE=certificate(tmp_path)[1])
        ask(host)
        assert deliver(host) == {"sent": 1}


@pytest.mark.parametrize("url", URLS)
@pytest.mark.parametrize("name", ["missing.pem", "text.pem"])
def test_a_bad_file_stops_start_up(sender, tmp_path, url, name):
    (tmp_path / "text.pem").write_text("No certificate")
    with pytest.raises(SetupError, match="RBAC_NOTICE_CA_FILE"):
        sender(**url, RBAC_WEBHOOK_SECRET=SECRET, RBAC_NOTICE_CA_FILE=str(tmp_path / name))


def test_a_file_that_has_gone_since_is_named_as_the_fault(sender, tmp_path):
    context, file = certificate(tmp_path)
    with hook_server(context) as hook:
        host = sender(**hook.settings, RBAC_NOTICE_CA_FILE=file)
        os.remove(file)
        ask(host)
        deliver(host)
    assert (outbox(host)[0].fault, hook.calls) == ("ca_file", [])


@pytest.mark.slow
def test_tls_and_the_deadline_work_when_gevent_patches_after_start_up(tmp_path):
    context, file = certificate(tmp_path)
    with (
        mail_server(tls_context=context, require_starttls=True) as box,
        dripping_server(b"HTTP/1.1 200 OK\r\nX-Wait: ", b".", context) as server,
    ):
        settings = {
            "RBAC_SMTP_URL": f"smtp://127.0.0.1:{box.port}",
            "RBAC_SMTP_FROM": "a@example.com",
            "RBAC_WEBHOOK_URL": f"https://{server.place}",
            "RBAC_WEBHOOK_SECRET": SECRET,
            "RBAC_NOTICE_CA_FILE": file,
            "RBAC_NOTICE_TIMEOUT": 3,
        }
        program = f"""
from tests.support.hosts import Host
from tests.support.receivers import ask, dispatcher, outbox
host = Host("sqlite:///{tmp_path}/a.db", **{settings!r})
host.apply(users=[{{"id": "bob", "email": "bob@example.com"}}])
with host.app.app_context():
    host.rbac.shutdown()
from gevent import monkey
monkey.patch_all()
ask(host)
dispatcher(host).stop()
print(sorted((row.channel, row.fault) for row in outbox(host)))
"""
        said = subprocess.check_output([sys.executable, "-c", program], text=True, timeout=120)
    assert (said.strip(), len(box.mail)) == ("[('email', None), ('webhook', 'timeout')]", 1)
