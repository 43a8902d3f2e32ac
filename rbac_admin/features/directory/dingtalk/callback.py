"""Events over DingTalk's HTTP callback."""

import logging
from typing import Any

import msgspec
from flask import Response, jsonify, request
from werkzeug.exceptions import RequestEntityTooLarge

from rbac_admin.features.directory.dingtalk.envelope import Envelope
from rbac_admin.features.directory.dingtalk.events import events_in
from rbac_admin.features.directory.dingtalk.ids import Ids
from rbac_admin.features.directory.worker import Worker
from rbac_admin.guards.refusals import failure_of, problem
from rbac_admin.support.errors import RBACError

log = logging.getLogger("rbac_admin.directory")


class _Sealed(msgspec.Struct):
    encrypt: str


def receive(envelope: Envelope, ids: Ids, worker: Worker) -> Response:
    """Check the request's signature, store its event, and acknowledge it."""
    query = request.args
    try:
        sealed = msgspec.json.decode(request.get_data(), type=_Sealed)
    except RequestEntityTooLarge:
        return problem(413, "The body is larger than RBAC_MAX_REQUEST_BYTES.")
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return problem(400, 'The body has to be JSON like {"encrypt": "…"}.')
    try:
        message = envelope.open(
            query.get("msg_signature") or query.get("signature", ""),
            query.get("timestamp") or query.get("timeStamp", ""),
            query.get("nonce", ""),
            sealed.encrypt,
        )
    except ValueError as error:
        log.warning("A call to the DingTalk hook was refused. %s", error)
        return problem(403, str(error))
    try:
        event = msgspec.json.decode(message, type=dict[str, Any])
        if events := events_in(event.get("EventType"), event, ids):
            worker.receive(events)
    except RBACError as error:
        # Not acknowledged, so DingTalk sends it again.
        return problem(503, failure_of(error).message)
    except (msgspec.DecodeError, ValueError) as error:
        log.warning("A DingTalk event cannot be read. %s", error)
        return problem(400, f"The event cannot be read. {error}")
    return jsonify(envelope.seal(b"success"))
