"""``rbac.reviews``, from the list to the evidence."""

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import text

from rbac_admin import ConflictError, InvalidChange, LockoutError, NotAllowed
from rbac_admin.changes.draft import Draft
from rbac_admin.engine.records import Assignment, Department, Membership, User
from rbac_admin.features.reviews.guard import remove_as_reviewer
from rbac_admin.installation import current
from rbac_admin.support import clock
from tests.support.reviews import Firm


def listed(firm, **choices):
    review = firm.start("Q4", **choices)
    return {(item.holder, item.name): item.reviewers for item in firm.items(review.id)}


def test_what_is_in_force_goes_to_owners_then_leaders_then_administrators(any_firm):
    assert listed(any_firm) == {
        ("department:sales", "senior"): ["boss"],
        ("user:ann", "root"): [],
        ("user:bob", "payer"): ["olga"],
        ("user:bob", "seller"): ["lea"],
        ("user:cy", "muted"): ["lea"],
        ("user:cy", "read:order"): ["lea"],
        ("user:lea", "blogger"): ["boss"],
        ("user:olga", "payer"): ["ann"],
    }
    assert any_firm.items(1)[0].people == ("bob", "cy", "lea")


def test_each_choice_narrows_the_list(firm):
    firm.apply(rules=[{"to": "user:boss", "allow": "edit:*"}])
    assert set(listed(firm, roles=["payer"])) == {("user:bob", "payer"), ("user:olga", "payer")}
    assert set(listed(firm, system="blog")) == {("user:lea", "blogger"), ("user:boss", "edit:*")}
    assert listed(firm, roles=["payer"], department="sales") == {
        ("user:bob", "payer"): ["olga"],
        ("user:bob", "sales"): ["lea"],
        ("user:cy", "sales"): ["lea"],
        ("user:lea", "sales"): ["boss"],
    }


def test_an_owner_reviews_only_within_their_limits_and_only_a_person_reviews(firm):
    with firm.change() as change:
        change.add_user("robot", service=True)
        change.add_owner("user:robot", role="blogger")
        change.add_owner("role:senior", role="blogger", domain="app:a")
        change.add_owner("user:olga", role="blogger", among="sales")
        change.update_user("cy", enabled=False)
        change.assign("user:x", "blogger", domain="app:a")
        change.assign("user:y", "blogger", domain="app:b")
    assert listed(firm, roles=["blogger"]) == {
        ("user:lea", "blogger"): ["olga"],
        ("user:x", "blogger"): ["bob", "lea"],
        ("user:y", "blogger"): ["ann"],
    }


@pytest.mark.parametrize(
    ("choices", "error", "words"),
    [
        ({"roles": ["payer"], "system": "blog"}, InvalidChange, "select nothing"),
        ({"roles": []}, InvalidChange, "select nothing"),
        ({"roles": ["payr"]}, InvalidChange, "payr"),
        ({"system": "shop"}, InvalidChange, "shop"),
        ({"department": "\0"}, InvalidChange, ""),
        ({"due": "2020-01-01T00:00:00Z"}, InvalidChange, "has passed"),
        ({"actor": "olga"}, NotAllowed, "update:rbac"),
    ],
)
def test_a_bad_start_changes_nothing(firm, choices, error, words):
    before = firm.state.revision
    with pytest.raises(error, match=words or None):
        firm.start("Q4", **choices)
    assert firm.state.revision == before
    with pytest.raises(InvalidChange, match="no review"):
        firm.items(1)


def test_a_reviewer_may_remove_their_item_and_nothing_more(any_firm):
    firm, review = any_firm, any_firm.start("Q4", actor="ann")
    for holder, name, actor in [
        ("bob", "payer", "lea"),
        ("olga", "payer", "olga"),
        ("ann", "root", "ann"),
        ("department:sales", "senior", "lea"),
        ("bob", "seller", None),
    ]:
        for decision in ("keep", "remove"):
            with pytest.raises(NotAllowed):
                firm.answer(review, holder, name, actor, decision)
    with pytest.raises(NotAllowed, match="not a reviewer"):
        firm.decide(999, "lea", "keep")
    with pytest.raises(NotAllowed), firm.change("lea") as change:
        change.unassign("user:bob", "seller")

    def with_more(record, edit):
        with firm.change("lea") as change:
            change.edit(lambda draft: remove_as_reviewer(draft, [Assignment("user:bob", "seller")]))
            change.edit(lambda draft: edit(draft, record))

    with pytest.raises(NotAllowed):
        with_more(Assignment("user:bob", "payer"), Draft.delete)
    with pytest.raises(NotAllowed):
        with_more(Assignment("user:lea", "root"), Draft.put)
    assert firm.state.revision == review.revision + 1

    item = firm.answer(review, "lea", "blogger", "boss", reason="Left the blog")
    assert (item.decision, item.remains, item.revision) == ("remove", [], firm.state.revision)
    assert not firm.can("lea", "edit:blog.entry")
    assert firm.answer(review, "bob", "payer", "ann", "keep").decided_by == "ann"
    with firm.change() as change:
        change.update_user("lea", enabled=False)
    with pytest.raises(NotAllowed):
        firm.answer(review, "bob", "seller", "lea")
    assert firm.problems() == ()


def test_what_remains_is_listed(firm):
    firm.apply(
        assignments=[{"to": "user:x", "role": "payer", "domain": f"app:{id}"} for id in "ab"]
    )
    review = firm.start("Q4", department="sales")

    def left(holder, name, actor, review=review):
        ways = firm.answer(review, holder, name, actor).remains
        assert firm.item(review, holder, name).remains == ways
        return [(way.holder, way.role or way.pattern, way.users) for way in ways]

    assert left("cy", "read:order", "lea") == [("department:sales", "senior", ("cy",))]
    assert left("cy", "sales", "lea") == []
    assert left("bob", "seller", "lea") == [("department:sales", "senior", ("bob",))]
    firm.apply(assignments=[{"to": "user:bob", "role": "senior"}])
    assert left("department:sales", "senior", "boss") == [("user:bob", "senior", ("bob",))]
    assert left("x", "payer", "olga", firm.start("Tenants")) == []


@pytest.mark.parametrize("is_enabled", [True, False])
def test_a_removal_that_gives_access_goes_to_an_administrator(firm, is_enabled):
    with firm.change() as change:
        change.update_user("cy", enabled=is_enabled)
        change.add_owner("user:lea", role="muted")
        change.deny("department:co", "pay:invoice")
    review = firm.start("Q4", department="sales")
    for holder, name in [("cy", "muted"), ("bob", "sales")]:
        item = firm.answer(review, holder, name, "lea", reason="Long ago")
        assert (item.decision, item.reviewers, item.referred_by) == (None, ["ann"], "lea")
        with pytest.raises(NotAllowed):
            firm.decide(item.id, "lea", "remove")
    assert not firm.can("cy", "post:comment")
    assert not firm.can("bob", "pay:invoice")
    assert firm.answer(review, "cy", "muted", "ann").decision == "remove"
    assert firm.can("cy", "post:comment") == is_enabled
    assert firm.problems() == ()


def test_the_lock_out_guard_binds_a_reviewer(firm):
    firm.apply(users=[{"id": "ann", "departments": ["sales"]}])
    review = firm.start("Q4")
    with pytest.raises(LockoutError):
        firm.answer(review, "ann", "root", "lea")
    assert firm.item(review, "ann", "root").decision is None


def test_a_directorys_membership_is_changed_at_the_source(firm):
    records = [
        Department("d1", "Plant", "co", "dingtalk"),
        User("ding", source="dingtalk"),
        Membership("ding", "d1"),
    ]
    with firm.change() as change:
        change.edit(lambda draft: [draft.put(record) for record in records])
    review = firm.start("Plant", department="d1")
    with pytest.raises(InvalidChange, match="Change them there"):
        firm.answer(review, "ding", "d1", "boss")
    firm.close(review.id, remove_unanswered=True)
    assert firm.holdings("ding").memberships
    assert firm.evidence(review.id)["items"][0]["note"] == "change it at the source"


def test_changes_renames_and_removals_are_followed(any_firm):
    firm, review = any_firm, any_firm.start("Q4")
    with firm.change() as change:
        change.assign("user:bob", "payer", expires=clock.now() + timedelta(days=1))
        change.unassign("user:lea", "blogger")
        change.deny("user:cy", "read:order")
    for old, new in [("seller", "vendor"), ("vendor", "trader"), ("blogger", "writer")]:
        with firm.change() as change:
            change.rename_role(old, new)
    with firm.change() as change:
        change.undo(firm.state.revision - 1)
    with firm.change() as change:
        change.add_role("seller")
        change.assign("user:bob", "seller")
    assert {(i.holder, i.name): i.since_start for i in firm.items(1) if i.since_start} == {
        ("user:bob", "payer"): "changed",
        ("user:lea", "blogger"): "gone",
        ("user:cy", "read:order"): "gone",
    }
    assert firm.answer(review, "bob", "seller", "lea").outcome == "removed"
    assert firm.answer(review, "bob", "payer", "olga").outcome == "removed"
    assert [given.role for given in firm.holdings("bob").assignments] == ["seller"]
    assert firm.answer(review, "cy", "read:order", "lea").outcome == "already removed"
    assert not firm.can("cy", "read:order")
    with firm.change() as change:
        change.remove_user("boss")
    assert firm.item(review, "lea", "blogger").reviewers == []
    assert firm.problems() == ()


def test_a_decision_is_final_and_a_closed_review_takes_none(firm):
    review = firm.start("Q4")
    firm.answer(review, "bob", "payer", "olga", "keep")
    with pytest.raises(ConflictError, match="decided already"):
        firm.answer(review, "bob", "payer", "olga")
    with pytest.raises(InvalidChange, match="keep"):
        firm.answer(review, "bob", "seller", "lea", "maybe")
    with pytest.raises(NotAllowed):
        firm.close(review.id, "lea")
    firm.close(review.id, "ann")
    before = firm.state.revision
    with pytest.raises(ConflictError, match="is closed"):
        firm.answer(review, "bob", "seller", "lea")
    with pytest.raises(ConflictError, match="is closed"):
        firm.close(review.id)
    assert firm.state.revision == before


def test_of_racing_decisions_one_counts(make_host, database_url, tmp_path):
    url = f"sqlite:///{tmp_path}/race.db" if database_url == "sqlite://" else database_url
    firm = Firm(make_host(url))
    item = firm.item(firm.start("Q4"), "bob", "payer")

    def decide(decision):
        try:
            return firm.decide(item.id, "olga", decision).decision
        except ConflictError:
            return None

    with ThreadPoolExecutor(4) as pool:
        (won,) = filter(None, pool.map(decide, ["keep", "remove"] * 2))
    assert (firm.can("bob", "pay:invoice"), firm.problems()) == (won == "keep", ())


def test_closing_may_remove_the_unanswered_after_a_preview(any_firm):
    firm, review = any_firm, any_firm.start("Q4", roles=["payer", "root"])
    firm.answer(review, "bob", "payer", "olga", "keep", "Pays suppliers")
    assert firm.preview_close(review.id, "ann").impact.losses == {"olga": ("pay:invoice",)}
    assert firm.can("olga", "pay:invoice")
    closed = firm.close(review.id, "ann", remove_unanswered=True)
    assert not firm.can("olga", "pay:invoice")
    evidence = firm.evidence(review.id)
    fields = ("outcome", "reviewer", "reason", "removal_revision")
    assert [tuple(map(line.get, fields)) for line in evidence["items"]] == [
        ("not reviewed", None, "", None),
        ("kept", "olga", "Pays suppliers", None),
        ("removed unanswered", "ann", "", firm.state.revision),
    ]
    sealed = evidence.pop("digest")
    plain = json.dumps(evidence, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    assert hashlib.sha256(plain.encode()).hexdigest() == sealed == closed.digest
    with firm.change() as change:
        change.rename_role("payer", "cashier")
        change.remove_user("olga")
    assert (firm.evidence(review.id), firm.problems()) == ({**evidence, "digest": sealed}, ())


def tamper(firm, statement):
    with firm.app.app_context(), current().database.transaction() as connection:
        assert connection.execute(text(statement)).rowcount


AT_ANY_TIME = [
    "UPDATE rbac_review_items SET decision = 'keep' WHERE decision = 'remove'",
    "UPDATE rbac_review_items SET decision = 'keep', revision = 999 WHERE decision IS NULL",
    "UPDATE rbac_review_items SET decided_by = 'ann' WHERE decision = 'remove'",
    "UPDATE rbac_review_items SET reason = 'Other' WHERE decision = 'remove'",
    "UPDATE rbac_review_items SET people = '{'",
    "DELETE FROM rbac_review_items WHERE holder = 'user:ann'",
    "DELETE FROM rbac_reviews",
]
ONCE_CLOSED = [
    "UPDATE rbac_review_items SET remains = NULL",
    "UPDATE rbac_reviews SET name = 'Other'",
    "UPDATE rbac_reviews SET closed = NULL, digest = NULL",
    "UPDATE rbac_review_panels SET user_id = 'other' WHERE user_id = 'boss'",
]


@pytest.mark.parametrize(
    ("statement", "closes"),
    [*((s, False) for s in AT_ANY_TIME), *((s, True) for s in AT_ANY_TIME + ONCE_CLOSED)],
)
def test_verify_finds_altered_evidence(firm, statement, closes):
    review = firm.start("Q4")
    firm.answer(review, "bob", "seller", "lea", reason="Moved on")
    if closes:
        firm.close(review.id)
    assert firm.problems() == ()
    tamper(firm, statement)
    (problem,) = firm.problems()
    assert "review 1" in problem.lower()
