"""The admin pages. Each module here that has a ``blueprint`` is one; docs/pages.md tells more.

Mounting them imports neither a page nor the kit.
"""

import pkgutil
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any

from flask import Blueprint, Flask, current_app, request
from werkzeug.exceptions import HTTPException

from rbac_admin.assets import STATIC, TEMPLATES
from rbac_admin.errors import RBACError
from rbac_admin.installation import Installation, current
from rbac_admin.pages.mounting.conditions import MOUNTED_IF
from rbac_admin.pages.mounting.outline import outline_of
from rbac_admin.route_guards.deferred import stand_in
from rbac_admin.route_guards.marks import DEFERRED

# By code, since a host's handler for a code would beat ours for a class. 401 is left out: a
# host's handler for it is how its visitors get to sign in.
_HANDLED = (400, 403, 404, 405, 409, 413, 429, 500, 503, HTTPException)


def mount(app: Flask, url_prefix: str) -> None:
    """Add the pages to the app, whose installation must be set up already."""
    # A registered blueprint cannot be changed, and apps differ in their pages: each gets its own.
    parent = Blueprint(
        "rbac",
        __name__,
        template_folder=str(TEMPLATES),
        static_folder=str(STATIC),
        static_url_path="/assets",
    )
    with app.app_context():
        installation = current()
        for page in _pages(installation):
            parent.register_blueprint(page)
    parent.context_processor(_kit("context", "template_context"))
    # A preprocessor runs before a host's hooks, which may read the form or refuse the request.
    parent.url_value_preprocessor(_load_view)
    parent.url_value_preprocessor(_kit("protection", "begin"))
    parent.before_request(_kit("protection", "_check"))
    parent.after_request(_kit("protection", "finish"))
    parent.teardown_request(_kit("protection", "end"))
    for kind in _HANDLED:
        parent.register_error_handler(kind, _kit("failures", "_http_error"))
    parent.register_error_handler(RBACError, _kit("failures", "_our_error"))
    if installation.standalone or url_prefix:
        parent.before_app_request(partial(_unrouted, url_prefix))
    app.register_blueprint(parent, url_prefix=url_prefix)


def page_names() -> tuple[str, ...]:
    """The modules and packages that have a blueprint, relative to this package."""
    found = (module.name for module in pkgutil.iter_modules(__path__))
    return "kit.preferences", *(name for name in found if name not in ("kit", "mounting", "shared"))


def _pages(installation: Installation) -> Iterator[Blueprint]:
    for name in page_names():
        if name in MOUNTED_IF and not MOUNTED_IF[name](installation):
            continue
        if outline := outline_of(name):
            yield outline
            continue
        module = import_module(f"{__name__}.{name}")
        if hasattr(module, "blueprint") and getattr(module, "enabled", bool)(installation):
            yield module.blueprint


def _kit(module: str, function: str) -> Callable[..., Any]:
    return stand_in(f"{__name__}.kit.{module}", function)


def _load_view(endpoint: str | None, _values: object) -> None:
    """Hooks, a host's among them, read the marks that decorators leave on the view."""
    if load := getattr(current_app.view_functions.get(endpoint or ""), DEFERRED, None):
        load()


def _unrouted(url_prefix: str) -> Any:
    """Answer for an address of ours that matches no route, and so belongs to no blueprint."""
    if request.routing_exception is None or not request.path.startswith(f"{url_prefix}/"):
        return None
    return _kit("failures", "_unrouted")(url_prefix)
