"""Finding the guards of one view, however they were attached, and where each has to run."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from contextvars import Context
from dataclasses import dataclass, field, replace
from functools import wraps
from types import FunctionType, MethodType
from typing import Any

from flask import Flask

from rbac_admin.guards.marks import ENFORCED, PROTECTED_BY, PUBLIC, WRAPPED_BY, WRAPPER, Guard
from rbac_admin.guards.watched import view_of
from rbac_admin.guards.wrappers import calls, closure, defined_in, layers, named_by, own

# In ``app.extensions``, once the app is serving: the plans made so far, by endpoint and method.
PLANS = "rbac_admin.plans"

_SIGN_IN_DECORATORS = {
    ("flask_login.utils", "login_required"),
    ("flask_login.utils", "fresh_login_required"),
    ("flask_httpauth", "HTTPAuth.login_required"),
    ("flask_httpauth", "MultiAuth.login_required"),
    ("flask_jwt_extended.view_decorators", "jwt_required"),
    ("flask_security.decorators", "auth_required"),
    ("flask_security.decorators", "auth_token_required"),
    ("flask_security.decorators", "http_auth_required"),
}

_late_marks = 0


@dataclass(frozen=True, slots=True)
class GuardPlan:
    """The guards of one view for one HTTP method, in the order in which they run."""

    view: Any
    #: The guards of its blueprints. They run before the blueprints' own hooks.
    protecting: tuple[Guard, ...] = ()
    #: On ``before_request`` functions, which run them.
    on_hooks: tuple[Guard, ...] = ()
    #: Written above whatever registered the view, so that calling it would not run them.
    skipped: tuple[Guard, ...] = ()
    #: Among the view's decorators. One above them, such as a cache, may answer in their place.
    inline: tuple[Guard, ...] = ()
    #: On functions that the view may or may not call.
    called: tuple[Guard, ...] = ()
    #: Those with ``shadow=True``, which are in none of the above, and those that no wrapper runs.
    shadowed: tuple[Guard, ...] = ()
    shadowed_outside: tuple[Guard, ...] = ()
    public: bool = False
    login_required: bool = False
    cached: bool = False
    #: Whether something may stand above an inline guard, and so could answer in its place.
    avoidable: bool = False
    #: The wrapper that Flask-CORS's ``cross_origin`` made, if the view has one.
    cors: Any = None
    #: Inline guards that were seen to get other values than the URL's.
    given_other_values: set[Guard] = field(default_factory=set)
    late_marks: int = field(default_factory=lambda: _late_marks)

    @property
    def guards(self) -> tuple[Guard, ...]:
        return _distinct((*self.protecting, *self.on_hooks, *self.skipped, *self.inline))


def add_guard(holder: object, guard: Guard) -> None:
    """Guard all of a blueprint or a class, which may be serving already."""
    global _late_marks
    setattr(holder, PROTECTED_BY, (*own(holder, PROTECTED_BY, ()), guard))
    _late_marks += 1


def plan_for(app: Flask, endpoint: str, method: str) -> GuardPlan:
    """A route's plan. It is cached once the app is serving, when routes can no longer change."""
    view = view_of(app, endpoint)
    kept: dict[tuple[str, str], GuardPlan] = app.extensions.get(PLANS, {})
    plan = kept.get((endpoint, method))
    if plan is None or plan.view is not view or plan.late_marks != _late_marks:
        plan = _shadows_apart(_with_blueprints(_as_marked(view, method), app, endpoint))
        # Bound the cache: a rule may accept any method, and callers can invent any number.
        if PLANS in app.extensions and len(kept) < 16 * len(app.view_functions):
            kept[endpoint, method] = plan
    return plan


def plan_of(view: Any, method: str = "") -> GuardPlan:
    """The plan of a callable taken alone, such as a Socket.IO handler."""
    return _shadows_apart(_as_marked(view, method))


def _shadows_apart(plan: GuardPlan) -> GuardPlan:
    """They are attached as any guard is, but must never be taken for one."""
    shadowed = tuple(guard for guard in plan.guards if guard.shadow)
    if not shadowed:
        return plan

    def real(guards: tuple[Guard, ...]) -> tuple[Guard, ...]:
        return tuple(guard for guard in guards if not guard.shadow)

    return replace(
        plan,
        protecting=real(plan.protecting),
        on_hooks=real(plan.on_hooks),
        skipped=real(plan.skipped),
        inline=real(plan.inline),
        shadowed=shadowed,
        shadowed_outside=tuple(g for g in shadowed if g not in (*plan.inline, *plan.on_hooks)),
    )


def _as_marked(view: Any, method: str) -> GuardPlan:
    outer = layers(view)
    classes = _classes_of(outer)
    every = outer + [part for kind in classes for part in _class_layers(kind, method)]
    inline = _enforced(every)
    of_classes = [g for kind in classes for c in kind.__mro__ for g in own(c, PROTECTED_BY, ())]
    cached = any(map(_is_cache, every))
    called: list[Guard] = []
    behind_a_cache: list[Guard] = []
    for helper in map(layers, _called_by(every, classes)):
        called += _enforced(helper)
        behind_a_cache += _enforced(helper) if cached else _beneath_a_cache(helper)
    # A cached reply may have come through a helper's guard, so that guard always applies.
    inline = _distinct((*inline, *behind_a_cache))
    skipped = [g for g in (*of_classes, *_put_around(outer)) if g not in inline]
    return GuardPlan(
        view,
        skipped=_distinct((*skipped, *_due_before_a_handshake(outer))),
        inline=inline,
        called=_distinct(g for g in called if g not in inline),
        public=any(own(part, PUBLIC) for part in (*every, *classes)),
        login_required=any(map(_requires_sign_in, every)),
        cached=cached,
        avoidable=len(inline) > (1 if own(view, WRAPPER) is view else 0),
        cors=next(filter(_is_cors, every), None),
    )


def _with_blueprints(plan: GuardPlan, app: Flask, endpoint: str) -> GuardPlan:
    protecting: list[Guard] = []
    hooks = list(app.before_request_funcs.get(None, ()))
    while endpoint := endpoint.rpartition(".")[0]:
        protecting += getattr(app.blueprints.get(endpoint), PROTECTED_BY, ())
        hooks += app.before_request_funcs.get(endpoint, ())
    stacks = [layers(hook) for hook in hooks]
    on_hooks = _enforced(part for stack in stacks for part in stack)
    above_hooks = [g for stack in stacks for g in _put_around(stack) if g not in on_hooks]
    return replace(
        plan,
        protecting=_distinct([*(() if plan.public else protecting), *above_hooks]),
        on_hooks=on_hooks,
        login_required=plan.login_required
        or any(_requires_sign_in(part) for stack in stacks for part in stack),
    )


def _distinct(guards: Iterable[Guard]) -> tuple[Guard, ...]:
    return tuple(dict.fromkeys(guards))


def _enforced(parts: Iterable[Any]) -> tuple[Guard, ...]:
    return _distinct(guard for part in parts for guard in own(part, ENFORCED, ()))


def _put_around(stack: list[Any]) -> Iterator[Guard]:
    """The guards written above the routed function, found by their ``WRAPPED_BY`` marks.

    Marks beneath a guard or a method are left out: other routes may share those functions.
    """
    for layer in stack:
        if isinstance(layer, MethodType):
            return
        yield from own(layer, WRAPPED_BY, ())
        if own(layer, WRAPPER) is layer:
            return


def _due_before_a_handshake(stack: list[Any]) -> Iterator[Guard]:
    """The guards to run before Flask-Sock's handshake, after which a refusal has no status."""
    if stack and defined_in(stack[0]) == ("flask_sock", "Sock.route"):
        for layer in stack[1:]:
            if own(layer, WRAPPER) is not layer:
                return  # This other decorator may be what signs the caller in.
            yield own(layer, ENFORCED)[0]


def _beneath_a_cache(stack: list[Any]) -> tuple[Guard, ...]:
    # ``functools.wraps`` copies a cache's attributes outwards, so the innermost is the real one.
    caches = [place for place, layer in enumerate(stack) if _is_cache(layer)]
    return _enforced(stack[caches[-1] :]) if caches else ()


def _classes_of(stack: list[Any]) -> list[type]:
    found = [own(layer, "view_class") for layer in stack]
    found += [type(layer.__self__) for layer in stack if isinstance(layer, MethodType)]
    return [kind for kind in dict.fromkeys(found) if isinstance(kind, type)]


def _class_layers(kind: type, method: str) -> list[Any]:
    """For a class-based view, the methods that serve the request, and their decorators."""
    if not hasattr(kind, "as_view"):
        return []
    name = "get" if method == "HEAD" and not hasattr(kind, "head") else method.lower()
    handler = getattr(kind, name, None)
    found = layers(getattr(kind, "dispatch_request", None)) + layers(handler)
    if handler is None:
        return found
    # Flask-RESTful and RESTX apply these at each request. We do it once, to see what they add.
    decorators = getattr(kind, "method_decorators", None) or ()
    if isinstance(decorators, Mapping):
        decorators = decorators.get(method.lower(), ())
    for decorator in decorators:
        stand_in = wraps(handler)(lambda *_args, **_kwargs: None)
        # A decorator that reads the request fails in this empty context. Its guard still runs when
        # the request calls it.
        with suppress(Exception):
            found += layers(Context().run(decorator, stand_in))
    return found


def _called_by(stack: list[Any], classes: list[type]) -> Iterator[Any]:
    """The guarded functions and methods, inherited ones too, that a view's body calls."""
    known = set(map(id, stack))
    for function in stack:
        if not isinstance(function, FunctionType) or own(function, "__wrapped__"):
            continue
        names = function.__code__.co_names
        methods = [own(c, name) for kind in classes for c in kind.__mro__ for name in names]
        yield from (method for method in methods if method is not None and id(method) not in known)
        for name, helper in named_by(function).items():
            if id(helper) not in known and _enforced(layers(helper)) and calls(function, name):
                yield helper


def _is_cache(layer: Any) -> bool:
    """Flask-Caching's ``cached`` and ``memoize``, ``functools.cache`` and cachetools."""
    return any(own(layer, name) for name in ("uncached", "cache_parameters", "cache_key"))


def _is_cors(layer: Any) -> bool:
    return defined_in(layer) == ("flask_cors.decorator", "cross_origin")


def _requires_sign_in(layer: Any) -> bool:
    return defined_in(layer) in _SIGN_IN_DECORATORS and not closure(layer).get("optional")
