"""Requests through the pages, the API and a refusal."""

import pickle
from urllib.parse import parse_qs, urlsplit

import pytest

from rbac_admin import Denied, require
from rbac_admin.features.accounts.tokens import create_token
from rbac_admin.installation import current
from tests.support.access_requests import POLICY, add_deploy_page, ask
from tests.support.api import V1, caller, problem
from tests.support.hosts import recorded_queries
from tests.support.screens import look


def asked(firm, *arguments, **terms):
    with firm.app.app_context():
        return ask(firm.host.rbac.requests, *arguments, **terms).id


def arguments_of(url):
    return parse_qs(urlsplit(url).query)


def test_asking_approving_renewing_and_giving_back(firm):
    offers = firm.open("/me", "bob").card("Roles I can ask for")
    assert "Put a new version live" in offers.row("releaser")
    assert "At most 8 hours" in offers.row("releaser")
    form = offers.follow("Ask for releaser")
    assert "Say why" in form.press("Send the request")
    assert "Waiting" in form.press("Send the request", reason="Hotfix", duration="4h")
    waiting = firm.open("/managed", "olga").card("Requests waiting for you")
    page = waiting.follow("Decide request 1")
    assert all(text in page for text in ("Bob Ray", "Hotfix", "4 hours", "Put a new version live"))
    assert not firm.can("bob", "deploy:site")
    assert "The request was approved." in page.press("Approve")
    assert firm.can("bob", "deploy:site")
    assert "already saved" in page.press("Approve")
    assert "decided or cancelled already" in page.press("Approve", _drawn="another tab").problem
    held = firm.open("/me", "bob").card("My roles").row("releaser")
    assert "4 hours left" in held
    assert "never shortens" in held.follow("Ask for longer: releaser")
    assert "You gave back" in held.follow("Give it back: releaser").press("Give it back")
    assert not firm.can("bob", "deploy:site")
    assert "Request 1 was granted: asked in change" in firm.open("/audit")


def test_an_approver_sees_what_is_new_what_is_kept_and_what_is_lost(firm):
    firm.apply(
        assignments=[{"to": "user:bob", "role": role} for role in ("watcher", "buyer")],
        rules=[{"to": "role:releaser", "deny": "create:invoice"}],
    )
    page = firm.open("/requests/show", id=asked(firm))
    titles = ("What they would gain", "What else the role gives", "What they would lose")
    keys = [page.card(title).links("permissions/show") for title in titles]
    assert keys == [["deploy:site"], ["read:log"], ["create:invoice"]]


def test_a_hosts_user_with_no_record_asks_and_gets_the_role(firm):
    firm.apply(eligible=[{"to": "signed-in", "role": role} for role in ("releaser", "watcher")])
    page = firm.open("/requests/show", id=asked(firm, user="new"))
    assert page.follow("new").status == 200
    firm.open("/requests/show", "olga", id=1).press("Approve")
    asked(firm, "watcher", "newer")
    assert (firm.can("new", "deploy:site"), firm.can("newer", "read:log")) == (True, True)


def test_rejecting_and_cancelling(firm):
    page = firm.open("/requests/show", "olga", id=asked(firm))
    assert "Say why" in page.press("Reject")
    page.press("Reject", reason="After the freeze")
    assert "Rejected After the freeze" in firm.open("/me", "bob").card("My requests")
    own = firm.open("/requests/show", "bob", id=asked(firm))
    assert "Approve" not in own.controls
    assert "The request was cancelled." in own.press("Cancel the request")


def test_the_difference_shows_and_a_stale_page_approves_nothing(firm):
    page = firm.open("/requests/show", "olga", id=asked(firm))
    firm.apply(rules=[{"to": "role:releaser", "allow": "pay:invoice"}])
    again = page.press("Approve")
    assert "This is new: pay:invoice Pay an invoice" in again
    assert not firm.can("bob", "deploy:site")
    assert "was approved" in again.press("Approve")


def test_both_forms_show_a_violation_before_anyone_saves(firm):
    firm.apply(
        separations=[{"name": "Payments", "permissions": ["create:invoice", "pay:invoice"]}],
        assignments=[{"to": "user:bob", "role": "buyer"}],
    )
    assert "separation of duties" in firm.open("/me/requests/new", "bob", role="payer")
    assert "separation" not in firm.open("/me/requests/new", "eve", role="payer")
    id = asked(firm, "payer")
    owners, admins = (firm.open("/requests/show", by, id=id) for by in ("olga", "ann"))
    assert "separation of duties" in owners
    assert "Approve" not in owners.controls + admins.controls
    assert ("Payments" in admins, "buyer" in admins.card("What they have")) == (True, True)
    assert ("Payments" in owners, "buyer" in owners) == (False, False)


def test_nobody_else_sees_or_decides_a_request(firm):
    id = asked(firm)
    form = firm.open("/requests/show", "olga", id=id)
    token = firm.open("/me/requests/new", "eve", role="payer").values("csrf_token")[0]
    for page in ("/requests/show", "/me/requests/show"):
        assert firm.open(page, "eve", id=id).status == 404
    for path in ("requests/decide", "me/requests/cancel", "me/requests/give-back"):
        data = {"request": id, "decision": "approve", "csrf_token": token}
        assert firm.client("eve").post(f"/rbac/{path}", data=data).status_code == 404
    assert firm.open("/me/requests/new", "eve", role="root").status == 404
    assert "Approve" not in firm.open("/requests/show", "aud", id=id).controls
    assert "Choose Approve or Reject" in form.submit("requests/decide").problem
    assert not firm.can("bob", "deploy:site")


def test_the_side_bar_counts_once_for_each_revision(firm, advance):
    def link(user):
        html = firm.open("/me", user).html
        return html.partition('href="/rbac/requests"')[2].partition("</a>")[0]

    assert link("olga") == ""
    asked(firm), asked(firm, "payer")
    assert (">2<" in link("olga"), ">1<" in link("help"), link("eve")) == (True, True, "")
    with recorded_queries() as queries:
        assert ">2<" in firm.open("/me/requests/show", "olga").html
    assert len([query for query in queries if "rbac_requests" in query]) == 0
    advance(7 * 86400)
    assert link("olga") == ""


def test_with_nobody_eligible_nothing_shows_or_is_read(office):
    with recorded_queries() as queries:
        pages = [office.open("/me"), office.open("/me", "bob"), office.open("/roles", "bob")]
    assert [page for page in pages if "/requests" in page.html] == []
    assert [query for query in queries if "rbac_requests" in query] == []


@pytest.fixture
def site(make_office):
    firm = make_office(policy=POLICY)
    add_deploy_page(firm.app)
    firm.app.add_url_rule("/logs/<app>", "logs", require("read:log", domain="app")(lambda app: app))
    firm.app.add_url_rule("/drop", "drop", require("drop:database")(lambda: ""))
    firm.app.add_url_rule("/job", "job", lambda: firm.host.rbac.ensure("bob", "deploy:site"))
    firm.app.register_error_handler(403, lambda error: (error.request_url or "", 403))
    return firm


def test_a_hosts_403_has_the_address_only_where_a_role_would_help(site):
    bob = site.client("bob")
    url = bob.get("/deploy?site=a%20b").text
    assert arguments_of(url) == {"role": ["releaser"], "next": ["/deploy?site=a%20b"]}
    assert arguments_of(bob.get("/job").text)["role"] == ["releaser"]
    assert arguments_of(bob.post("/deploy").text) == {"role": ["releaser"]}
    assert bob.get("/deploy", json={}).json["request_url"] == "/rbac/me/requests/new?role=releaser"
    assert "request_url" not in bob.get("/drop", json={}).json
    assert bob.get("/drop").text == site.client("olga").get("/deploy").text == ""
    site.apply(rules=[{"to": "user:bob", "deny": "deploy:site"}])
    assert bob.get("/deploy").text == ""


def test_the_smallest_role_is_offered_in_the_domain_that_was_refused(site):
    form = look(site.client("bob"), site.client("bob").get("/logs/app:A").text)
    assert "releaser" in form.card("Other roles")
    done = form.press("Take the role", reason="An outage")
    assert (done.redirected_to, done.status) == ("/logs/app:A", 200)
    assert not site.can("bob", "read:log", domain="app:B")


@pytest.mark.parametrize("away", ["https://example.com/", "//example.com", "/\\example.com"])
def test_the_way_back_stays_on_this_site(firm, away):
    form = firm.open("/me/requests/new", "bob", role="watcher", next=away)
    assert form.press("Take the role", reason="An outage").redirected_to == "/rbac/me"


def test_denied_has_the_address_outside_a_request_too(firm, make_office):
    with firm.app.app_context(), pytest.raises(Denied) as caught:
        firm.host.rbac.ensure("bob", "deploy:site")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert copy.request_url == "/rbac/me/requests/new?role=releaser"
    worker = make_office(policy=POLICY, RBAC_PAGES=False)
    with worker.app.app_context(), pytest.raises(Denied) as caught:
        worker.host.rbac.ensure("bob", "deploy:site")
    assert caught.value.request_url is None


def test_an_allowed_request_looks_at_no_eligibility(site):
    site.apply(assignments=[{"to": "user:bob", "role": "releaser"}])
    bob = site.client("bob")
    with recorded_queries() as queries:
        assert bob.get("/deploy").status_code == 200
    assert [query for query in queries if "eligib" in query or "rbac_requests" in query] == []


def test_the_api(firm):
    bob, olga, eve = (caller(firm.host, user) for user in ("bob", "olga", "eve"))
    url, body = f"{V1}/requests", {"role": "releaser", "reason": "Hotfix", "duration": "90m"}
    for bad in ({"duration": "9h"}, {"duration": "soon"}, {"reason": ""}, {"user": "eve"}):
        assert next(iter(bad)) in problem(bob.post(url, json=body | bad), 400)
    problem(olga.post(url, json=body), 403)
    made = bob.post(url, json=body).json
    assert (made["id"], made["user"], made["state"], made["duration"]) == (
        1,
        "bob",
        "pending",
        "90m",
    )
    assert bob.get(url).json["requests"] == olga.get(url).json["requests"] == [made]
    assert eve.get(url).json["requests"] == olga.get(f"{url}?view=mine").json["requests"] == []
    for client in (bob, eve, caller(firm.host, "robot")):
        problem(client.post(f"{url}/1/approve"), 403)
    problem(olga.post(f"{url}/{2**70}/approve"), 404)
    firm.apply(rules=[{"to": "role:releaser", "allow": "pay:invoice"}])
    assert "pay:invoice" in problem(olga.post(f"{url}/1/approve"), 409)
    seen = {"seen_revision": olga.get(url).json["revision"]}
    assert olga.post(f"{url}/1/approve", json=seen).json["state"] == "approved"
    problem(olga.post(f"{url}/1/reject", json={"reason": "No"}), 409)
    assert firm.can("bob", "deploy:site")
    bob.post(f"{url}/1/give-back")
    assert not firm.can("bob", "deploy:site")
    bob.post(url, json=body)
    assert olga.post(f"{url}/2/reject", json={"reason": "No"}).json["state"] == "rejected"
    bob.post(url, json=body)
    assert bob.post(f"{url}/3/cancel").json["state"] == "cancelled"
    first = bob.get(f"{url}?limit=2").json
    rest = bob.get(f"{url}?before={first['next']}").json
    assert ([r["id"] for r in first["requests"] + rest["requests"]], rest["next"]) == (
        [3, 2, 1],
        None,
    )
    described = bob.get(f"{V1}/openapi.json").json["paths"]["/api/v1/requests/{id}/approve"]
    assert "409" in described["post"]["responses"]


@pytest.mark.parametrize("asker", ["help", "bob"])
def test_whoever_set_an_approvers_token_is_not_a_second_person(firm, asker):
    firm.apply(
        owners=[{"to": "user:help", "role": role} for role in ("payer", "releaser")],
        eligible=[{"to": "user:help", "role": "payer"}],
    )
    url = f"{V1}/requests/{asked(firm, 'payer', asker)}/approve"
    with firm.app.app_context():
        create_token(current(), "otto")
        as_otto = {"Authorization": f"Bearer {create_token(current(), 'otto', actor='help')}"}
    if asker == "bob":
        assert caller(firm.host, "help").post(url).json["state"] == "pending"
    assert "set the sign-in" in problem(firm.app.test_client().post(url, headers=as_otto), 403)
