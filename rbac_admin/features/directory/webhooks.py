"""The routes that outside services call."""

from typing import Any

from flask import Blueprint, Flask, current_app, request

from rbac_admin.features.directory import registry
from rbac_admin.guards.decorators import public
from rbac_admin.installation import EXTENSION_KEY, current

_BLUEPRINT = "rbac_hooks"


def mount(app: Flask, url_prefix: str) -> None:
    blueprint = Blueprint(_BLUEPRINT, __name__)
    blueprint.url_value_preprocessor(_before_the_hosts_hooks)
    links = registry.links(app.extensions[EXTENSION_KEY])
    for directory, link in links.items():
        if link.webhook:
            blueprint.post(f"/{directory.name}", endpoint=directory.name)(public(link.webhook))
            # This is what picks up the events that were waiting when a process ended.
            app.before_request(link.worker.look_now_and_then)
    if any(link.webhook for link in links.values()):
        app.register_blueprint(blueprint, url_prefix=f"{url_prefix}/hooks")


def _before_the_hosts_hooks(endpoint: str | None, values: dict[str, Any] | None) -> None:
    request.max_content_length = current().settings.max_request_bytes
    # Not at start-up, since a host may add CSRFProtect after us. The signature replaces CSRF.
    if csrf := current_app.extensions.get("csrf"):
        csrf.exempt(current_app.blueprints[_BLUEPRINT])
