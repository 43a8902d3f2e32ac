"""A request that cannot be approved, or that lapses, says so."""

import pytest

from rbac_admin import NotAllowed, notice_issued
from rbac_admin.support import clock
from tests.support.access_requests import HOUR, ask
from tests.support.api import V1, caller
from tests.support.receivers import deliver


def leave_only(*owners):
    def edit(change):
        change.update_role("payer", inherits=["releaser"])  # More than help may give.
        change.unassign("user:ann", "root")
        for owner in {"olga", "otto"} - {*owners}:
            change.remove_owner(f"user:{owner}", role="payer")

    return edit


def separate(change):
    change.add_separation("Payments", permissions=["create:invoice", "pay:invoice"])
    change.assign("user:bob", "buyer")


OBSTACLES = {
    "Nobody can answer": leave_only(),
    "only one person": leave_only("olga"),
    "separation of duties": separate,
    "is switched off": lambda change: change.assign("user:bob", "payer", active=False),
    "is disabled": lambda change: change.update_role("payer", enabled=False),
    "may no longer ask": lambda change: change.remove_eligible("department:eng", "payer"),
}


@pytest.fixture
def told(firm):
    """Gives the notices to bob since it was last called."""
    heard = []

    def receive(_app, notice):
        if list(notice["recipients"]) == ["bob"]:
            heard.append(notice["type"])

    def told():
        heard.clear()
        deliver(firm.host)
        return list(heard)

    with notice_issued.connected_to(receive, firm.app):
        yield told


@pytest.mark.parametrize("words", OBSTACLES)
def test_an_obstacle_that_comes_about_is_shown_and_told_once(firm, told, words):
    rbac = firm.host.rbac
    with firm.app.app_context():
        asked = ask(rbac.requests, "payer")
    assert (asked.obstacle, told()) == (None, [])
    with firm.app.app_context(), rbac.change() as change:
        OBSTACLES[words](change)
    assert (told(), told()) == (["request.blocked"], [])
    own = firm.open("/me/requests/show", "bob", id=asked.id)
    assert (words in own, "waiting for an answer" in own) == (True, False)
    assert "Payments" not in own
    assert words.replace("of duties", "") in firm.open("/requests/show", "aud", id=asked.id)


@pytest.mark.parametrize("words", list(OBSTACLES)[:4])
def test_an_obstacle_is_said_when_the_request_is_made(firm, words):
    with firm.app.app_context(), firm.host.rbac.change() as change:
        OBSTACLES[words](change)
    form = firm.open("/me/requests/new", "bob", role="payer")
    assert words in form.press("Send the request", reason="Month end")
    body = {"role": "payer", "reason": "Month end", "duration": "1h"}
    assert words in caller(firm.host, "bob").post(f"{V1}/requests", json=body).json["obstacle"]


def test_an_owner_who_is_an_administrator_too_is_one_person(rbac, desk):
    with rbac.change() as change:
        leave_only("olga")(change)
        change.assign("user:olga", "root")
    assert "only one person" in ask(desk, "payer").obstacle


def test_a_disabled_role_is_not_approved_until_it_is_enabled(rbac, desk):
    asked = ask(desk)
    with rbac.change() as disabling:
        disabling.update_role("releaser", enabled=False)
    assert desk.waiting_for("olga") == []
    with pytest.raises(NotAllowed, match="disabled"):
        desk.approve(asked.id, "ann")
    with rbac.change() as change:
        change.undo(disabling.revision)
    assert desk.approve(asked.id, "olga").state == "approved"


def test_a_granted_role_that_is_disabled_says_so(firm):
    with firm.app.app_context():
        asked = ask(firm.host.rbac.requests, "watcher")
        with firm.host.rbac.change() as change:
            change.update_role("watcher", enabled=False)
    assert "is disabled" in firm.open("/me/requests/show", "bob", id=asked.id)


@pytest.mark.parametrize("lasts", [None, 5 * HOUR])
def test_a_switched_off_assignment_is_never_shortened(rbac, desk, lasts):
    with rbac.change() as change:
        for role in ("releaser", "watcher"):
            change.assign("user:bob", role, active=False, expires=lasts and clock.now() + lasts)
    before = rbac.export()["assignments"]
    with pytest.raises(NotAllowed, match="switched off"):
        desk.approve(ask(desk).id, "ann")
    with pytest.raises(NotAllowed, match="switched off"):
        ask(desk, "watcher")
    assert rbac.export()["assignments"] == before


def test_the_approver_is_told_of_a_switched_off_assignment(firm):
    with firm.app.app_context():
        with firm.host.rbac.change() as change:
            change.assign("user:bob", "releaser", active=False, expires=clock.now() + 2 * HOUR)
        id = ask(firm.host.rbac.requests).id
    page = firm.open("/requests/show", "olga", id=id)
    assert ("would shorten" in page, "Approve" in page.controls) == (True, False)
    with firm.app.app_context():
        id = ask(firm.host.rbac.requests, duration=4 * HOUR).id
    page = firm.open("/requests/show", "olga", id=id)
    assert "An approval switches it on again" in page
    page.press("Approve")
    assert firm.can("bob", "deploy:site")


def test_the_requester_hears_once_of_a_lapse(firm, told, advance):
    with firm.app.app_context():
        desk = firm.host.rbac.requests
        ask(desk)
        desk.cancel(ask(desk, "payer").id, "bob")
    advance(7 * 86400 - 60)
    assert told() == []
    advance(60)
    assert (told(), told()) == (["request.lapsed"], [])
    advance(30 * 86400)
    assert told() == []
