"""Looking through decorators, with or without ``functools.wraps``, to what they wrap."""

import dis
import inspect
from contextlib import suppress
from functools import partial
from itertools import pairwise
from types import CellType, CodeType, FunctionType, MethodType
from typing import Any

from werkzeug.local import LocalProxy


def layers(view: Any) -> list[Any]:
    """A callable and everything that it wraps, outermost first."""
    found: dict[int, Any] = {}
    waiting = [view]
    while waiting:
        layer = waiting.pop()
        if _could_be_a_view(layer) and id(layer) not in found:
            found[id(layer)] = layer
            waiting += _wrapped_by(layer)
    return list(found.values())


def own(layer: Any, name: str, default: Any = None) -> Any:
    """An attribute of the object itself: none of its class's, and no ``__getattr__`` is run."""
    return getattr(layer, "__dict__", {}).get(name, default)


def closure(function: FunctionType) -> dict[str, Any]:
    """The variables that a nested function takes from those around it."""
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # Not assigned yet.
            found[name] = cell.cell_contents
    return found


def rewrapped(wrapper: FunctionType, function: Any) -> FunctionType | None:
    """A copy of a decorator's wrapper, around another function. None if it holds no function."""
    wrapped = own(wrapper, "__wrapped__")
    names = {name for name, held in closure(wrapper).items() if held is wrapped}
    if wrapped is None or not names:
        return None
    cells = zip(wrapper.__code__.co_freevars, wrapper.__closure__ or (), strict=True)
    swapped = tuple(CellType(function) if name in names else cell for name, cell in cells)
    return FunctionType(wrapper.__code__, wrapper.__globals__, closure=swapped)


def defined_in(layer: Any) -> tuple[str, str]:
    """The module and top-level name that a function's code comes from, whatever it was renamed."""
    if not isinstance(layer, FunctionType):
        return "", ""
    name = layer.__code__.co_qualname.partition(".<locals>")[0]
    return layer.__globals__.get("__name__", ""), name


def named_by(function: FunctionType) -> dict[str, Any]:
    """The global and enclosed callables that a function's code mentions."""
    found = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    found |= closure(function)
    return {name: value for name, value in found.items() if _could_be_a_view(value)}


def calls(function: FunctionType, name: str) -> bool:
    """Whether the code has ``name(...)``, and not only, say, ``cache.delete_memoized(name)``."""

    def start(step: dis.Instruction) -> object:
        return step.positions and (step.positions.lineno, step.positions.col_offset)

    steps = list(dis.get_instructions(function))
    starts_of_calls = {start(step) for step in steps if step.opname.startswith("CALL")}
    return any(
        step.argval == name
        and start(step) in starts_of_calls
        and following.opname not in ("LOAD_ATTR", "LOAD_METHOD")
        for step, following in pairwise(steps)
    )


def _could_be_a_view(value: Any) -> bool:
    # By type(), since isinstance would ask a proxy for its object.
    return callable(value) and not issubclass(type(value), type | LocalProxy)


def _wrapped_by(layer: Any) -> list[Any]:
    if isinstance(layer, MethodType):
        return [layer.__func__]
    if isinstance(layer, partial):
        return [*layer.args, layer.func]
    wrapped = own(layer, "__wrapped__")
    if isinstance(layer, FunctionType):
        return _decorated_by(layer) if wrapped is None else [wrapped]
    if wrapped is None and hasattr(type(layer), "__wrapped__"):
        wrapped = layer.__wrapped__  # A proxy, such as wrapt's.
    if wrapped is not None:
        return [wrapped]
    # An instance of a decorator class keeps the function in an attribute.
    held = getattr(layer, "__dict__", {}).values()
    kinds = (FunctionType, MethodType, partial, type(layer))
    call = [layer.__call__] if isinstance(layer.__call__, MethodType) else []
    return [*call, *(value for value in held if type(value) in kinds)]


def _decorated_by(function: FunctionType) -> list[Any]:
    """What a wrapper that does not use ``functools.wraps`` was given to wrap.

    That is a parameter of the function around it. A view in an app factory also encloses the
    factory's other views, but as local variables, and their guards are not its own.
    """
    enclosed = {name: held for name, held in closure(function).items() if _could_be_a_view(held)}
    if not enclosed:
        return []
    parameters = _parameters_around(function)
    if parameters is None:
        passes_all_on = function.__code__.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
        return list(enclosed.values()) if passes_all_on else []
    # Those further out are the decorator's options, such as a view to fall back on.
    nearest = next((names for names in parameters if enclosed.keys() & names), set())
    return [held for name, held in enclosed.items() if name in nearest]


def _parameters_around(function: FunctionType) -> list[set[str]] | None:
    """The parameters of each enclosing function, nearest first; None if they cannot be found."""
    first, *rest = defined_in(function)[1].split(".")
    top = function.__globals__.get(first)
    for name in rest:
        top = inspect.getattr_static(top, name, None)
    with suppress(ValueError):
        top = inspect.unwrap(top) if _could_be_a_view(top) else top  # type: ignore[arg-type]
    if type(top) is not FunctionType:
        return None
    return _parameters_between(top.__code__, function.__code__)


def _parameters_between(outer: CodeType, inner: CodeType) -> list[set[str]] | None:
    if outer is inner:
        return []
    for code in outer.co_consts:
        if isinstance(code, CodeType) and (found := _parameters_between(code, inner)) is not None:
            return [*found, set(outer.co_varnames[: outer.co_argcount + outer.co_kwonlyargcount])]
    return None
