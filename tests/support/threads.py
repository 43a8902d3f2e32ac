"""A pytest plugin that fails a test which leaves one of our threads running."""

import pytest

from rbac_admin.store import database, worker

# For a thread that has done its work and has yet to return.
_GRACE = 1


@pytest.fixture(autouse=True)
def _no_thread_is_left():
    """Set up before the test's own fixtures, and so torn down after they have closed their apps."""
    # The apps of a module's fixtures outlive the test by design. Their threads need not.
    shared, stuck = set(database._databases), set(worker._tasks)
    yield
    for owner in shared.intersection(task.database for task in worker._tasks - stuck):
        worker.stop_threads(owner, 30)
    leaked = [task for task in worker._tasks - stuck if not task.join(_GRACE)]
    for owner in {task.database for task in leaked} - {None}:
        worker.stop_threads(owner, 30)  # So that no later test fails for it.
    if leaked:
        names = ", ".join(sorted(task._thread.name for task in leaked))
        pytest.fail(f"Still running: {names}. Call rbac.shutdown() on each app that a test builds.")
