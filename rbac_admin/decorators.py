"""Guarding views."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar

from flask import Blueprint, Flask, current_app, request
from flask.typing import ResponseReturnValue

from rbac_admin import route_guards
from rbac_admin.denials import log_denial
from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.keys import key_fault
from rbac_admin.error_responses import ask_to_sign_in, refuse
from rbac_admin.errors import InvalidCheck, SetupError
from rbac_admin.i18n import _
from rbac_admin.installation import current, current_state
from rbac_admin.route_guards import Argument, Guard
from rbac_admin.store.state import PolicyState

View = TypeVar("View", bound=Callable[..., Any])


def require(
    *keys: str, domain: Argument = None, obj: Argument = None, any_object: bool = False
) -> Callable[[View], View]:
    """Let a view run only for someone who is allowed all of the keys.

    ``domain`` and ``obj`` are the name of a view argument, or a callable that is given the
    view's arguments. With ``any_object`` it is enough that some object could be allowed.
    """
    return _decorator(make_guard(keys, False, domain, obj, any_object))


def require_any(
    *keys: str, domain: Argument = None, obj: Argument = None, any_object: bool = False
) -> Callable[[View], View]:
    """Like ``require``, but one of the keys is enough."""
    return _decorator(make_guard(keys, True, domain, obj, any_object))


def signed_in(view: View) -> View:
    """Let a view run for any signed-in user who is not disabled."""
    guarded: View = _decorator(Guard(()))(view)
    return guarded


def public(view: View) -> View:
    """Mark a route as open on purpose. It also exempts the route from ``protect``."""
    if isinstance(view, type):
        view.decorators = [*view.decorators, public]  # type: ignore[attr-defined]
    else:
        setattr(view, route_guards.PUBLIC, True)
    return view


def viewer_can(
    key: str, *, domain: object = None, obj: object = None, any_object: bool = False
) -> bool:
    """``can`` in templates."""
    state, user = current_state(), current().user_id()
    if any_object:
        return state.can_some_object(user, key, domain)
    return state.can(user, key, domain, obj)


def make_guard(
    keys: tuple[str, ...], any_key: bool, domain: Argument, obj: Argument, any_object: bool
) -> Guard:
    if not keys or not all(isinstance(key, str) for key in keys):
        raise InvalidCheck('A guard needs at least one key, as in @require("read:order").')
    for key in keys:
        if fault := key_fault(key):
            raise InvalidCheck(fault)
    if any_object and obj is not None:
        raise InvalidCheck("A guard takes obj or any_object, not both.")
    return Guard(keys, any_key, domain, obj, any_object)


def protect(blueprint: Blueprint, guard: Guard) -> None:
    setattr(
        blueprint,
        route_guards.PROTECTED_BY,
        (*getattr(blueprint, route_guards.PROTECTED_BY, ()), guard),
    )

    def fail_without_extension() -> None:
        current()

    # Flask takes no more hooks once the blueprint is registered.
    with suppress(AssertionError):
        blueprint.before_request(fail_without_extension)


def install(app: Flask) -> None:
    """Make the guards hold that a view's own wrappers would not run."""
    app.before_request(enforce_outside_guards)


def enforce_outside_guards() -> ResponseReturnValue | None:
    """Before each request: guards of blueprints, and those written above ``@app.route``."""
    rule = request.url_rule
    if rule is None:
        return None
    method = request.method
    if method == "OPTIONS" and getattr(rule, "provide_automatic_options", False):
        return None  # Flask answers this itself, and the view does not run.
    for guard in route_guards.guards_outside(current_app, rule.endpoint, method):
        if (refusal := _refusal(guard, request.view_args or {})) is not None:
            return refusal
    return None


def _decorator(guard: Guard) -> Callable[[Any], Any]:
    def decorate(view: Any) -> Any:
        if isinstance(view, type):
            view.decorators = [*view.decorators, decorate]  # type: ignore[attr-defined]
            return view

        async def guarded_async(*args: Any, **kwargs: Any) -> Any:
            refusal = _refusal(guard, kwargs)
            return await view(*args, **kwargs) if refusal is None else refusal

        def guarded(*args: Any, **kwargs: Any) -> Any:
            refusal = _refusal(guard, kwargs)
            return view(*args, **kwargs) if refusal is None else refusal

        wrapper = wraps(view)(guarded_async if inspect.iscoroutinefunction(view) else guarded)
        setattr(wrapper, route_guards.ENFORCED, (guard, *getattr(view, route_guards.ENFORCED, ())))
        setattr(wrapper, route_guards.WRAPPED_BY, ())
        _mark_wrapped(view, guard)
        return wrapper

    return decorate


def _mark_wrapped(view: Any, guard: Guard) -> None:
    """If ``@app.route`` came first, Flask holds one of these functions and not our wrapper."""
    while view is not None:
        with suppress(AttributeError):
            setattr(
                view, route_guards.WRAPPED_BY, (*getattr(view, route_guards.WRAPPED_BY, ()), guard)
            )
        view = getattr(view, "__wrapped__", None)


def _refusal(guard: Guard, arguments: Mapping[str, Any]) -> ResponseReturnValue | None:
    """The reply for a caller whom the guard refuses; None to let the view run."""
    installation = current()
    user = installation.user_id()
    state = installation.snapshot()
    try:
        if guard.keys:
            denials = _denials(state, user, guard, arguments)
        else:
            enabled = user is not None and state.subject(user).enabled
            denials = {} if enabled else {str(guard): "user_disabled"}
    except InvalidCheck as error:
        return refuse(400, str(error))
    if not denials:
        return None
    key, reason = next(iter(denials.items()))
    log_denial(user, key, reason)
    if user is None:
        return ask_to_sign_in()
    if reason == "user_disabled":
        return refuse(403, _("Your account is disabled."), reason=reason)
    detail = _(
        "You need the permission %(key)s.", key=" / ".join(denials) if guard.any_key else key
    )
    return refuse(403, detail, reason=reason, permission=key)


def _denials(
    state: PolicyState, user: str | None, guard: Guard, arguments: Mapping[str, Any]
) -> dict[str, str]:
    """The keys that stand in the way, each with its reason."""
    if user is None and (callable(guard.domain) or callable(guard.obj)):
        # The callable may need a user, or answer 404 and so tell a visitor which rows exist.
        hopeless = [key for key in guard.keys if not state.can_some_object(None, key, ANY)]
        if hopeless and (not guard.any_key or len(hopeless) == len(guard.keys)):
            return dict.fromkeys(hopeless, "no_rule")
    named, obj = _resolve(guard.domain, arguments), _resolve(guard.obj, arguments)
    denials: dict[str, str] = {}
    for key in guard.keys:
        domain = named
        if isinstance(guard.domain, str) and isinstance(named, str) and ":" in named:
            # It came from the URL, where a colon must not let the caller pick another resource.
            resource = state.policy.domain_resource_of(key)
            if resource and not named.startswith(f"{resource}:"):
                domain = f"{resource}:{named}"
        allowed, reason = state.check(user, key, domain, obj)
        if allowed or (guard.any_object and state.can_some_object(user, key, domain)):
            if guard.any_key:
                return {}
        else:
            denials[key] = reason
    return denials


def _resolve(argument: Argument, arguments: Mapping[str, Any]) -> object:
    if argument is None:
        return None
    if callable(argument):
        return argument(**arguments)
    if argument not in arguments:
        # Carrying on without it would skip every deny that is limited to a domain or an object.
        raise SetupError(
            f"The guard of {request.endpoint} names {argument!r}, which the view is not given."
        )
    return arguments[argument]
