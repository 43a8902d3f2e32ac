"""Getting the result of a host's function that may be async, from code that is not."""

import sys
from collections.abc import Awaitable
from contextvars import copy_context
from types import CoroutineType
from typing import Any

from werkzeug.local import LocalProxy


def is_pending(value: object) -> bool:
    """Whether it is a coroutine, a future or the like, which only stands for a result to come."""
    kind = type(value)
    if kind is CoroutineType:
        return True
    # A proxy has every special method, whatever it stands for.
    if isinstance(value, LocalProxy):
        return is_pending(value._get_current_object())
    return hasattr(kind, "__await__")


async def awaited(value: Awaitable[Any]) -> object:
    """The final result, even of an async function that returns another's coroutine."""
    result = await value
    # The rows of some async ORMs can be awaited, and give themselves.
    return await awaited(result) if result is not value and is_pending(result) else result


def resolved(value: object) -> object:
    """A plain value as it is, or the result of an awaitable, which sees Flask's contexts."""
    return _run(value) if is_pending(value) else value


def is_in_event_loop() -> bool:
    try:
        return "asyncio" in sys.modules and bool(sys.modules["asyncio"].get_running_loop())
    except RuntimeError:
        return False


def _run(value: Any) -> object:
    # They are slow to import, and most apps have nothing async.
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    def on_a_new_loop() -> object:
        # With a factory, the runner leaves the thread's own event loop as it was.
        with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
            return runner.run(awaited(value))

    if is_in_event_loop():
        # This thread's loop is busy with our caller, and a thread runs only one.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(copy_context().run, on_a_new_loop).result()
    return on_a_new_loop()
