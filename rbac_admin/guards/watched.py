"""The proxy that replaces a view in ``app.view_functions`` once the app is serving."""

from collections.abc import Callable
from functools import update_wrapper
from inspect import iscoroutinefunction
from typing import Any

from flask import Flask


class Watched:
    """Calls ``serve(view, args, kwargs)``.

    Extensions know a view by its name or attributes, or keep it in a set. So this has the view's
    name and attributes, even those that it gets later, and is equal to it.
    """

    __slots__ = ("__dict__", "_serve")
    __wrapped__: Callable[..., Any]

    def __init__(self, view: Callable[..., Any], serve: Callable[..., Any]) -> None:
        update_wrapper(self, view, updated=())
        attributes = getattr(view, "__dict__", {}).items()
        own = {name: value for name, value in attributes if not _says_async(name)}
        vars(self).update(own, __wrapped__=view)
        self._serve = serve

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        return self._serve(self.__wrapped__, args, kwargs)

    def __getattr__(self, name: str) -> Any:
        view = vars(self).get("__wrapped__")
        if _says_async(name) and iscoroutinefunction(view):
            raise AttributeError(name)
        return getattr(view, name)

    def __eq__(self, other: object) -> bool:
        return self.__wrapped__ == other

    def __hash__(self) -> int:
        return hash(self.__wrapped__)


def _says_async(attribute: str) -> bool:
    """Whether the attribute marks a function as async. Flask would then await the reply again."""
    return attribute == "__code__" or "coroutine" in attribute


def view_of(app: Flask, endpoint: str) -> Any:
    """The view as the host gave it; None if there is none."""
    view = app.view_functions.get(endpoint)
    return view.__wrapped__ if type(view) is Watched else view
