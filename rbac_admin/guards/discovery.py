"""What guards each route: reading back the marks that the decorators leave."""

from collections.abc import Iterator
from typing import NamedTuple

from flask import Flask
from werkzeug.routing import Rule

from rbac_admin.guards.marks import PROTECTED_BY, Guard
from rbac_admin.guards.plans import GuardPlan, plan_for, plan_of
from rbac_admin.guards.watched import view_of
from rbac_admin.guards.wrappers import own

# An endpoint with no view, whose plan has only the guards on the app's own hooks.
_NO_VIEW = ""
# In ``app.extensions``: our own views, by endpoint.
OUR_VIEWS = "rbac_admin.views"


class GuardedRoute(NamedTuple):
    rule: str
    endpoint: str
    methods: tuple[str, ...]
    guards: tuple[Guard, ...]
    public: bool
    #: Whether it has another extension's sign-in decorator, which is not a guard.
    login_required: bool = False
    #: Its guards with ``shadow=True``. They refuse nobody, so they are not among ``guards``.
    shadowed: tuple[Guard, ...] = ()

    @property
    def unguarded(self) -> bool:
        return not self.guards and not self.public


def routes(app: Flask, *, with_ours: bool = True) -> Iterator[GuardedRoute]:
    """Each route, split by method where their guards differ; then the guarded Socket.IO events."""
    rules = (r for r in app.url_map.iter_rules() if with_ours or not _is_ours(app, r.endpoint))
    for rule in sorted(rules, key=lambda rule: (rule.rule, rule.endpoint)):
        alike: dict[tuple[tuple[Guard, ...], bool, bool, tuple[Guard, ...]], list[str]] = {}
        for method in _methods(rule):
            plan = plan_for(app, rule.endpoint, method)
            is_open = plan.public or _serves_static_files(app, rule.endpoint)
            public = is_open and not (plan.guards or plan.shadowed)
            needs = plan.guards, public, plan.login_required, plan.shadowed
            alike.setdefault(needs, []).append(method)
        for needs, methods in alike.items():
            yield GuardedRoute(rule.rule, rule.endpoint, tuple(methods), *needs)
    for namespace, event, plan in _events(app):
        if plan.guards or plan.shadowed:
            yield GuardedRoute(
                namespace, event, ("EVENT",), plan.guards, False, False, plan.shadowed
            )


def declared_keys(app: Flask) -> set[str]:
    """The keys of every route's and event's guards, and of the guarded functions that they call.

    Our own views are not looked into: they name only built-in keys, which always exist.
    """
    rules = [rule for rule in app.url_map.iter_rules() if not _is_ours(app, rule.endpoint)]
    plans = [plan_for(app, rule.endpoint, method) for rule in rules for method in _methods(rule)]
    plans.append(plan_for(app, _NO_VIEW, "GET"))
    plans += [plan for _namespace, _event, plan in _events(app)]
    guards = [guard for plan in plans for guard in (*plan.guards, *plan.called, *plan.shadowed)]
    return {key for guard in (*guards, *_on_blueprints(app)) for key in guard.keys}


def protects_any(app: Flask) -> bool:
    """Whether some route has a guard that is due before its blueprint's hooks."""
    endpoints = [_NO_VIEW, *(each for each in app.view_functions if not _is_ours(app, each))]
    return any(_on_blueprints(app)) or any(plan_for(app, e, "GET").protecting for e in endpoints)


def shadows_any(app: Flask) -> bool:
    return any(route.shadowed for route in routes(app, with_ours=False))


def _on_blueprints(app: Flask) -> list[Guard]:
    return [guard for each in app.blueprints.values() for guard in own(each, PROTECTED_BY, ())]


def _is_ours(app: Flask, endpoint: str) -> bool:
    """Whether the view is ours. A host's wrapper of it is not, since it may add guards."""
    ours = app.extensions.get(OUR_VIEWS, {})
    return endpoint in ours and ours[endpoint] is view_of(app, endpoint)


def _methods(rule: Rule) -> list[str]:
    methods = set(rule.methods or ["GET"])
    methods -= {"HEAD"} if "GET" in methods else set()
    methods -= {"OPTIONS"} if getattr(rule, "provide_automatic_options", False) else set()
    return sorted(methods)


def _serves_static_files(app: Flask, endpoint: str) -> bool:
    blueprint, _dot, name = endpoint.rpartition(".")
    return name == "static" and app.blueprints.get(blueprint, app).has_static_folder


def _events(app: Flask) -> Iterator[tuple[str, str, GuardPlan]]:
    """Flask-SocketIO's handlers, each with its namespace and event."""
    server = getattr(app.extensions.get("socketio"), "server", None)
    if server is None:
        return
    for namespace, handlers in server.handlers.items():
        for event, handler in handlers.items():
            yield namespace, event, plan_of(own(handler, "__wrapped__", handler))
    for namespace, handlers in server.namespace_handlers.items():
        for name in dir(handlers):
            if name.startswith("on_"):
                yield namespace, name.removeprefix("on_"), plan_of(getattr(handlers, name))
