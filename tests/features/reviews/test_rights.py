"""Who may decide an item, as people's positions change."""

from datetime import timedelta

import pytest

from rbac_admin import NotAllowed
from rbac_admin.features.accounts import boundaries
from rbac_admin.installation import current
from rbac_admin.support import clock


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
    assert firm.open("/my-reviews", actor).rows == []
    for decision in ("keep", "remove"):
        with pytest.raises(NotAllowed, match="no longer"):
            firm.decide(item.id, actor, decision)
    assert firm.decide(item.id, "ann", "keep").decision == "keep"


def test_the_right_outlasts_a_move_a_rename_and_a_removal_but_not_the_role(firm):
    review = firm.start("Q4")
    with firm.change() as change:
        change.update_user("bob", departments=[])
        change.rename_role("payer", "cashier")
    assert firm.answer(review, "bob", "seller", "lea").outcome == "removed"
    assert firm.answer(review, "bob", "payer", "olga", "keep").outcome == "kept"
    review = firm.start("Again")
    with firm.change() as change:
        change.unassign("user:lea", "blogger")
        change.remove_role("cashier")
    assert firm.answer(review, "lea", "blogger", "boss").outcome == "already removed"
    with pytest.raises(NotAllowed, match="no longer"):
        firm.answer(review, "bob", "cashier", "olga")
    assert firm.answer(review, "bob", "cashier", "ann").outcome == "already removed"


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


def shown(firm, actor, **query):
    return [row.split()[0] for row in firm.open("/my-reviews", actor, **query).rows]


def test_a_tenants_reviewer_loses_only_the_tenant_that_she_left(any_firm, advance):
    firm, soon = any_firm, clock.now() + timedelta(hours=1)
    with firm.change() as change:
        change.add_role("app-admin")
        change.add_owner("role:app-admin", role="blogger")
        change.assign("user:m2", "blogger", domain="app:m")
        for app, until in [("m", None), ("n", soon), ("z", None)]:
            change.assign("user:mia", "app-admin", domain=f"app:{app}", expires=until)
            change.assign(f"user:{app}1", "blogger", domain=f"app:{app}")
    review = firm.start("Q4", roles=["blogger"])
    firm.answer(review, "m2", "blogger", "mia", "keep")
    assert (shown(firm, "mia"), shown(firm, "mia", state="decided")) == (["m1", "n1", "z1"], ["m2"])
    with firm.change() as change:
        change.unassign("user:mia", "app-admin", domain="app:m")
        change.unassign("user:m1", "blogger", domain="app:m")
    assert (shown(firm, "mia"), shown(firm, "mia", state="decided")) == (["n1", "z1"], [])
    advance(7200)
    assert (shown(firm, "mia"), shown(firm, "mia", q="n1")) == (["z1"], [])
    assert "To review 1" in firm.open("/my-reviews", "mia")
    for holder in ("m1", "n1"):
        with pytest.raises(NotAllowed, match="no longer"):
            firm.answer(review, holder, "blogger", "mia", "keep")
    assert firm.answer(review, "z1", "blogger", "mia").outcome == "removed"


@pytest.mark.parametrize("now_leads", ["lab", "co"])
@pytest.mark.parametrize("as_owner", [True, False])
def test_another_department_does_not_stand_in_for_the_one_that_was_led(firm, as_owner, now_leads):
    with firm.change() as change:
        change.add_department("lab")
        for department in ("sales", "lab") if as_owner else ():
            change.add_owner(f"leaders:{department}", role="seller", among=department)
    review = firm.start("Q4", roles=["seller"])
    assert shown(firm, "lea") == ["Bob"]
    with firm.change() as change:
        change.update_user("lea", departments=[], leads=[now_leads])
    assert shown(firm, "lea") == []
    with pytest.raises(NotAllowed, match="no longer"):
        firm.answer(review, "bob", "seller", "lea")


def test_what_was_handed_to_an_administrator_goes_with_that_position(firm):
    review = firm.start("Q4", roles=["muted", "blogger"])
    firm.apply(assignments=[{"to": "user:boss", "role": "root"}])
    firm.answer(review, "cy", "muted", "lea")
    assert shown(firm, "boss") == ["Cy", "Lea"]
    with firm.change() as change:
        change.unassign("user:boss", "root")
    assert shown(firm, "boss") == ["Lea"]


@pytest.mark.parametrize("limit", ["domain", "objects"])
@pytest.mark.parametrize(
    ("removed", "other", "remains"),
    [
        ("app:m", "n", False),
        ("n", "app:m", False),
        ("m", "n", False),
        ("app:m", "m-and-n", True),
        ("m", "app:m", True),
        ("app:m", None, True),
    ],
)
def test_only_a_grant_in_the_same_place_remains(firm, limit, removed, other, remains):
    firm.apply(
        scopes=[
            {"name": name, "match": [{"resource": "app", "in": name.split("-and-")}]}
            for name in ("m", "n", "m-and-n")
        ]
    )
    with firm.change() as change:
        change.assign("user:x", "payer", **{limit: removed})
    review = firm.start("Q4", roles=["payer"])
    with firm.change() as change:
        change.assign("user:x", "payer", **{limit: other})
    assert ("would remain" in firm.open("/my-reviews", "olga")) == remains
    assert bool(firm.answer(review, "x", "payer", "olga").remains) == remains
    with firm.change() as change:
        change.unassign("user:x", "payer", **{limit: other})
        change.assign("user:x", "payer", **{limit: "app:z"})
        change.remove_scope("m")
    firm.close(review.id)
    assert firm.item(review, "x", "payer").remains == []
