"""Guards in an HTTP request: before the blueprints' hooks, around the view and inside it."""

from collections.abc import Callable, Mapping
from typing import Any

from flask import Flask, Request, current_app
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from rbac_admin.decorators.checking import Refusal, by_name, refusal_by
from rbac_admin.decorators.passage import Passage, Stop, this_request
from rbac_admin.error_responses import RAISE_REFUSALS
from rbac_admin.route_guards import Guard, protects_any
from rbac_admin.route_guards.plans import PLANS, Plan, plan_for
from rbac_admin.settings import SettingsGroup

_this_app: Callable[[], Flask] = current_app._get_current_object  # type: ignore[attr-defined]


class GuardSettings(SettingsGroup, frozen=True):
    raise_refusals: bool = False


class _HelperRefused(HTTPException):
    """From a guarded function that a view calls, and whose errors the view may catch."""


def install(app: Flask) -> None:
    """Make the app's guards hold wherever they stand among a view's decorators."""
    app.extensions[RAISE_REFUSALS] = GuardSettings.read(app.config).raise_refusals
    app.extensions[PLANS] = {}
    app.before_request(enforce_outside_guards)
    call_view = app.dispatch_request
    first_request = True

    def dispatch_request() -> Any:
        nonlocal first_request
        if first_request:
            first_request = False
            _drop_hook_if_idle(app)
        incoming = this_request()
        plan = _plan(app, incoming)
        if plan is None:
            return call_view()
        # A blueprint may have been protected after the hook was dropped.
        due = plan.protecting and enforce_outside_guards not in app.before_request_funcs[None]
        if due and (refusal := enforce_outside_guards()) is not None:
            return refusal
        preflight = incoming.method == "OPTIONS" and _is_preflight(incoming)
        passage = Passage(plan, incoming.view_args or {}, {}, preflight)
        try:
            return passage.run(incoming, call_view)
        except Stop as stop:
            why = stop.why
        except _HelperRefused as refused:
            return refused.response
        return _reply(why, plan)

    # No hook of Flask's stands between the view's outermost decorator and the error handlers.
    app.dispatch_request = dispatch_request  # type: ignore[method-assign]


def enforce_outside_guards() -> ResponseReturnValue | None:
    """Before each request: the guards of its blueprints."""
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
    guard: Guard, view: Callable[..., Any], args: tuple[Any, ...], keywords: Mapping[str, Any]
) -> ResponseReturnValue | None:
    """For a guard's wrapper: None to call the view. A refusal is raised if a view is under way."""
    needs_arguments = guard.domain is not None or guard.obj is not None
    positional = by_name(view, args) if args and needs_arguments else {}
    try:
        incoming = this_request()
    except RuntimeError:
        incoming = None
    passage: Passage | None = getattr(incoming, "rbac_passage", None)
    if passage is not None and (guard in passage.plan.inline or passage.plan.cached):
        passage.check(guard, keywords, positional)
        return None
    if incoming is not None and incoming.url_rule is not None and _is_preflight(incoming):
        return _reply(None, plan_for(_this_app(), incoming.endpoint, "OPTIONS"))
    refusal = refusal_by(guard, keywords, positional)
    if refusal is None:
        return None
    if passage is None:
        return refusal.reply()  # In a hook, or called by hand.
    if hasattr(incoming, "event"):
        raise Stop(refusal)  # Socket.IO has no use for a response.
    raise _HelperRefused(response=current_app.make_response(_reply(refusal, passage.plan)))


def _drop_hook_if_idle(app: Flask) -> None:
    """Calling a hook costs as much as a check, and most apps protect no blueprint."""
    if not protects_any(app):
        hooks = app.before_request_funcs[None]
        app.before_request_funcs[None] = [h for h in hooks if h is not enforce_outside_guards]


def _plan(app: Flask, incoming: Request) -> Plan | None:
    """None where Flask answers by itself, and no view runs."""
    rule, method = incoming.url_rule, incoming.method
    if rule is None or (method == "OPTIONS" and getattr(rule, "provide_automatic_options", False)):
        return None
    return plan_for(app, rule.endpoint, method)


def _is_preflight(incoming: Request) -> bool:
    return incoming.method == "OPTIONS" and "Access-Control-Request-Method" in incoming.headers


def _reply(why: Refusal | HTTPException | None, plan: Plan) -> ResponseReturnValue:
    if isinstance(why, HTTPException):
        raise why
    reply = current_app.make_default_options_response() if why is None else why.reply()
    if plan.cors is None:
        return reply
    # The reply did not pass through ``cross_origin``, and a browser would hide it from its page.
    from flask_cors.core import get_cors_options, set_cors_headers

    response = current_app.make_response(reply)
    options: Any = plan.cors
    set_cors_headers(response, get_cors_options(current_app, options))
    response._FLASK_CORS_EVALUATED = True  # type: ignore[attr-defined]
    return response
