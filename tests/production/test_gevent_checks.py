"""Checks in a gevent worker, which patches ``threading`` after the app was preloaded."""

import os
from concurrent.futures import ThreadPoolExecutor
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.support import servers

APP = """
import os, time
from sqlalchemy import Engine, event
from tests.support.hosts import Host

host = Host(os.environ["RBAC_DATABASE_URL"])
app = host.app

@event.listens_for(Engine, "do_execute")
def let_other_greenlets_run(*_statement):
    time.sleep(0.001)

@app.get("/")
def revision():
    return f"{host.rbac.snapshot().revision} {host.rbac.can('ann', 'read:rbac')}"
"""


@pytest.mark.slow
@pytest.mark.unmigrated
def test_requests_that_arrive_together_are_all_answered(
    any_host, database_url, tmp_path, monkeypatch
):
    (tmp_path / "shop.py").write_text(APP)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    options = ("-k", "gevent", "--preload", "--graceful-timeout", "1")
    with servers.gunicorn(database_url, tmp_path, *options, app="shop:app") as address:

        def get(_caller):
            with build_opener(ProxyHandler({})).open(address, timeout=60) as reply:
                return reply.read().decode()

        def together():
            with ThreadPoolExecutor(8) as pool:
                return set(pool.map(get, range(8)))

        assert together() == {"0 False"}  # These migrate, and load the policy.
        any_host.apply(rules=[{"to": "user:ann", "allow": "read:rbac"}])
        assert together() == {"1 True"}
