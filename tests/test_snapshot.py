"""Explanations, listings, expiry and the cache."""

import gc
import random
import sys
from datetime import timedelta

import pytest

from rbac_admin import InvalidCheck
from rbac_admin.support import clock
from tests.support.hosts import Person, example, recorded_queries


def load(rbac, name):
    with rbac.change() as change:
        change.apply(example(name))
    return rbac


def outcomes(findings):
    return [(finding.outcome, finding.path[-1]) for finding in findings]


def test_the_path_runs_from_the_user_through_departments_and_roles(rbac):
    [finding] = load(rbac, "company").explain("engineer", "view:portal.apps").rules
    assert finding.path == (
        "user:engineer",
        "department:11",
        "department:10",
        "department:1",
        "role:staff",
    )
    assert finding.assignment.holder == "department:1"


def test_an_explanation_lists_what_lost_and_what_lapsed(rbac):
    load(rbac, "community")
    muted = rbac.explain("muted", "comment:post")
    assert not muted
    assert outcomes(muted.rules) == [("decided", "role:RESTRICTED")]
    assert outcomes(muted.lost) == [
        ("lost", "group:CONTENT_INTERACTION"),
        ("outside_limits", "signed-in"),
    ]
    assert outcomes(rbac.explain("once-muted", "comment:post").lapsed) == [
        ("expired", "role:RESTRICTED")
    ]
    assert outcomes(rbac.explain("admin", "mute:user").lost) == [("lost", "user:admin")]


@pytest.mark.parametrize(
    ("name", "user", "key", "obj", "missing"),
    [
        ("community", "volunteer", "delete:content", None, "has expired"),
        ("community", "on-leave", "mute:user", None, "is off"),
        ("community", "member", "mute:user", None, "Roles that would give it: MODERATOR."),
        ("company", "seller", "create:portal.apps", None, "No role gives it"),
        ("company", "engineer", "read:app", "Z", "limited to other"),
        ("company", "sales-lead", "read:order", 1, "needs a field"),
        ("company", "seller", "read:order", {"owner": "seller"}, "lacks a field"),
        ("company", "engineer", "run:console.build", None, "must name the app"),
    ],
)
def test_a_denial_says_what_is_missing(rbac, name, user, key, obj, missing):
    assert missing in load(rbac, name).explain(user, key, obj=obj).message


def test_permissions_gives_sources(rbac):
    load(rbac, "community")
    assert rbac.permissions("volunteer")["review:comment"] == ("direct",)
    assert rbac.permissions("moderator")["mute:user"] == ("group",)
    assert set(rbac.permissions("admin").values()) == {("superuser",)}
    assert rbac.permissions("departed") == {}


def test_permissions_of_one_system_in_one_domain(rbac):
    load(rbac, "company")
    assert rbac.permissions("engineer", system="console", domain="N") == {
        "view:console.build": ("role",)
    }
    assert rbac.permissions("engineer", system="console") == {}
    assert rbac.permissions("engineer", system="portal")["view:portal.apps"] == (
        "role",
        "department",
    )
    with pytest.raises(InvalidCheck, match="bare id"):
        rbac.permissions("engineer", system="portal", domain="M")


def test_any_all_and_role_can(rbac):
    load(rbac, "forum")
    keys = ("edit:forum.entry", "delete:forum.entry")
    assert rbac.can_any("trainee", *keys)
    assert not rbac.can_all("trainee", *keys)
    assert rbac.can_all(Person("moderator"), *keys)
    assert [rbac.role_can(role, keys[1]) for role in ("Owner", "Trainee Moderator", "None")] == [
        True,
        False,
        False,
    ]
    for ask in (rbac.can_any, rbac.can_all):
        with pytest.raises(InvalidCheck, match="at least one"):
            ask("owner")


@pytest.mark.parametrize("user", ["", "x" * 256, "a\0", True, object()])
def test_what_is_not_a_user_is_an_error(rbac, user):
    with pytest.raises(InvalidCheck):
        rbac.can(user, "read:rbac")


def test_a_bare_domain_needs_a_system_that_declares_one(rbac):
    load(rbac, "company")
    assert rbac.can("engineer", "view:portal.apps")
    with pytest.raises(InvalidCheck, match="bare id"):
        rbac.can("engineer", "view:portal.apps", domain="M")


def test_cached_answers_expire_on_time(rbac, advance):
    start = clock.now()
    with rbac.change() as change:
        change.add_role("reader")
        change.allow("role:reader", "read:rbac", expires=start + timedelta(minutes=20))
        change.assign("user:a", "reader", expires=start + timedelta(minutes=30))
        change.deny("user:a", "read:rbac", expires=start + timedelta(minutes=10))
    snapshot, answers = rbac.snapshot(), []
    for _ in range(3):
        answers.append([snapshot.can("a", "read:rbac"), rbac.can("a", "read:rbac")])
        advance(10 * 60)
    assert answers == [[False, False], [True, True], [False, False]]


def test_a_snapshot_stays_on_its_revision_for_users_it_had_not_loaded(any_rbac):
    snapshot = load(any_rbac, "devops").snapshot()
    with any_rbac.change() as change:
        change.remove_role("devops-runner")
        change.assign("user:User2", "admin-manager")
    assert snapshot.can("User4", "read:devops")
    assert not snapshot.can("User2", "update:rbac")
    assert not any_rbac.can("User4", "read:devops")


def test_one_users_change_does_not_cost_the_others_a_reload(make_host):
    writer, reader = make_host().apply("devops"), make_host()
    with reader.app.app_context():
        assert reader.rbac.can("User4", "read:devops")
        assert reader.rbac.can("User3", "read:devops")
    writer.apply(rules=[{"to": "user:User3", "deny": "read:devops"}])
    with reader.app.app_context(), recorded_queries() as queries:
        assert reader.rbac.can("User4", "read:devops")
        assert queries == []
        assert not reader.rbac.can("User3", "read:devops")
        assert len(queries) == 1


@pytest.mark.slow
def test_made_up_users_and_keys_do_not_grow_memory(make_host):
    host = make_host(RBAC_CACHED_USERS=50).apply("devops")

    def ask(numbers):
        for number in numbers:
            assert not snapshot.can(f"user-{number // 2}", f"read:thing-{number}")
            assert not snapshot.can("User1", f"edit:thing-{number}")
        gc.collect()
        return sys.getallocatedblocks()

    with host.app.app_context():
        snapshot = host.rbac.snapshot()
        full, later = ask(range(2500)), ask(range(2500, 5000))
    assert later - full < 500


@pytest.mark.thorough
def test_1000_roles_with_limited_allows_and_denies_need_no_deep_recursion(make_host):
    host = make_host("sqlite://")
    db, rbac, rng = host.db, host.rbac, random.Random(0)

    class Doc(db.Model):
        id = db.Column(db.Integer, primary_key=True)
        kind = db.Column(db.Integer)

    with host.app.app_context():
        db.create_all()
        docs = [Doc(id=n, kind=rng.choice([None, 0, 1, 2])) for n in range(0, 400, 7)]
        db.session.add_all(docs)
        with rbac.change() as change:
            change.add_permission("read:doc")
            for kind in range(2):
                change.add_scope(
                    f"k{kind}", match=[{"resource": "doc", "field": "kind", "in": [kind]}]
                )
            for level in range(1000):
                change.add_role(f"r{level}", inherits=[f"r{level - 1}"] if level else [])
                change.allow(f"role:r{level}", "read:doc", objects=f"doc:{rng.randrange(300)}")
                change.deny(f"role:r{level}", "*:doc", objects=f"doc:{rng.randrange(300)}")
            change.allow("role:r0", "read:*")
            change.deny("role:r300", "read:*", objects="k0")
            change.allow("role:r600", "read:*", objects="k1")
            change.assign("user:a", "r999")
        assert "read:doc" in change.impact.shifts[0].gained
        allowed = [doc for doc in docs if rbac.can("a", "read:doc", obj=doc)]
        assert 0 < len(allowed) < len(docs)
        query = db.select(Doc).where(rbac.filter("a", "read:doc", Doc)).order_by(Doc.id)
        assert db.session.scalars(query).all() == allowed


def test_other_spellings_of_an_object_do_not_get_past_a_deny(rbac):
    load(rbac, "community")
    assert rbac.can("member", "comment:post", obj=8)
    assert not rbac.can("member", "comment:post", obj={"id": 7.0})
    for key, obj in [("comment:post", "post:7"), (["comment:post"], None), (None, None)]:
        for ask in (rbac.can, rbac.explain, lambda _user, key, obj: rbac.who_can(key, obj=obj)):
            with pytest.raises(InvalidCheck):
                ask("member", key, obj=obj)


def test_someone_with_many_grants_takes_the_room_of_several_users(make_host):
    rules = [{"to": "user:big", "allow": "read:doc", "objects": "doc:0"}]
    given = [{"to": "user:big", "role": "r", "domain": f"doc:{n}"} for n in range(40)]
    host = make_host(RBAC_CACHED_USERS=15)
    host.apply(permissions=["read:doc"], roles=[{"name": "r"}], rules=rules, assignments=given)
    with host.app.app_context():
        snapshot = host.rbac.snapshot()
        for user in (*range(10), "big"):
            assert not snapshot.can(user, "read:doc")
        with recorded_queries() as queries:
            assert (snapshot.can("big", "read:doc", obj=0), queries) == (True, [])
            assert (snapshot.can(0, "read:doc"), len(queries)) == (False, 1)
