"""A real mail server and a webhook receiver on loopback, and a host that sends to them."""

import email.policy
import ipaddress
import json
import socket
import ssl
import threading
from base64 import b64encode
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import BaseRequestHandler, ThreadingTCPServer

from aiosmtpd.controller import Controller
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from rbac_admin.features.notifications.feature import install, notify
from rbac_admin.features.notifications.notices import Kind
from rbac_admin.installation import current
from rbac_admin.store.facts import Fact

SECRET = "whsec_" + b64encode(b"a key of thirty-two bytes or so.").decode()
ASKED = Kind("request.created", "%(user)s asks: %(why)s", "The reason: %(why)s", holders=("user",))


def ask(host, to=("bob",), why="Quarter end"):
    with host.app.app_context(), current().change() as change:
        change.attest(Fact("asked", "user:ann"))
        notify(change, ASKED.to(to, "/me", user="user:ann", why=why))
    return change.revision


def dispatcher(host):
    with host.app.app_context():
        return install(current())


def deliver(host):
    with host.app.app_context():
        return install(current()).deliver()


def outbox(host):
    with host.app.app_context():
        return install(current()).outbox.listed(0, 1000).rows


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def certificate(folder, address="127.0.0.1"):
    """A server's TLS context, and the file of its CA, which lacks keyUsage."""
    now, day, pem = datetime.now(UTC), timedelta(days=1), serialization.Encoding.PEM
    ca_key, key = (ec.generate_private_key(ec.SECP256R1()) for _each in range(2))
    ca_name, name = (x509.Name.from_rfc4514_string(f"CN={one}") for one in ("CA", "server"))

    def issue(subject, public, extension):
        serial = x509.random_serial_number()
        made = x509.CertificateBuilder(ca_name, subject, public, serial, now - day, now + day)
        made = made.add_extension(extension, subject == ca_name)
        for identifier in (
            x509.SubjectKeyIdentifier.from_public_key(public),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(ca_key.public_key()),
        ):
            made = made.add_extension(identifier, False)
        return made.sign(ca_key, hashes.SHA256()).public_bytes(pem)

    ca_path, path = folder / "ca.pem", folder / "server.pem"
    ca_path.write_bytes(issue(ca_name, ca_key.public_key(), x509.BasicConstraints(True, None)))
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])
    path.write_bytes(
        issue(name, key.public_key(), names)
        + key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path)
    return context, str(ca_path)


class Mailbox:
    def __init__(self):
        self.port, self.mail, self.recipients, self.refusals = free_port(), [], [], {}

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.recipients += envelope.rcpt_tos
        self.mail.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@contextmanager
def mail_server(**options):
    box = Mailbox()
    server = Controller(box, "127.0.0.1", box.port, server_hostname="localhost", **options)
    server.start()
    try:
        yield box
    finally:
        server.stop()


class Hook(ThreadingHTTPServer):
    """``calls`` has each request's headers and body. It hangs while ``answering`` is clear."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.calls, self.status, self.headers = [], 200, {"Location": "/elsewhere"}
        self.called, self.answering = threading.Event(), threading.Event()
        self.answering.set()
        self.url = f"http://127.0.0.1:{self.server_port}/hook?token=hush-hush"

    @property
    def settings(self):
        return {"RBAC_WEBHOOK_URL": self.url, "RBAC_WEBHOOK_SECRET": SECRET}

    @property
    def bodies(self):
        return [json.loads(body) for _headers, body in self.calls]

    def handle_error(self, request, address):
        """A caller that gave up waiting is expected."""


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        hook, body = self.server, self.rfile.read(int(self.headers["Content-Length"]))
        hook.calls.append((dict(self.headers), body))
        hook.called.set()
        hook.answering.wait(60)
        self.send_response(hook.status)
        for name, value in hook.headers.items():
            self.send_header(name, value)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_details):
        pass


@contextmanager
def hook_server(tls=None):
    with Hook() as hook:
        if tls:
            hook.socket = tls.wrap_socket(hook.socket, server_side=True)
            hook.url = hook.url.replace("http:", "https:")
        threading.Thread(target=hook.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield hook
        finally:
            hook.answering.set()
            hook.shutdown()


class _Drip(BaseRequestHandler):
    def handle(self):
        server = self.server
        server.callers += 1
        with suppress(OSError):
            self.request.sendall(server.start)
            while not server.ended.wait(0.02):
                self.request.sendall(server.drop)


@contextmanager
def dripping_server(start, drop, tls=None):
    """It answers ``start``, and then ``drop`` again and again, too often for a read to time out."""
    with ThreadingTCPServer(("127.0.0.1", 0), _Drip) as server:
        server.start, server.drop, server.callers, server.ended = start, drop, 0, threading.Event()
        server.place = f"127.0.0.1:{server.server_address[1]}"
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.ended.set()
            server.shutdown()
