import time

import pytest


@pytest.fixture
def wait(monkeypatch):
    """Stops the clock, so that no code expires by chance. ``wait(seconds)`` moves it on."""
    now = [time.time()]
    monkeypatch.setattr(time, "time", lambda: now[0])
    return lambda seconds: now.append(now.pop() + seconds)
