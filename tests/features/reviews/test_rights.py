"""Who may decide an item, as people's positions change."""

import pytest

from rbac_admin import NotAllowed
from rbac_admin.features.accounts import boundaries
from rbac_admin.installation import current


def test_an_administrator_never_reviews_their_own_department(firm):
    firm.apply(
        users=[{"id": "ann", "departments": ["co"]}],
        assignments=[{"to": "department:co", "role": "blogger"}],
    )
    review = firm.start("Q4", roles=["blogger"])
    item = firm.item(review, "department:co", "blogger")
    assert item.reviewers == []
    for departments in (["co"], []):
        with firm.change() as change:
            change.update_user("ann", departments=departments)
        with pytest.raises(NotAllowed, match="Another reviewer or administrator"):
            firm.decide(item.id, "ann", "keep")
    firm.apply(assignments=[{"to": "user:outsider", "role": "root"}])
    assert firm.decide(item.id, "outsider", "keep").decided_by == "outsider"


def test_what_everyone_has_is_reviewed_by_the_administrators(firm):
    firm.apply(assignments=[{"to": "signed-in", "role": "blogger"}])
    (item,) = (i for i in firm.items(firm.start("Q4").id) if i.holder == "signed-in")
    assert (item.reviewers, firm.decide(item.id, "ann", "remove").outcome) == (["ann"], "removed")


@pytest.mark.parametrize(
    ("actor", "holder", "name", "demote"),
    [
        ("olga", "bob", "payer", lambda c: c.remove_owner("user:olga", role="payer")),
        ("lea", "bob", "seller", lambda c: c.update_user("lea", leads=[], departments=["sales"])),
        ("max", "olga", "payer", lambda c: c.unassign("user:max", "root")),
    ],
)
def test_the_right_ends_with_the_position(firm, actor, holder, name, demote):
    firm.apply(assignments=[{"to": "user:max", "role": "root"}])
    item = firm.item(firm.start("Q4"), holder, name)
    assert name in firm.open("/my-reviews", actor)
    with firm.change() as change:
        demote(change)
    page = firm.open("/my-reviews", actor)
    assert (page.rows, "Nothing waits" in page) == ([], True)
    # A position that has nothing to do with the item does not bring it back.
    with firm.change() as change:
        change.add_department("lab")
        change.update_user(actor, leads=["lab"])
        change.add_owner(f"user:{actor}", role="blogger")
    for decision in ("keep", "remove"):
        with pytest.raises(NotAllowed, match="no longer"):
            firm.decide(item.id, actor, decision)
    assert firm.decide(item.id, "ann", "keep").decision == "keep"


def test_the_right_outlasts_a_move_a_rename_and_a_removal(firm):
    review = firm.start("Q4")
    with firm.change() as change:
        change.update_user("bob", departments=[])
        change.rename_role("payer", "cashier")
    assert firm.answer(review, "bob", "seller", "lea").outcome == "removed"
    assert firm.answer(review, "bob", "payer", "olga", "keep").outcome == "kept"
    review = firm.start("Again")
    with firm.change() as change:
        change.remove_role("cashier")
    assert firm.answer(review, "bob", "cashier", "olga").outcome == "already removed"


def test_nobody_reviews_themselves_with_a_sign_in_that_they_set(firm):
    firm.apply(rules=[{"to": "user:bob", "allow": ["update:rbac", "*:blog.*"]}])
    review = firm.start("Q4")
    own, other = firm.item(review, "bob", "seller"), firm.item(review, "cy", "read:order")
    with firm.app.test_request_context():
        installation, reviews = current(), firm.host.rbac.reviews
        state = installation.snapshot()
        with installation.database.transaction() as connection:
            boundary = boundaries.for_new_credential(connection, state, "bob", "lea")
        assert boundaries.admit(installation, state, "lea", boundary)
        with pytest.raises(NotAllowed, match="sign-in"):
            reviews.decide(own.id, "lea", "keep")
        assert reviews.decide(other.id, "lea", "keep").decision == "keep"


def test_a_reviewer_searches_their_own_items_by_name(any_firm):
    any_firm.start("Q4")
    assert [len(any_firm.open("/my-reviews", "lea", q=q).rows) for q in ("diaz", "berg")] == [2, 0]
