"""The routes that outside services call."""

import logging
from typing import Any

import msgspec
from flask import Blueprint, Flask, Response, current_app, jsonify, request
from werkzeug.exceptions import RequestEntityTooLarge

from rbac_admin.decorators import public
from rbac_admin.directory.dingtalk.events import notices_in
from rbac_admin.directory.dingtalk.setup import dingtalk
from rbac_admin.error_responses import failure_of, problem
from rbac_admin.errors import RBACError
from rbac_admin.installation import EXTENSION_KEY, current

blueprint = Blueprint("rbac_hooks", __name__)

log = logging.getLogger("rbac_admin.directory")


class _Sealed(msgspec.Struct):
    encrypt: str


def mount(app: Flask, url_prefix: str) -> None:
    link = dingtalk(app.extensions[EXTENSION_KEY])
    if link and link.envelope:
        app.register_blueprint(blueprint, url_prefix=f"{url_prefix}/hooks")
        # This is what picks up the events that were waiting when a process ended.
        app.before_request(link.worker.look_now_and_then)


@blueprint.url_value_preprocessor
def _before_the_hosts_hooks(endpoint: str | None, values: dict[str, Any] | None) -> None:
    request.max_content_length = current().settings.max_request_bytes
    # Not at start-up, since a host may add CSRFProtect after us. The signature does its job.
    if csrf := current_app.extensions.get("csrf"):
        csrf.exempt(blueprint)


@blueprint.post("/dingtalk", endpoint="dingtalk")
@public
def dingtalk_callback() -> Response:
    link = dingtalk(current())
    assert link is not None
    assert link.envelope is not None
    query = request.args
    try:
        sealed = msgspec.json.decode(request.get_data(), type=_Sealed)
    except RequestEntityTooLarge:
        return problem(413, "The body is larger than RBAC_MAX_REQUEST_BYTES.")
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return problem(400, 'The body has to be JSON like {"encrypt": "…"}.')
    try:
        message = link.envelope.open(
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
        if notices := notices_in(event.get("EventType"), event, link.ids):
            link.worker.receive(notices)
    except RBACError as error:
        # Not acknowledged, so DingTalk sends it again.
        return problem(503, failure_of(error).message)
    except (msgspec.DecodeError, ValueError) as error:
        log.warning("A DingTalk event cannot be read. %s", error)
        return problem(400, f"The event cannot be read. {error}")
    return jsonify(link.envelope.seal(b"success"))
