"""What guards each route: the marks that the decorators leave, and reading them back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from flask import Flask

# On a wrapper: the guards that run when it is called. ``functools.wraps`` carries it outwards.
ENFORCED = "_rbac_enforced"
# On a wrapped function: the guards put around it. If it is routed itself, they would be skipped.
WRAPPED_BY = "_rbac_wrapped_by"
# On a blueprint.
PROTECTED_BY = "_rbac_protected_by"
PUBLIC = "_rbac_public"

# The name of a view argument, or a callable that is given the view's arguments.
Argument = str | Callable[..., object] | None


@dataclass(frozen=True, eq=False)
class Guard:
    """With no keys it asks only for a signed-in, enabled user."""

    keys: tuple[str, ...]
    any_key: bool = False
    domain: Argument = None
    obj: Argument = None
    any_object: bool = False

    def __str__(self) -> str:
        return (" or " if self.any_key else " and ").join(self.keys) or "signed in"


class Route(NamedTuple):
    rule: str
    endpoint: str
    methods: tuple[str, ...]
    guards: tuple[Guard, ...]
    public: bool

    @property
    def unguarded(self) -> bool:
        return not self.guards and not self.public


def is_public(view: Any, method: str) -> bool:
    return any(getattr(part, PUBLIC, False) for part in _parts(view, method))


def _parts(view: Any, method: str) -> list[Any]:
    """A view, and for a class-based one the methods that serve the request."""
    view_class = getattr(view, "view_class", None)
    name = "get" if method == "HEAD" and not hasattr(view_class, "head") else method.lower()
    return [view, getattr(view_class, "dispatch_request", None), getattr(view_class, name, None)]


def guards_outside(app: Flask, endpoint: str, method: str) -> list[Guard]:
    """The guards of an endpoint that calling its view would not run."""
    view = app.view_functions.get(endpoint)
    found = [g for g in getattr(view, WRAPPED_BY, ()) if g not in getattr(view, ENFORCED, ())]
    protecting: list[Guard] = []
    while endpoint := endpoint.rpartition(".")[0]:
        protecting += getattr(app.blueprints.get(endpoint), PROTECTED_BY, ())
    return found if not protecting or is_public(view, method) else protecting + found


def routes(app: Flask) -> Iterator[Route]:
    """Each route, split by method where a class-based view guards its methods differently."""
    for rule in sorted(app.url_map.iter_rules(), key=lambda rule: (rule.rule, rule.endpoint)):
        view = app.view_functions.get(rule.endpoint)
        methods = set(rule.methods or ["GET"])
        methods -= {"HEAD"} if "GET" in methods else set()
        methods -= {"OPTIONS"} if getattr(rule, "provide_automatic_options", False) else set()
        alike: dict[tuple[tuple[Guard, ...], bool], list[str]] = {}
        for method in sorted(methods):
            guards = guards_outside(app, rule.endpoint, method)
            guards += [g for part in _parts(view, method) for g in getattr(part, ENFORCED, ())]
            public = is_public(view, method) or _serves_static_files(app, rule.endpoint)
            alike.setdefault((tuple(dict.fromkeys(guards)), public and not guards), []).append(
                method
            )
        for (own_guards, public), own_methods in alike.items():
            yield Route(rule.rule, rule.endpoint, tuple(own_methods), own_guards, public)


def _serves_static_files(app: Flask, endpoint: str) -> bool:
    blueprint, _dot, name = endpoint.rpartition(".")
    return name == "static" and app.blueprints.get(blueprint, app).has_static_folder


def declared_keys(app: Flask) -> set[str]:
    return {key for route in routes(app) for guard in route.guards for key in guard.keys}
