"""Our background threads in a gevent worker, which patches ``threading`` after a preload."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.request import ProxyHandler, build_opener

import pytest

from rbac_admin.features.cleanup.feature import use_log
from rbac_admin.features.cleanup.last_use import last_uses
from tests.support import servers
from tests.support.dingtalk import DROP, FakeDingTalk
from tests.support.directory import eventually
from tests.support.receivers import hook_server

APP = """
import json, os, threading
from rbac_admin.features.cleanup.feature import use_log
from rbac_admin.features.directory.dingtalk.setup import dingtalk
from rbac_admin.installation import current
from rbac_admin.store import jobs, worker
from tests.support.hosts import Host
from tests.support.receivers import ask

settings = json.loads(os.environ["SETTINGS"])
host = Host(os.environ["RBAC_DATABASE_URL"], **settings)
app = host.app
with app.app_context():
    current().set_up()

@app.get("/use/<user>")
def use(user):
    host.rbac.ensure(user, "read:rbac")
    return "used"

@app.get("/flush")
def flush():
    return str(use_log().flush())

@app.get("/person")
def person():
    return dingtalk(current()).sync.source.person("dingtalk:ann").name

@app.get("/work")
def work():
    jobs.start(current().database, "pull", lambda progress: worker.pause(3600))
    return str(ask(host))

@app.get("/stop")
def stop():
    worker.stop_all(app)
    return " ".join(one.name for one in threading.enumerate() if one.name.startswith("rbac-"))
"""


@pytest.mark.slow
def test_they_start_stop_and_block_no_request(database_url, make_host, tmp_path, monkeypatch):
    rules = [{"to": "signed-in", "allow": "read:rbac"}]
    reader = make_host(database_url, RBAC_RECORD_USE=True).apply(rules=rules)
    users = [f"u{n}" for n in range(8)]
    (tmp_path / "shop.py").write_text(APP)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with closing(FakeDingTalk()) as ding, hook_server() as hook:
        ding.add_user("ann")
        ding.fail("gettoken", DROP, times=2)
        settings = ding.settings(RBAC_DINGTALK_RETRY_WAIT=0.2, RBAC_RECORD_USE=True)
        monkeypatch.setenv("SETTINGS", json.dumps(settings | hook.settings))
        options = ("-k", "gevent", "--preload", "--graceful-timeout", "10")
        with servers.gunicorn(database_url, tmp_path, *options, app="shop:app") as address:

            def get(path):
                with build_opener(ProxyHandler({})).open(address + path, timeout=30) as reply:
                    return reply.read().decode()

            def together(paths):
                with ThreadPoolExecutor(8) as pool:
                    return set(pool.map(get, paths))

            assert together(["/person"] * 8) == {"Ann"}
            assert together([f"/use/{user}" for user in users]) == {"used"}
            assert together(["/flush"] * 8) == {"True"}
            for notices in (1, 2):
                get("/work")
                eventually(lambda notices=notices: len(hook.calls) == notices)
                assert get("/stop") == ""
            get("/use/last")  # Only the worker's exit writes this one.
    with reader.app.app_context():
        assert all(last_uses(use_log(), [user]).get(user) for user in [*users, "last"])
