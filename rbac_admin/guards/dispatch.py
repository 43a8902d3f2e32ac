"""Guards in an HTTP request: before the blueprints' hooks, around the view and inside it."""

from collections.abc import Callable, Mapping
from functools import partial
from inspect import iscoroutinefunction
from types import FunctionType
from typing import Any

from flask import Flask, Request, Response, current_app, has_request_context
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from rbac_admin.guards.checking import Loaded, Pending, Refusal, by_name, refusal_by
from rbac_admin.guards.discovery import protects_any, shadows_any
from rbac_admin.guards.guarded_call import GuardedCall, Stop, this_request
from rbac_admin.guards.marks import Guard
from rbac_admin.guards.plans import PLANS, GuardPlan, plan_for
from rbac_admin.guards.refusals import RAISE_REFUSALS
from rbac_admin.guards.shadowing import observe, watch_responses
from rbac_admin.guards.socket_events import watch_events
from rbac_admin.guards.watched import Watched
from rbac_admin.guards.wrappers import layers, rewrapped
from rbac_admin.support import compat
from rbac_admin.support.awaiting import awaited, is_in_event_loop
from rbac_admin.support.settings import SettingsGroup

_this_app: Callable[[], Flask] = current_app._get_current_object  # type: ignore[attr-defined]


class GuardSettings(SettingsGroup, frozen=True):
    raise_refusals: bool = False


class _HelperRefused(HTTPException):
    """A refusal by a guarded function that a view calls. The view may catch it."""


def install(app: Flask) -> None:
    """Make the app's guards hold wherever they stand among a view's decorators."""
    app.extensions[RAISE_REFUSALS] = GuardSettings.read(app.config).raise_refusals
    app.before_request(enforce_outside_guards)
    watch_events(app)

    # This is Flask's cheapest kind of hook. It runs on each request, as a view may be replaced.
    @app.url_value_preprocessor
    def watch_views(endpoint: str | None, _values: object) -> None:
        views = app.view_functions
        if endpoint in views and type(views[endpoint]) is not Watched:
            for name, view in list(views.items()):
                if type(view) is not Watched:
                    views[name] = Watched(view, _serve)


def start_serving(app: Flask) -> None:
    """Finish setting up at the first request, when the host has added its routes and hooks."""
    app.extensions.setdefault(PLANS, {})
    hooks = [hook for hook in app.before_request_funcs[None] if hook is not enforce_outside_guards]
    # Ours goes last, since a host's hook may sign the caller in. Calling a hook costs as much as a
    # check, so an app that protects no blueprint goes without.
    if protects_any(app):
        hooks.append(enforce_outside_guards)
    app.before_request_funcs[None] = hooks
    if shadows_any(app):
        watch_responses(app)


def _serve(view: Callable[..., Any], args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    """Stands between a view's outermost decorator and Flask, which has no hook there."""
    # In an event loop, the caller is a host's async wrapper, which awaits the view itself.
    if not has_request_context() or (iscoroutinefunction(view) and is_in_event_loop()):
        return view(*args, **keywords)
    app, incoming = _this_app(), this_request()
    call_view = partial(app.ensure_sync(view), *args, **keywords)
    plan = None if getattr(incoming, "rbac_call", None) else _plan(app, incoming)
    if plan is None or (plan.view is not view and view not in layers(plan.view)):
        return call_view()  # Called by the host's code, not for this request's route.
    # A blueprint may have been protected after the hook was dropped.
    due = plan.protecting and enforce_outside_guards not in app.before_request_funcs[None]
    if due and (refusal := enforce_outside_guards()) is not None:
        return refusal
    for guard in plan.shadowed_outside:
        observe(guard, view, (), incoming.view_args or {})
    call = GuardedCall(plan, incoming.view_args or {}, {}, _is_preflight(incoming))
    try:
        return call.run(incoming, call_view)
    except Stop as stop:
        why = stop.why
    except _HelperRefused as refused:
        return refused.response
    return _reply(why, plan)


def enforce_outside_guards() -> ResponseReturnValue | None:
    """The ``before_request`` hook that enforces the guards of the request's blueprints."""
    incoming = this_request()
    plan = _plan(_this_app(), incoming)
    if plan is None or not plan.protecting:
        return None
    if _is_preflight(incoming):
        return _reply(None, plan)
    for guard in plan.protecting:
        if refusal := refusal_by(guard, incoming.view_args or {}, {}):
            return _reply(refusal, plan)
    return None


def enforce(
    guard: Guard,
    view: Callable[..., Any],
    args: tuple[Any, ...],
    keywords: Mapping[str, Any],
    loaded: Loaded | None = None,
) -> ResponseReturnValue | None:
    """Check a guard for its wrapper; None allows the call. Inside a view, a refusal is raised."""
    needs_arguments = guard.domain is not None or guard.obj is not None
    positional = by_name(view, args) if args and needs_arguments else {}
    try:
        incoming = this_request()
    except RuntimeError:
        incoming = None
    call: GuardedCall | None = getattr(incoming, "rbac_call", None)
    if call is not None and (guard in call.plan.inline or call.plan.cached):
        call.check(guard, keywords, positional, loaded)
        return None
    if incoming is not None and incoming.url_rule is not None and _is_preflight(incoming):
        return _reply(None, plan_for(_this_app(), incoming.endpoint, "OPTIONS"))
    refusal = refusal_by(guard, keywords, positional, loaded)
    if refusal is None:
        return None
    if call is None:
        return refusal.reply()  # In a hook, or called by hand.
    if hasattr(incoming, "event"):
        raise Stop(refusal)  # Socket.IO has no use for a response.
    raise _HelperRefused(response=current_app.make_response(_reply(refusal, call.plan)))


async def enforce_async(
    guard: Guard, view: Callable[..., Any], args: tuple[Any, ...], keywords: Mapping[str, Any]
) -> ResponseReturnValue | None:
    """``enforce``, awaiting ``domain`` and ``obj`` on the view's loop, where its clients live."""
    loaded: Loaded = {}
    while True:
        try:
            return enforce(guard, view, args, keywords, loaded)
        except Pending as pending:
            name, awaitable = pending.name, pending.awaitable
        try:
            loaded[name] = await awaited(awaitable)
        except HTTPException as error:
            loaded[name] = error


def _plan(app: Flask, incoming: Request) -> GuardPlan | None:
    """The request's guard plan. None where Flask answers by itself and no view runs."""
    rule, method = incoming.url_rule, incoming.method
    if rule is None or (method == "OPTIONS" and getattr(rule, "provide_automatic_options", False)):
        return None
    return plan_for(app, rule.endpoint, method)


def _is_preflight(incoming: Request) -> bool:
    return incoming.method == "OPTIONS" and "Access-Control-Request-Method" in incoming.headers


def _reply(why: Refusal | HTTPException | None, plan: GuardPlan) -> ResponseReturnValue:
    if isinstance(why, HTTPException):
        raise why
    reply = compat.default_options_response() if why is None else why.reply()
    return reply if plan.cors is None else _with_cors(current_app.make_response(reply), plan.cors)


def _with_cors(response: Response, cross_origin: FunctionType) -> Response:
    """Add the CORS headers that a refusal skipped. Without them a browser hides the response."""
    add_headers = rewrapped(cross_origin, lambda: response)
    # To OPTIONS, the decorator gives an empty reply of its own.
    if add_headers is not None and (answer := add_headers()) is not response:
        for name, value in answer.headers:
            if name.startswith("Access-Control-") or name == "Vary":
                response.headers.add(name, value)
    return response
