"""The JSON API, AuthZEN and the health check. docs/api.md describes them."""

from functools import partial

from flask import Blueprint, Flask

from rbac_admin.api import (
    audit,
    authzen,
    changes,
    checks,
    gate,
    health,
    openapi,
    permissions,
    problems,
)
from rbac_admin.refusals import API_BLUEPRINT

_MODULES = (checks, permissions, changes, audit, authzen, health)


def mount(app: Flask, url_prefix: str) -> None:
    """Add the routes to the app, whose installation must be set up already."""
    blueprint = Blueprint(API_BLUEPRINT, __name__)
    described = [endpoint for module in _MODULES for endpoint in module.routes]
    for endpoint in (*described, openapi.endpoint_for(described)):
        add = partial(
            blueprint.add_url_rule,
            endpoint=endpoint.name,
            view_func=endpoint.view,
            methods=[endpoint.method],
        )
        add(url_prefix + endpoint.path)
        if url_prefix and endpoint.path == authzen.METADATA:
            # AuthZEN looks for it at the root of the site, with our prefix after it.
            add(endpoint.path + url_prefix)
    gate.install(blueprint, app)
    problems.install(blueprint, app, url_prefix)
    app.register_blueprint(blueprint)
