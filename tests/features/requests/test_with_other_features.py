"""Where requests meet undo, reviews and separations."""

import pytest

from rbac_admin import ConflictError, NotAllowed, SeparationError
from rbac_admin.installation import current
from tests.support.access_requests import ask


def approved(desk, role, *approvers, **terms):
    asked = ask(desk, role, **terms)
    for approver in approvers:
        asked = desk.approve(asked.id, approver)
    assert asked.state == "approved"
    return asked


def undo(rbac, actor, revision):
    with rbac.change(actor) as change:
        change.undo(revision)
    return change.revision


def by_undo(rbac):
    undo(rbac, "ann", current().store.latest().revision)


def by_review(rbac):
    (item,) = rbac.reviews.items(rbac.reviews.start("Q4", roles=["payer"]).id)
    rbac.reviews.decide(item.id, "olga", "remove")


@pytest.mark.parametrize("take_away", [by_undo, by_review])
def test_a_grant_that_was_taken_away_says_so_and_needs_a_new_request(firm, take_away):
    rbac = firm.host.rbac
    with firm.app.app_context():
        asked = approved(rbac.requests, "payer", "olga", "otto", duration=None)
    assert "taken away" not in firm.open("/me/requests/show", "bob", id=asked.id)
    with firm.app.app_context():
        take_away(rbac)
        for actor in ("bob", "olga"):
            with pytest.raises(NotAllowed):
                undo(rbac, actor, current().store.latest().revision)
        with pytest.raises(ConflictError):
            rbac.requests.approve(asked.id, "ann")
        with pytest.raises(ConflictError):
            rbac.requests.give_back(asked.id, "bob")
        assert not rbac.can("bob", "pay:invoice")
        assert rbac.verify_audit().problems == ()
    page = firm.open("/me/requests/show", "bob", id=asked.id)
    assert "taken away" in page
    assert "Why do you need it?" in page.follow("Ask again")


def test_of_two_waiting_requests_that_a_separation_keeps_apart_one_is_granted(rbac, desk):
    with rbac.change() as change:
        change.add_separation("Apart", permissions=["deploy:site", "pay:invoice"])
    paying = ask(desk, "payer")
    desk.approve(paying.id, "olga")
    releasing = approved(desk, "releaser", "olga")
    for actor in ("otto", "ann"):
        with pytest.raises(SeparationError):
            desk.approve(paying.id, actor)
    desk.give_back(releasing.id, "bob")
    assert desk.approve(paying.id, "otto").state == "approved"
    assert [violation.user for violation in rbac.violations()] == ["ann"]
