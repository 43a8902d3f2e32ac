"""The lock to hold across a query."""

import os
import threading


class QueryLock:
    """A reentrant lock that suits whatever runs the requests: threads or greenlets.

    Under ``gunicorn -k gevent --preload`` an app is built before gevent patches ``threading``. A
    lock made then would block the whole worker while its holder waits for the database. So the
    real lock is made on first use, and again after a patch or a fork.
    """

    def __init__(self) -> None:
        self._locks: dict[tuple[int, object], threading.RLock] = {}

    def current(self) -> "threading.RLock":
        """The lock to take now, as in ``with lock.current():``."""
        key = os.getpid(), threading.Lock
        return self._locks.get(key) or self._locks.setdefault(key, threading.RLock())
