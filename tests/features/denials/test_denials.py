"""A denial's record, how it is kept, and the way from a 403 to its reason."""

import logging
import re
import sqlite3
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect
from sqlalchemy import text

from rbac_admin import Denied, check_denied, require
from rbac_admin.features.denials import journal
from rbac_admin.store import batching
from tests.support import nested
from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.hosts import recorded_queries
from tests.support.screens import look

POLICY = {
    "version": 1,
    "permissions": ["read:order", "edit:order"],
    "users": [{"id": "bob", "name": "Bob Ray"}],
    "roles": [{"name": "root", "superuser": True}, {"name": "clerk"}, {"name": "trainee"}],
    "scopes": [
        {"name": "South", "match": [{"resource": "order", "field": "region", "in": ["south"]}]},
        {"name": "Big", "match": [{"resource": "order", "field": "total", "in": ["900"]}]},
    ],
    "rules": [
        {"to": "role:clerk", "allow": ["read:order", "edit:order"]},
        {"to": "role:trainee", "deny": "edit:order", "objects": "South"},
        {"to": "user:other", "allow": "edit:order", "objects": "Big"},
        {"to": "user:service", "allow": "check:rbac"},
    ],
    "assignments": [
        {"to": "user:ann", "role": "root"},
        {"to": "user:bob", "role": "clerk"},
        {"to": "user:bob", "role": "trainee"},
    ],
}
JSON = {"Accept": "application/json"}


def shop_on(host):
    def order(id):
        return SimpleNamespace(id=id, region="south", total=900, card="4111")

    @host.app.get("/orders/<int:id>")
    @require("edit:order", obj=order)
    def edit(id):
        return "ok"

    @host.app.get("/ensured")
    def ensured():
        host.rbac.ensure("bob", "edit:order", obj=order(1))

    return host.apply(POLICY)


@pytest.fixture
def site(make_host):
    return shop_on(make_host(RBAC_RECORD_DENIALS=True))


def stored(host):
    """Each row's user and count, once all is written."""
    with host.app.app_context():
        host.rbac.shutdown()
        query = text("SELECT user_id, times, record FROM rbac_denials ORDER BY user_id, times")
        return host.db.session.execute(query).all()


def refuse(host, user, key="edit:order", **about):
    with host.app.app_context(), pytest.raises(Denied) as caught:
        host.rbac.ensure(user, key, **about)
    return caught.value.reference


def why(host, reference):
    return look(host.client("ann"), "/rbac/search", q=reference).follow(f"Denial {reference}")


def test_the_log_and_the_signal_have_all_that_is_needed_to_ask_again(standalone, caplog):
    standalone.apply(POLICY)
    headers = {"Authorization": f"Bearer {standalone.token('service')}", "X-Request-ID": "r-1"}
    order = {"id": 7, "region": "south", "total": 900, "card": "4111"}
    check = {"user": "bob", "permission": "edit:order", "domain": "shop:a\nb", "object": order}
    heard = []
    with (
        caplog.at_level(logging.INFO, "rbac_admin.denials"),
        check_denied.connected_to(lambda _app, denial: heard.append(denial), standalone.app),
    ):
        standalone.client().post("/api/v1/check", json=check, headers=headers)
    [record] = [r for r in caplog.records if r.name == "rbac_admin.denials"]
    facts = record.rbac
    assert heard == [facts]
    assert "\n" not in record.getMessage()
    with standalone.app.app_context():
        assert facts == {
            "user": "bob",
            "permission": "edit:order",
            "reason": "denied",
            "revision": standalone.rbac.snapshot().revision,
            "endpoint": "rbac_api.check",
            "domain": "shop:a\nb",
            "domains": ["shop:a\nb"],
            "object": {"id": 7, "region": "south"},
            "any_object": False,
            "caller": "service",
            "real_user": None,
            "request_id": "r-1",
            "reference": facts["reference"],
        }
        again = standalone.rbac.explain(
            "bob", "edit:order", domain=facts["domain"], obj=facts["object"]
        )
    assert again.reason == "denied"
    page = look(standalone.client("ann"), "/audit/denials/show", reference=facts["reference"])
    assert "r-1" in page.text


def test_repeats_fold_across_workers_and_show_wherever_people_look(make_host, database_url):
    workers = [shop_on(make_host(database_url, RBAC_RECORD_DENIALS=True)) for _ in range(2)]
    replies = [
        client.get("/orders/7", headers={**JSON, "X-Request-ID": str(number)})
        for client in [worker.client("bob") for worker in workers]
        for number in range(10)
    ]
    [reference] = {reply.json["reference"] for reply in replies}
    stored(workers[1])
    admin = workers[0].client("ann")
    for path in ("users/show?id=bob", "audit/events", "audit/denials"):
        page = look(admin, f"/rbac/{path}")
        assert "20 times" in page.text
        assert reference in page.follow("Why?").text
    assert "Why?" not in look(admin, "/rbac/audit/denials", user="ann").text
    assert reference in admin.get(f"/rbac/search/suggest?q=Reference: {reference.lower()}").text
    [row] = stored(workers[0])
    assert not re.search("4111|total", row.record)
    with workers[0].app.app_context(), workers[0].rbac.change() as change:
        change.remove_user("bob")
    assert stored(workers[0]) == []


def test_every_403_carries_a_reference_and_is_counted_once(site):
    with site.app.app_context(), site.rbac.change() as change:
        change.add_user("gone", enabled=False)
    nginx = {"X-Original-Method": "GET", "X-Original-URI": "/nowhere"}
    for user, path, headers, told in [
        ("bob", "/orders/7", {}, "A rule denies it"),
        ("bob", "/ensured", {}, "A rule denies it"),
        ("bob", "/ensured", JSON, "A rule denies it"),
        ("bob", "/rbac/roles", {}, "No rule allows it"),
        ("gone", "/rbac/me", {}, "The user is disabled"),
        ("bob", "/rbac/api/v1/authorize", nginx, "No URL permission covers it"),
    ]:
        reply = site.client(user).get(path, headers=headers)
        assert reply.status_code == 403
        assert told in why(site, re.search(r"eference\W+([0-9A-F]{12})", reply.text)[1]).text
    assert site.client().get("/orders/7").status_code == 302  # Only asked to sign in.
    assert sum(row.times for row in stored(site)) == 6


def test_then_goes_by_the_clock_and_the_ancestors_of_that_time(make_host, advance):
    tree = nested.plant(host := make_host(RBAC_RECORD_DENIALS=True))
    host.apply(
        rules=[{"to": "user:ann", "allow": "*:rbac"}],
        assignments=[{"to": "user:bob", "role": "viewer", "domain": "project:7"}],
    )
    reference = refuse(host, "bob", "read:doc", obj=43)
    with host.app.app_context():
        host.db.session.get(tree.Doc, 43).folder_id = 3
        host.db.session.commit()
    page = why(host, reference).text
    assert "folder:5 project:8 org:2" in page
    assert re.search("As it was then Denied.*As it is today Allowed", page)

    with host.app.app_context(), host.rbac.change() as change:
        ends = host.rbac.snapshot()._state().now().replace(year=2999)
        change.deny("user:bob", "read:doc", expires=ends)
    reference = refuse(host, "bob", "read:doc", any_object=True, domain="project:7")
    advance(1000 * 366 * 86400)
    assert re.search("As it was then Denied.*As it is today Allowed", why(host, reference).text)


def test_a_flood_takes_bounded_rows_and_no_writes_in_the_request(
    make_host, database_url, monkeypatch
):
    site = shop_on(make_host(database_url, RBAC_RECORD_DENIALS=True))
    monkeypatch.setattr(batching, "WRITE_AFTER", 600)
    limits = {"MAX_WAITING": 12, "MAX_WAITING_EACH": 4, "MAX_ROWS": 20, "MAX_ROWS_EACH": 6}
    for name, limit in limits.items():
        monkeypatch.setattr(journal, name, limit)
    first = refuse(site, "early")
    with recorded_queries() as queries:
        references = [refuse(site, "flood", obj=number) for number in range(100)]
    assert [query for query in queries if "rbac_denials" in query] == []
    assert [row.times for row in stored(site)] == [1, 1, 1, 1, 1, 96]
    assert "only counted" in why(site, references[-1]).text

    for number in range(100, 120):
        refuse(site, "flood", obj=number)
    assert len(stored(site)) == 1 + 6
    assert "early" in why(site, first).text

    for batch in range(2):
        for number in range(30):
            refuse(site, f"user{batch}-{number}")
        rows = stored(site)
    assert (len(rows), rows[0][:2]) == (20, ("", 2 * 18))


def test_a_locked_database_delays_no_refusal_and_loses_none(site, tmp_path):
    client = site.client("bob")
    with closing(sqlite3.connect(tmp_path / "host.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        assert {client.get("/orders/7").status_code for _ in range(3)} == {403}
    assert [row[:2] for row in stored(site)] == [("bob", 3)]


def test_what_the_host_gets_wrong_never_changes_a_refusal(site, caplog):
    class Broken:
        id = "\0\ud800" * 1000

    def fail(_app, denial):
        raise RuntimeError

    with check_denied.connected_to(fail, site.app):
        assert site.client("bob").get("/orders/7").status_code == 403
        assert "No rule allows it" in why(site, refuse(site, "eve", obj=Broken())).text
    assert "A receiver of check_denied failed" in caplog.text


def test_in_memory_they_are_written_when_someone_looks(make_host):
    site = shop_on(make_host("sqlite://", RBAC_RECORD_DENIALS=True))
    assert "No rule allows it" in why(site, refuse(site, "eve")).text


def test_a_host_keeps_none_unless_asked_and_nothing_starts_before_a_refusal(host, make_host):
    before = set(threading.enumerate())
    reply = shop_on(host).client("bob").get("/orders/7", headers=JSON)
    assert "reference" not in reply.json
    assert host.client("ann").get("/rbac/audit/denials").status_code == 404
    keeping = shop_on(make_host(RBAC_RECORD_DENIALS=True))
    assert keeping.client("ann").get("/orders/7").text == "ok"
    assert "Nobody was refused" in look(keeping.client("ann"), "/rbac/audit/denials").text
    assert set(threading.enumerate()) <= before
    assert stored(host) == []


def test_an_administrator_gets_from_the_reference_to_the_original_reason(
    site, serve, new_page, expected_errors
):
    expected_errors += ["status of 403", "favicon.ico"]
    address, bob, ann = serve(site.app), new_page(), new_page()
    bob.goto(f"{address}/login?user=bob&next=/orders/7")
    reference = re.search(r"Reference: (\w+)", bob.inner_text("body"))[1]
    with site.app.app_context(), site.rbac.change() as change:
        change.remove_role("trainee")
        change.unassign("user:bob", "clerk")

    ann.goto(f"{address}/login?user=ann")
    ann.get_by_role("search").first.locator("input").fill(reference)
    ann.get_by_role("option", name=f"Denial {reference}").click()
    then, today = (ann.get_by_role("region", name=name) for name in ("was then", "is today"))
    expect(then).to_contain_text(re.compile("Denied.*What decides.*trainee.*South", re.DOTALL))
    expect(today).not_to_contain_text("trainee")
    assert_accessible(ann)
    assert_fits_phone(ann)
    today.get_by_role("link", name="Give the role clerk").click()
    expect(ann).to_have_url(re.compile("role=clerk"))
