"""Stand-ins for our own functions, whose modules are imported only when they are needed."""

from collections.abc import Callable
from functools import cache, update_wrapper
from importlib import import_module
from typing import Any

from rbac_admin.route_guards.marks import DEFERRED


@cache
def stand_in(module: str, name: str) -> Callable[..., Any]:
    """Once it is called, or its guards are looked for, it is a plain wrapper of the function."""

    @cache
    def load() -> Any:
        function = getattr(import_module(module), name)
        update_wrapper(deferred, function)
        return function

    def deferred(*args: Any, **kwargs: Any) -> Any:
        return load()(*args, **kwargs)

    # Flask names an endpoint by these, and CSRFProtect and Flask-Limiter know a view by them.
    deferred.__module__, deferred.__name__, deferred.__qualname__ = module, name, name
    setattr(deferred, DEFERRED, load)
    return deferred
