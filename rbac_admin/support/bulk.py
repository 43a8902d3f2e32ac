"""Work on hundreds of thousands of records at once."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

_pauses: set[object] = set()


@contextmanager
def collector_paused() -> Iterator[None]:
    """Records form no cycles, yet the collector rescans them all again and again as they pile up.

    That takes up to half the time of a large load. Only a caller that finds the collector running
    pauses it, and that caller resumes it. So a race can end a pause early, but never prolong it.
    """
    if not gc.isenabled():
        yield
        return
    _pauses.add(pause := object())
    try:
        gc.disable()
        yield
    finally:
        gc.enable()
        _pauses.discard(pause)


def _resume_in_child() -> None:
    """A fork does not copy the thread that would have ended the pause."""
    if _pauses:
        _pauses.clear()
        gc.enable()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_resume_in_child)
