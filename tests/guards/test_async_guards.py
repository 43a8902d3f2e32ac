"""A guard's ``obj`` and ``domain`` may be async, and are always awaited."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from flask import Blueprint, abort, g, request

from rbac_admin import InvalidCheck, require
from rbac_admin.support.awaiting import resolved
from tests.support.redirects import MOVED

KEY = "read:ticket"


async def fetch(id):
    await asyncio.sleep(0)
    assert request.view_args == {"id": id}
    return {"id": id, "owner": {1: "ann", 2: "bob"}.get(id) or abort(404)}


async def fetch_twice_removed(id):
    return fetch(id)


LOADERS = {
    "async": fetch,
    "lambda": lambda id: fetch(id),
    "nested": fetch_twice_removed,
}


def in_a_thread(function, *args):
    """Playwright leaves an event loop running in the main thread, and async views need it."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *args).result()


def statuses(client, *ids):
    return [in_a_thread(client.get, f"/{id}").status_code for id in ids]


def allow_own(host):
    with host.app.app_context(), host.rbac.change() as change:
        change.add_scope("own", match=[{"resource": "ticket", "field": "owner", "is": "user"}])
        change.allow("signed-in", KEY, objects="own")


@pytest.mark.parametrize("place", ["async view", "sync view", "above the route", "protect"])
@pytest.mark.parametrize("loader", LOADERS)
def test_the_object_is_awaited(host, place, loader):
    async def view(id):
        return "Ticket"

    tickets, guard = Blueprint("tickets", __name__), require(KEY, obj=LOADERS[loader])
    route = tickets.get("/<int:id>", endpoint="ticket")
    if place == "protect":
        host.rbac.protect(tickets, KEY, obj=LOADERS[loader])
        route(view)
    elif place == "above the route":
        guard(route(view))
    else:
        route(guard(view if place == "async view" else lambda id: "Ticket"))
    host.app.register_blueprint(tickets)
    allow_own(host)
    assert statuses(host.client("ann"), 1, 2, 3) == [200, 403, 404]
    # A visitor is not told which tickets exist.
    assert statuses(host.client(), 1, 3) == [MOVED, MOVED]


def test_each_loader_runs_once_on_the_views_loop_and_a_deny_in_the_domain_holds(host):
    async def note(value):
        g.setdefault("loops", []).append(asyncio.get_running_loop())
        return value

    @host.app.get("/<int:id>")
    @require(KEY, domain=lambda id: note(f"desk:{id}"), obj=lambda id: note(id))
    async def ticket(id):
        assert g.loops == [asyncio.get_running_loop()] * 2
        return "Ticket"

    with host.app.app_context(), host.rbac.change() as change:
        change.allow("user:ann", KEY)
        change.deny("user:ann", KEY, domain="desk:2")
    assert statuses(host.client("ann"), 1, 2) == [200, 403]


def test_a_guarded_sync_helper_of_an_async_view(host):
    helper = require(KEY, obj=fetch)(lambda id: "Ticket")

    @host.app.get("/<int:id>")
    async def ticket(id):
        return helper(id)

    allow_own(host)
    assert statuses(host.client("ann"), 1, 2, 3) == [200, 403, 404]


def test_a_proxy_is_a_plain_value_and_a_row_may_await_to_itself(host):
    class Row:
        def __await__(self):
            yield from ()
            return self

    row = Row()
    with host.app.test_request_context():
        assert resolved(request) is request
        assert resolved(row) is row


def test_a_coroutine_is_never_taken_for_an_object(rbac):
    async def load():
        return {"id": 7}

    with closing(load()) as unawaited, pytest.raises(InvalidCheck, match="Await it"):
        rbac.can("ann", "read:rbac", obj=unawaited)


def test_an_async_wrapper_that_comes_after_the_first_request(host):
    @host.app.get("/<int:id>")
    @require(KEY, obj=fetch)
    async def ticket(id):
        return "ticket"

    allow_own(host)
    client = host.client("ann")
    assert statuses(client, 1, 2) == [200, 403]
    view = host.app.view_functions["ticket"]

    async def traced(id):
        return await view(id=id)

    host.app.view_functions["ticket"] = traced
    assert statuses(client, 1, 2) == [200, 403]
