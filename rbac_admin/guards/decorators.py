"""The decorators that guard views, and ``can`` for templates."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from types import CodeType, FrameType, MethodType
from typing import Any, TypeVar

from flask import Blueprint
from werkzeug.exceptions import HTTPException

from rbac_admin.engine.keys import key_fault
from rbac_admin.guards.dispatch import enforce, enforce_async
from rbac_admin.guards.guarded_call import mark_as_views
from rbac_admin.guards.marks import ENFORCED, PUBLIC, WRAPPED_BY, WRAPPER, Argument, Guard
from rbac_admin.guards.plans import add_guard
from rbac_admin.guards.shadowing import observe, observe_async
from rbac_admin.guards.wrappers import layers, own
from rbac_admin.installation import current, current_state
from rbac_admin.support.errors import InvalidCheck, SetupError

View = TypeVar("View", bound=Callable[..., Any])


def require(
    *keys: str,
    domain: Argument = None,
    obj: Argument = None,
    any_object: bool = False,
    shadow: bool = False,
) -> Callable[[View], View]:
    """Let a view run only for someone who is allowed all of the keys.

    ``domain`` and ``obj`` are the name of a view argument, or a callable that is given those of
    the view's arguments that it takes, and may be async. With ``any_object`` it is enough that some
    object could be allowed. The guard may stand anywhere among the decorators of a function, a
    method or a view class.

    With ``shadow`` it refuses nobody, and records where its answer differs from the view's own.
    """
    return _decorator(make_guard(keys, False, domain, obj, any_object, shadow))


def require_any(
    *keys: str,
    domain: Argument = None,
    obj: Argument = None,
    any_object: bool = False,
    shadow: bool = False,
) -> Callable[[View], View]:
    """Like ``require``, but one of the keys is enough."""
    return _decorator(make_guard(keys, True, domain, obj, any_object, shadow))


def signed_in(view: View) -> View:
    """Let a view run for any signed-in user who is not disabled."""
    guarded: View = _decorator(Guard(()))(view)
    return guarded


def public(view: View) -> View:
    """Mark a route as open on purpose. It also exempts the route from ``protect``."""
    if isinstance(view, type):
        view.decorators = [*getattr(view, "decorators", ()), public]  # type: ignore[attr-defined]
    setattr(view, PUBLIC, True)
    return view


def viewer_can(
    key: str, *, domain: object = None, obj: object = None, any_object: bool = False
) -> bool:
    """``can`` in templates."""
    state, user = current_state(), current().caller()
    if any_object:
        return state.can_some_object(user, key, domain)
    return state.can(user, key, domain, obj)


def make_guard(
    keys: tuple[str, ...],
    any_key: bool,
    domain: Argument,
    obj: Argument,
    any_object: bool,
    shadow: bool = False,
) -> Guard:
    if not keys or not all(isinstance(key, str) for key in keys):
        raise InvalidCheck('A guard needs at least one key, as in @require("read:order").')
    for key in keys:
        if fault := key_fault(key):
            raise InvalidCheck(fault)
    if any_object and obj is not None:
        raise InvalidCheck("A guard takes obj or any_object, not both.")
    return Guard(keys, any_key, domain, obj, any_object, shadow)


def protect(blueprint: Blueprint, guard: Guard) -> None:
    add_guard(blueprint, guard)

    def fail_without_extension() -> None:
        current()

    if guard.shadow:
        return
    # Flask takes no more hooks once the blueprint is registered.
    with suppress(AssertionError):
        blueprint.before_request(fail_without_extension)


def _decorator(guard: Guard) -> Callable[[Any], Any]:
    def decorate(view: Any) -> Any:
        if isinstance(view, staticmethod | classmethod):
            return type(view)(decorate(view.__func__))
        if not callable(view):
            caller = inspect.stack(0)[1].frame
            raise SetupError(
                f"The guard of {_being_defined(caller)} was given {view!r} in place of "
                "the view. Put it below the decorator that registers the view."
            )
        if isinstance(view, type):
            _guard_class(view, guard, decorate)
            return view
        _mark_wrapped(view, guard)
        return _wrap(view, guard)

    return decorate


def _wrap(view: Any, guard: Guard) -> Any:
    check = observe if guard.shadow else enforce
    check_async = observe_async if guard.shadow else enforce_async

    async def guarded_async(*args: Any, **kwargs: Any) -> Any:
        if (refusal := await check_async(guard, view, args, kwargs)) is not None:
            return refusal
        try:
            reply = await view(*args, **kwargs)
        except HTTPException as error:
            mark_as_views(error)
            raise
        return mark_as_views(reply)

    def guarded(*args: Any, **kwargs: Any) -> Any:
        if (refusal := check(guard, view, args, kwargs)) is not None:
            return refusal
        try:
            reply = view(*args, **kwargs)
        except HTTPException as error:
            mark_as_views(error)
            raise
        return mark_as_views(reply)

    wrapper = wraps(view)(guarded_async if inspect.iscoroutinefunction(view) else guarded)
    setattr(wrapper, ENFORCED, (guard, *getattr(view, ENFORCED, ())))
    setattr(wrapper, WRAPPED_BY, ())
    setattr(wrapper, WRAPPER, wrapper)
    return wrapper


def _guard_class(kind: Any, guard: Guard, decorate: Callable[[Any], Any]) -> None:
    if hasattr(kind, "decorators"):
        kind.decorators = [*kind.decorators, decorate]
    # Flask-Admin's views and Flask-SocketIO's namespaces are served by their bound methods.
    elif not hasattr(kind, "create_blueprint") and not hasattr(kind, "trigger_event"):
        raise SetupError(f"{kind.__qualname__} is not a view class. Guard its methods instead.")
    # Mark the class too: it may be routed already, and a subclass may override ``decorators``.
    add_guard(kind, guard)


def _mark_wrapped(view: Any, guard: Guard) -> None:
    """Mark the inner functions: if ``@app.route`` ran first, Flask holds one, not our wrapper."""
    for layer in layers(view):
        if isinstance(layer, MethodType):
            return  # Its function serves other instances too.
        marks = own(layer, WRAPPED_BY, ())
        if guard not in marks:
            with suppress(AttributeError):
                setattr(layer, WRAPPED_BY, (*marks, guard))


def _being_defined(frame: FrameType) -> str:
    """Name the function that a frame is decorating. Its code starts at its first decorator."""
    codes = [code for code in frame.f_code.co_consts if isinstance(code, CodeType)]
    begun = [code for code in codes if code.co_firstlineno <= frame.f_lineno]
    names = [code.co_name for code in begun if not code.co_name.startswith("<")] or ["the view"]
    return f"{names[-1]} ({frame.f_code.co_filename}, line {frame.f_lineno})"
