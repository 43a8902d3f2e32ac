"""A host as the central server, on a loopback port of this process."""

import socket
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from flask import request
from uvicorn import Config, Server

from rbac_admin.client import Client
from rbac_admin.server.bridge import Bridge
from tests.support.api import token_of

SERVICE = {"to": "user:service", "allow": "check:rbac"}


@contextmanager
def served(wsgi_app):
    """As under ``serve``, connections stay open. The header X-Port has the caller's."""
    bridge = Bridge(wsgi_app, 4, 2**20)

    async def app(scope, receive, send):
        scope["headers"].append((b"x-port", b"%d" % scope["client"][1]))
        await bridge(scope, receive, send)

    server = Server(Config(app, lifespan="off", ws="none", log_config=None, access_log=False))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join(30)
            bridge.close()


@contextmanager
def central_of(host):
    """``calls`` has each bundle's status and the caller's port."""
    calls, clients = [], []

    @host.app.after_request
    def note(response):
        if request.path.endswith("/bundle"):
            calls.append((response.status_code, request.headers.get("X-Port")))
        return response

    def client(**options):
        clients.append(Client(f"{address}/rbac", token, **{"timeout": 60, **options}))
        return clients[-1]

    host.apply(rules=[SERVICE])
    token = token_of(host, "service")
    with served(host.app) as address:
        yield SimpleNamespace(
            host=host, url=f"{address}/rbac", token=token, calls=calls, client=client
        )
        for one in clients:
            one.close()


@pytest.fixture
def central(host):
    with central_of(host) as found:
        yield found
