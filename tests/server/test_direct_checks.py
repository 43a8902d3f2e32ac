"""``serve`` answers ordinary checks without Flask. Both ways in must say the same."""

import asyncio
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from unittest import mock

import pytest
from flask import request, request_started

from rbac_admin import check_denied
from rbac_admin.server import direct_checks
from rbac_admin.server.bridge import Bridge
from rbac_admin.server.direct_checks import DirectChecks
from rbac_admin.support import clock

PATH = "/api/v1/check"
READ = {"user": "ann", "permission": "read:doc"}
# The direct way answers each of these.
ORDINARY = [
    READ,
    {"user": "bob", "permission": "read:doc", "object": {"id": 7, "tags": [1]}, "domain": "app:M"},
    {"user": None, "permission": "read:doc", "any_object": True},
    {"user": 7, "permission": "no:such"},
    {"user": "ann", "method": "GET", "path": "/nowhere?secret"},
    b"\xef\xbb\xbf" + json.dumps(READ).encode(),
]
BAD = [
    *(b"", b"{", b"[]", b"\xff", b"[" * 500, b'{"user": "a", "user": "b", "permission": "a:b"}'),
    *({**READ, **more} for more in ({"explain": True}, {"domian": 1}, {"permission": "read"})),
    *({**READ, **more} for more in ({"user": "a\0"}, {"domain": "bare"}, {"object": "doc:1"})),
    {"permission": "read:doc"},
    {**READ, "object": {"text": "x" * 5000}},
]


class Door:
    def __init__(self, site, direct, *, may_wait=False):
        checks = DirectChecks(site.installation) if direct else None
        self.bridge = Bridge(site.app, 2, 2**20, {PATH}, checks, may_wait=may_wait)
        self.token = site.shop

    async def post(self, body=READ, method="POST", query=b"", **headers):
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        headers = {
            "authorization": f"Bearer {self.token}",
            "content_type": "application/json",
            "content_length": str(len(data)),
            **headers,
        }
        scope = {"method": method, "raw_path": PATH.encode(), "query_string": query}
        scope |= {"http_version": "1.1", "server": ("localhost", 80), "client": ("127.0.0.1", 1)}
        scope["headers"] = [(n.replace("_", "-").encode(), v.encode()) for n, v in headers.items()]
        sent = []

        async def receive():
            return {"type": "http.request", "body": data}

        async def send(message):
            sent.append(message)

        await self.bridge(scope, receive, send)
        return sent[0]["status"], sorted(sent[0]["headers"]), json.loads(sent[1]["body"])


def on_a_loop(work):
    """In a thread of its own, since a browser test may have left a loop running in this one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, work).result(120)


@pytest.fixture
def site(make_standalone, monkeypatch):
    monkeypatch.setattr(direct_checks, "_THROUGH_FLASK_EVERY", 3600)
    site = make_standalone(RBAC_PROXY_COUNT=1)
    for user in ("shop", "other"):
        site.add_account(user, None, service=True)
    site.apply(
        permissions=["read:doc"],
        rules=[{"to": "user:shop", "allow": "check:rbac"}, {"to": "user:ann", "allow": "read:doc"}],
    )
    site.shop = site.token("shop")
    return site


@pytest.fixture
def door_to(site):
    doors = []

    def make(**options):
        doors.append(Door(site, **options))
        on_a_loop(doors[-1].post())  # The first call is Flask's.
        return doors[-1]

    yield make
    for door in doors:
        door.bridge.close()


@pytest.mark.parametrize("may_wait", [False, True])
def test_both_ways_give_the_same_replies_and_denials(site, door_to, may_wait, advance):
    expired = site.token("shop", expires=clock.now() + timedelta(seconds=60))
    advance(61)
    tokens = (f"Bearer {one}" for one in (site.token("other"), expired, "rbac_x", f" {site.shop}"))
    calls = [
        {"body": body, "x_request_id": "r1", "x_forwarded_proto": "https"} for body in ORDINARY
    ]
    calls += [{"body": body} for body in BAD]
    calls += [{"authorization": one} for one in (*tokens, f"bearer {site.shop}", "Basic x")]
    calls += [{"content_type": "text/plain"}, {"query": b"a=1"}, {"method": "PUT"}]
    calls += [{"cookie": "rbac_session=x"}]
    doors, seen = [door_to(direct=direct, may_wait=may_wait) for direct in (False, True)], []
    for door in doors:
        denials, by_flask = [], []
        with (
            check_denied.connected_to(lambda _app, denial, to=denials: to.append(denial)),
            request_started.connected_to(lambda _app, to=by_flask: to.append(request.path)),
        ):
            replies = [on_a_loop(door.post(**call)) for call in calls]
        seen.append((replies, denials, len(by_flask)))
    (replies, denials, by_flask), direct = seen
    assert direct == (replies, denials, by_flask - len(ORDINARY))
    assert {status for status, *_rest in replies} == {200, 400, 401, 403, 405, 415}
    assert (denials[0]["caller"], denials[0]["request_id"]) == ("shop", "r1")


def test_callers_share_a_read_but_only_one_that_starts_after_they_arrive(
    site, door_to, monkeypatch
):
    door, reading, go_on = door_to(direct=True, may_wait=True), threading.Event(), threading.Event()
    latest = site.installation.latest

    def slow_to_return():
        state = latest()
        reading.set()
        go_on.wait(60)
        return state

    async def callers():
        early = asyncio.create_task(door.post())
        await asyncio.to_thread(reading.wait, 60)
        with site.change() as change:
            change.revoke("user:ann", "read:doc")
        late = [asyncio.create_task(door.post()) for _caller in range(20)]
        await asyncio.sleep(0)
        go_on.set()
        return [body["allowed"] for *_head, body in await asyncio.gather(early, *late)]

    database = site.installation.database
    monkeypatch.setattr(site.installation, "latest", slow_to_return)
    with mock.patch.object(database, "read_quickly", wraps=database.read_quickly) as read:
        assert on_a_loop(callers()) == [True] + [False] * 20
    assert sum("rbac_tokens" in call.args[0] for call in read.call_args_list) == 2


def test_a_revoked_token_stops_at_once(site, door_to):
    door = door_to(direct=True)
    assert on_a_loop(door.post())[0] == 200
    site.app.test_cli_runner().invoke(args=["rbac", "token", "revoke", site.shop])
    assert on_a_loop(door.post())[0] == 401


@pytest.mark.parametrize("how", ["hook", "middleware"])
def test_what_someone_adds_to_the_app_is_not_bypassed(site, door_to, how):
    app, inner = site.app, site.app.wsgi_app
    if how == "hook":
        app.before_request(lambda: ({"allowed": None}, 418))
    else:
        app.wsgi_app = lambda environ, start: inner({**environ, "HTTP_AUTHORIZATION": ""}, start)
    assert on_a_loop(door_to(direct=True).post())[0] == {"hook": 418, "middleware": 401}[how]
