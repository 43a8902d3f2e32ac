import logging
import os
import signal
import socket
import subprocess
import sys
import threading

import pytest

from rbac_admin.features.directory.dingtalk.stream import Stream
from tests.support.dingtalk import DROP, Gateway, error
from tests.support.directory import eventually
from tests.support.hosts import ROOT


@pytest.fixture
def gateway(ding):
    ding.gateway = Gateway(logging.Logger("gateway", logging.CRITICAL))
    yield ding.gateway
    ding.gateway.close()


@pytest.fixture
def addresses(monkeypatch):
    """Where this process connects to. Anything but loopback is refused before it is tried."""
    seen, connect = set(), socket.socket.connect

    def guarded(self, address):
        seen.add(address)
        if address[0] != "127.0.0.1":
            raise OSError("Only loopback may be reached.")
        return connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", guarded)
    return seen


def test_the_stream_stores_acknowledges_and_reconnects(ding, site, gateway, addresses, caplog):
    caplog.set_level(logging.DEBUG)
    ding.fail("v1.0/gateway/connections/open", DROP, times=1)
    with site.app.app_context():
        stream = Stream(site.link, on_connect=lambda: None)
    stop = threading.Event()
    listener = threading.Thread(target=stream.listen, args=(stop,), daemon=True)
    listener.start()
    try:
        link = gateway.connections.get(timeout=30)
        assert link.ask("SYSTEM", {"opaque": "123"}, topic="ping") == {"opaque": "123"}
        link.websocket.send("not JSON")
        assert link.ask("EVENT", {}, eventType="user_add_org") == {"status": "SUCCESS"}
        del ding.users["bob"]
        leave = {"userId": ["bob"]}
        assert link.ask("EVENT", leave, eventType="user_leave_org") == {"status": "SUCCESS"}
        site.settle()
        assert site.departed() == {"bob"}

        link.ask("SYSTEM", {"reason": "upgrade"}, topic="disconnect")
        gateway.connections.get(timeout=30).websocket.socket.shutdown(socket.SHUT_RDWR)
        link = gateway.connections.get(timeout=30)
        with site.app.app_context(), site.installation.database.transaction() as connection:
            connection.exec_driver_sql("DROP TABLE rbac_directory_inbox")
        assert link.ask("EVENT", leave, eventType="user_leave_org") == {"status": "LATER"}
    finally:
        stop.set()
        listener.join()
    ports = {gateway.port, int(ding.url.rpartition(":")[2])}
    assert addresses == {("127.0.0.1", port) for port in ports}
    assert "stream broke" in caplog.text
    assert "HUSH" not in caplog.text


def test_wrong_credentials_end_the_command(make_site, addresses):
    output = make_site(RBAC_DINGTALK_APP_SECRET="HUSH but wrong").sync("--stream", status=2)
    assert "Check RBAC_DINGTALK_APP_KEY" in output
    assert "HUSH but" not in output


@pytest.mark.slow
def test_the_command_listens_and_pulls_until_it_is_interrupted(ding, gateway, make_site, tmp_path):
    site = make_site()
    site.entries()
    ding.fail("department/listsub", error(60020), times=1)
    settings = {name: str(value) for name, value in ding.settings().items()}
    url = site.app.config["SQLALCHEMY_DATABASE_URI"]
    settings.update(RBAC_DATABASE_URL=url, RBAC_DATA_DIR=str(tmp_path))
    main = "from rbac_admin.cli.main import main; main()"
    # A shell's background job, as a test run may be, starts with the signal ignored.
    main = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler); {main}"
    command = [sys.executable, "-c", main, "sync", "dingtalk", "--stream", "--every", "0.005"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=ROOT, env={**os.environ, **settings}, **pipes) as process:
        try:
            link = gateway.connections.get(timeout=60)
            eventually(lambda: "ann" in site.users())
            del ding.users["bob"]
            link.ask("EVENT", {"userId": ["bob"]}, eventType="user_leave_org")
            eventually(lambda: site.departed() == {"bob"})
            process.send_signal(signal.SIGINT)
            output = process.communicate(timeout=60)[0]
        finally:
            process.kill()
    assert process.returncode == 0, output
    assert "code 60020" in output
    assert "Listening for DingTalk's events." in output
    assert "HUSH" not in output
