"""The evidence is true at the moment of closing."""

import csv
import io

import pytest


def csv_row(firm, holder):
    data = firm.client().get("/rbac/reviews/evidence.csv?id=1").data.decode("utf-8-sig")
    return next(row for row in csv.DictReader(io.StringIO(data)) if row["holder"] == holder)


@pytest.mark.parametrize("by_undo", [True, False])
def test_a_removal_that_did_not_last_is_sealed_as_restored(firm, by_undo):
    review = firm.start("Q4", roles=["payer"])
    item = firm.answer(review, "bob", "payer", "olga")
    with firm.change() as change:
        change.undo(item.revision) if by_undo else change.assign("user:bob", "payer")
    assert firm.item(review, "bob", "payer").outcome == "restored"
    assert "then restored" in firm.open("/my-reviews", "olga", state="decided").row("Bob Ray")
    firm.close(review.id)
    with firm.change() as change:
        change.unassign("user:bob", "payer")
    assert firm.evidence(1)["totals"] == {"items": 2, "keep": 0, "remove": 1, "restored": 1}
    page = firm.open("/reviews/evidence", id=1)
    assert "Removed, then restored" in page.row("Bob Ray (bob)")
    assert "1 removed item was restored" in page
    assert (csv_row(firm, "user:bob")["outcome"], firm.problems()) == ("restored", ())


def test_what_happens_after_a_decision_is_sealed(firm):
    review = firm.start("Q4", roles=["payer"])
    item = firm.answer(review, "bob", "payer", "olga")
    firm.answer(review, "olga", "payer", "ann", "keep")
    with firm.change() as change:
        change.undo(item.revision)
    with firm.change() as change:
        change.unassign("user:bob", "payer")
        change.unassign("user:olga", "payer")
        change.assign("department:sales", "payer")
    firm.close(review.id)
    bob, olga = firm.items(review.id)
    assert (bob.outcome, [way.holder for way in bob.remains]) == ("removed", ["department:sales"])
    assert (olga.outcome, olga.since_start, firm.problems()) == ("kept", "gone", ())


def test_what_the_closing_removes_is_counted_and_does_not_remain(any_firm):
    firm, review = any_firm, any_firm.start("Q4", roles=["seller", "senior", "root"])
    assert firm.answer(review, "bob", "seller", "lea").remains
    closed = firm.close(review.id, "ann", remove_unanswered=True)
    assert (closed.removed, closed.unanswered, firm.evidence(1)["totals"]["remove"]) == (2, 1, 2)
    assert [item.remains for item in firm.items(1)] == [[], [], []]
    page = firm.open("/reviews/show", id=1)
    assert "0 kept, 2 removed, 1 not reviewed" in page
    assert "Bo Singh 0 1 0" in page.rows
    states = ("remove", "waiting", "remains")
    assert [len(firm.open("/reviews/items", id=1, state=s).rows) for s in states] == [2, 1, 0]
    assert firm.problems() == ()


@pytest.mark.parametrize("ending", ["left", "removed", "decided"])
def test_a_reviewer_who_referred_an_item_is_named_with_her_reason(firm, ending):
    review = firm.start("Q4", roles=["muted"])
    firm.answer(review, "cy", "muted", "lea", reason="Long ago")
    own = "Still rude" if ending == "decided" else ""
    if own:
        firm.answer(review, "cy", "muted", "ann", "keep", own)
    firm.close(review.id, "ann", remove_unanswered=ending == "removed")
    (row,) = firm.open("/reviews/evidence", id=1).rows
    assert "Lea Wu (lea) would remove this, which would give someone access. Long ago" in row
    assert row.count("Long ago") == 1
    cells = csv_row(firm, "user:cy")
    names = ("reason", "referred_by", "referral_reason")
    assert [cells[name] for name in names] == [own, "lea", "Long ago"]
    (line,) = firm.evidence(1)["items"]
    assert line["reason"] == (own if line["reviewer"] else "Long ago")
    assert firm.problems() == ()
