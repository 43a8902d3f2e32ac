"""Pausing the garbage collector must never leave the host's process without one."""

import gc
import os
import sys
from threading import Thread

import pytest

from rbac_admin.support.bulk import collector_paused


def test_a_pause_that_ends_as_another_begins_leaves_the_collector_on(monkeypatch):
    first, is_enabled = collector_paused(), gc.isenabled
    first.__enter__()

    def overtaken():
        seen = is_enabled()
        first.__exit__(None, None, None)
        return seen

    with monkeypatch.context() as patch:
        patch.setattr(gc, "isenabled", overtaken)
        with collector_paused():
            pass
    left_on = gc.isenabled()
    gc.enable()
    assert left_on


def test_a_host_that_turned_it_off_keeps_it_off(rbac):
    gc.disable()
    try:
        with rbac.change() as change:
            change.add_role("clerk")
        assert not gc.isenabled()
    finally:
        gc.enable()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="there is no fork")
def test_a_process_that_is_forked_during_a_pause_collects():
    statuses = []

    def fork():
        if (child := os.fork()) == 0:
            os._exit(0 if gc.isenabled() else 1)
        statuses.append(os.waitpid(child, 0)[1])

    with collector_paused():
        thread = Thread(target=fork)
        thread.start()
        thread.join()
    assert statuses == [0]
