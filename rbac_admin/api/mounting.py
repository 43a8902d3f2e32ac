"""Adding the API's routes to an app."""

from functools import partial

from flask import Blueprint, Flask, Response

from rbac_admin.api import (
    audit,
    auth,
    authzen,
    changes,
    checks,
    clients,
    health,
    openapi,
    permissions,
    problems,
    tenants,
)
from rbac_admin.guards.refusals import API_BLUEPRINT
from rbac_admin.installation import EXTENSION_KEY, Installation

_MODULES = (checks, permissions, clients, changes, tenants, audit, authzen, health)


def mount(installation: Installation, url_prefix: str) -> None:
    app = installation.app
    blueprint = Blueprint(API_BLUEPRINT, __name__)
    described = [endpoint for module in _MODULES for endpoint in module.routes]
    described += [one for f in installation.features if f.enabled for one in f.api_routes()]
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
    blueprint.after_request(auth.finish)
    problems.install(blueprint)
    app.register_blueprint(blueprint)
    _add_first_hook(app, blueprint, url_prefix)


def _add_first_hook(app: Flask, blueprint: Blueprint, url_prefix: str) -> None:
    """It has to run before a host's CSRFProtect, and before the pages' answer to a 405."""
    # Mounted at a host's root, we cannot tell whose an unknown address would have been.
    owns_prefix = url_prefix or app.extensions[EXTENSION_KEY].standalone
    our_paths = (f"{url_prefix}/api/", f"{url_prefix}/access/") if owns_prefix else ()

    def prepare() -> Response | None:
        # CSRFProtect would refuse every token. It may be set up after us, so we look each time.
        if protection := app.extensions.get("csrf"):
            protection.exempt(blueprint)
        error = auth.this_request().routing_exception
        return problems.unrouted(error, our_paths) if error else None

    app.before_request_funcs.setdefault(None, []).insert(0, prepare)
