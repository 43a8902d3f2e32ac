"""Giving back takes what the request gave, and never gives anything."""

import pytest

from rbac_admin import ConflictError
from rbac_admin.installation import current
from rbac_admin.support import clock
from tests.support.access_requests import HOUR, ask


def held():
    return [(a.active, a.expires) for a in current().snapshot().subject("bob").own_assignments]


def give(rbac, role="releaser", **terms):
    with rbac.change() as change:
        change.assign("user:bob", role, **terms)
    return held()


def granted(desk, hours):
    return desk.approve(ask(desk, duration=hours * HOUR).id, "olga").id


@pytest.mark.parametrize("active", [True, False])
def test_what_an_administrator_gave_stays_as_it_was(rbac, desk, active):
    before = give(rbac, expires=clock.now() + HOUR, active=active)
    first, between, second = granted(desk, 4), held(), granted(desk, 8)
    with rbac.change() as change:
        change.rename_role("releaser", "shipper")
    with pytest.raises(ConflictError):
        desk.give_back(first, "bob")
    assert (desk.give_back(second, "bob").state, held()) == ("approved", between)
    assert (desk.give_back(first, "bob").state, held()) == ("approved", before)
    for id in (first, second):
        with pytest.raises(ConflictError):
            desk.give_back(id, "bob")
    assert rbac.verify_audit().problems == ()


def test_what_has_run_out_meanwhile_does_not_return(rbac, desk, advance):
    give(rbac, expires=clock.now() + HOUR)
    id = granted(desk, 4)
    advance(7200)
    desk.give_back(id, "bob")
    assert held() == []


def test_a_request_that_gave_nothing_takes_nothing(rbac, desk):
    before = give(rbac)
    with pytest.raises(ConflictError):
        desk.give_back(granted(desk, 1), "bob")
    assert held() == before


EDITS = {
    "removed": lambda change: change.unassign("user:bob", "payer"),
    "switched off": lambda change: change.assign("user:bob", "payer", active=False),
    "shortened": lambda change: change.assign("user:bob", "payer", expires=clock.now() + HOUR),
}


@pytest.mark.parametrize("given_anew", [False, True])
@pytest.mark.parametrize("edit", EDITS)
def test_an_administrators_later_edit_is_never_reversed(rbac, desk, edit, given_anew):
    give(rbac, "payer", expires=clock.now() + 5 * HOUR)
    id = ask(desk, "payer", duration=None).id
    desk.approve(id, "olga"), desk.approve(id, "otto")
    with rbac.change() as change:
        EDITS[edit](change)
    if given_anew:
        assert give(rbac, "payer", active=True, expires=None) == [(True, None)]
    before = held()
    with pytest.raises(ConflictError):
        desk.give_back(id, "bob")
    assert held() == before


def test_the_page_asks_first_and_then_reads_given_back(firm):
    with firm.app.app_context():
        before = give(firm.host.rbac, expires=clock.now() + HOUR)
        id = granted(firm.host.rbac.requests, 8)
    question = firm.open("/me", "bob").follow("Give it back: releaser")
    assert "You keep the role until" in question
    assert "Given back" in question.press("Give it back").card("My requests")
    for page in (firm.open("/requests/show", by, id=id) for by in ("bob", "aud")):
        assert ("Given back" in page, "Lapsed" in page) == (True, False)
    with firm.app.app_context():
        assert held() == before
