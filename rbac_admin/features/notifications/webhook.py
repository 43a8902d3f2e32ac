"""A webhook, signed as the Standard Webhooks specification says."""

import hmac
from base64 import b64decode, b64encode
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any

import msgspec

from rbac_admin.features.notifications.channel import (
    Channel,
    Message,
    Undelivered,
    outage,
    server_url,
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


class Webhook(Channel):
    def __init__(self, settings: NoticeSettings, database: Database) -> None:
        self._url = server_url("RBAC_WEBHOOK_URL", settings.webhook_url or "", ("https", "http"))
        if self._url.username is not None:
            raise SetupError("RBAC_WEBHOOK_URL takes no user name: the signature proves who calls.")
        self._keys = [_key(secret) for secret in settings.webhook_secret or [""]]
        self._timeout = settings.notice_timeout
        self._tls = tls_context(settings) if self._url.scheme == "https" else None
        self._database = database

    def send(self, message: Message) -> None:
        body = message.body()
        if message.notice.kind.name == POLICY_CHANGED.name:
            body["data"] = self._change(message.notice.data["n"])
        status = self._post(f"msg_{message.id}", msgspec.json.encode(body))
        # A redirect is a failure too: following it would send the notice where no setting says.
        if not 200 <= status < 300:
            raise Undelivered(f"status:{status}", ends_as="failed" if status == 410 else None)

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

    def _post(self, id: str, body: bytes) -> int:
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
        connection = (
            HTTPSConnection(url.netloc, timeout=self._timeout, context=self._tls)
            if self._tls
            else HTTPConnection(url.netloc, timeout=self._timeout)
        )
        path = (url.path or "/") + (f"?{url.query}" if url.query else "")
        try:
            with closing(connection):
                connection.request("POST", path, body, headers)
                with connection.getresponse() as response:
                    return response.status
        except (OSError, HTTPException) as error:
            raise outage(error) from None


def _key(secret: str) -> bytes:
    with suppress(ValueError):
        key = b64decode(secret.removeprefix("whsec_"), validate=True)
        if len(key) >= _SHORTEST_KEY:
            return key
    raise SetupError(
        f"The webhook needs RBAC_WEBHOOK_SECRET: whsec_ and {_SHORTEST_KEY} or more random bytes "
        'in base64. Make one with: echo "whsec_$(openssl rand -base64 32)"'
    )
