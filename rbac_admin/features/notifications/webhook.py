"""A webhook, signed as the Standard Webhooks specification says."""

import hmac
import ssl
from base64 import b64decode, b64encode
from contextlib import closing, suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any

import msgspec

from rbac_admin.features.notifications.channel import (
    Channel,
    Message,
    Undelivered,
    check_ca_file,
    deadline,
    outage,
    setting_url,
    tls_context,
)
from rbac_admin.features.notifications.notices import Kind
from rbac_admin.features.notifications.settings import NoticeSettings
from rbac_admin.store import audit_log, facts, tables
from rbac_admin.store.database import Database
from rbac_admin.support import clock
from rbac_admin.support.errors import SetupError
from rbac_admin.support.i18n import N_

POLICY_CHANGED = Kind("policy.changed", N_("Change %(n)s"), N_("The policy was changed."))

_SHORTEST_KEY = 24
_MAX_DELTAS = 100
# The statuses of a server that has too much to do.
_OVERLOADED = (429, 502, 503, 504)


class Webhook(Channel):
    def __init__(self, settings: NoticeSettings, database: Database) -> None:
        self._url = setting_url("RBAC_WEBHOOK_URL", settings.webhook_url or "", ("https", "http"))
        if self._url.username is not None:
            raise SetupError("RBAC_WEBHOOK_URL takes no user name: the signature proves who calls.")
        self._keys = [_key(secret) for secret in settings.webhook_secret or [""]]
        self._timeout = settings.notice_timeout
        self._ca_file = settings.notice_ca_file
        if self._url.scheme == "https":
            check_ca_file(self._ca_file)
        # Kept for a round, since reading the system's CAs takes longer than a post.
        self._tls: ssl.SSLContext | None = None
        self._database = database

    def send(self, message: Message) -> None:
        body = message.body()
        if message.notice.kind.name == POLICY_CHANGED.name:
            body["data"] = self._change(message.notice.data["n"])
        status, retry_after = self._post(f"msg_{message.id}", msgspec.json.encode(body))
        # A redirect is a failure too: following it would send the notice where no setting says.
        if not 200 <= status < 300:
            ends_as = "failed" if status == 410 else None
            raise Undelivered(
                f"status:{status}", ends_as=ends_as, pause=_pause(status, retry_after)
            )

    def close(self) -> None:
        self._tls = None

    def _change(self, revision: int) -> dict[str, Any]:
        """The change's details, read from the log at delivery to keep the outbox row small."""
        c = tables.deltas.c
        with self._database.reading() as connection:
            entry = audit_log.read_entry(connection, revision)
            first = c.revision == revision, c.position < _MAX_DELTAS
            deltas = audit_log.read_deltas(connection, *first)
            attested = facts.facts_of(connection, [revision]).get(revision, [])
        assert entry is not None  # It was saved with this message.
        shown = [
            {"kind": d.kind, "action": d.action, "target": d.record.target}
            | {"before": d.before, "after": d.after}
            for d in deltas
        ]
        return {**msgspec.structs.asdict(entry), "deltas": shown, "facts": attested[:_MAX_DELTAS]}

    def _post(self, id: str, body: bytes) -> tuple[int, str]:
        """Gives the answer's status and its Retry-After."""
        url, timestamp = self._url, str(int(clock.now().timestamp()))
        signed = f"{id}.{timestamp}.".encode() + body
        signatures = (b64encode(hmac.digest(key, signed, "sha256")).decode() for key in self._keys)
        headers = {
            "Content-Type": "application/json",
            "User-Agent": "rbac-admin",
            "webhook-id": id,
            "webhook-timestamp": timestamp,
            "webhook-signature": " ".join(f"v1,{signature}" for signature in signatures),
        }
        if url.scheme == "https":
            self._tls = self._tls or tls_context(self._ca_file)
        connection = (
            HTTPSConnection(url.netloc, timeout=self._timeout, context=self._tls)
            if self._tls
            else HTTPConnection(url.netloc, timeout=self._timeout)
        )
        path = (url.path or "/") + (f"?{url.query}" if url.query else "")
        try:
            with closing(connection), deadline(self._timeout, lambda: connection.sock):
                connection.request("POST", path, body, headers)
                with connection.getresponse() as response:
                    return response.status, response.getheader("Retry-After", "").strip()
        except (OSError, HTTPException) as error:
            raise outage(error) from None


def _pause(status: int, retry_after: str) -> float | None:
    """The seconds that an answer asks us to wait, if any. Retry-After has seconds or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    with suppress(ValueError, OverflowError):
        date = parsedate_to_datetime(retry_after)
        return max((date.replace(tzinfo=date.tzinfo or UTC) - clock.now()).total_seconds(), 0)
    return 0 if status in _OVERLOADED else None


def _key(secret: str) -> bytes:
    with suppress(ValueError):
        key = b64decode(secret.removeprefix("whsec_"), validate=True)
        if len(key) >= _SHORTEST_KEY:
            return key
    raise SetupError(
        f"The webhook needs RBAC_WEBHOOK_SECRET: whsec_ and {_SHORTEST_KEY} or more random bytes "
        'in base64. Make one with: echo "whsec_$(openssl rand -base64 32)"'
    )
