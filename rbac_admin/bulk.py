"""Work on hundreds of thousands of records at once."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Records form no cycles, yet the collector rescans them all again and again as they pile up.

    That takes up to half the time of a large load. Whoever paused it resumes it, so overlapping
    calls in other threads can only end the pause early.
    """
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
