"""The write path through ``rbac.change``."""

from datetime import UTC, datetime, timedelta, timezone

import pytest

from rbac_admin import ConflictError, InvalidChange, RBACError, policy_changed
from tests.support.hosts import example

FAR = datetime(2999, 1, 1, tzinfo=UTC)


@pytest.fixture
def company(rbac):
    with rbac.change() as change:
        change.apply(example("company"))
        change.add_group("basics")
    return rbac


BAD_EDITS = [
    (lambda c: c.update_role("app-developer", inherits=["app-admin"]), "→ app-admin → app-dev"),
    (lambda c: c.update_role("staff", inherits=["staff"]), "staff → staff"),
    (lambda c: c.update_department("1", parent="11"), "1 → 11 → 10 → 1"),
    (lambda c: c.add_permission("read orders"), "not a permission key"),
    (lambda c: c.add_permission("read:*"), "not a permission key"),
    (lambda c: c.add_permission("read:a\n"), "cannot be printed"),
    (lambda c: c.allow("user:a", "re*d:order"), "not a permission key or pattern"),
    (lambda c: c.allow("user:a", "read:oder"), 'Did you mean "read:order"'),
    (lambda c: c.allow("role:Staff", "view:portal.apps"), 'Did you mean "staff"'),
    (lambda c: c.allow("team:a", "read:order"), "not a holder"),
    (lambda c: c.allow("user:a", []), "at least one"),
    (lambda c: c.allow("user:a", "read:order", objects=""), "cannot be empty"),
    (lambda c: c.allow("user:a", "read:order", objects="nowhere"), "no scope"),
    (lambda c: c.allow("user:a", "read:order", expires=FAR.replace(tzinfo=None)), "with a zone"),
    (lambda c: c.allow("user:a", "read:order", expires="2999-01-01"), "with a zone"),
    (lambda c: c.allow("role:staff", "read:order"), "belongs to the system"),
    (lambda c: c.allow("role:staff", "*:*"), "belongs to the system"),
    (lambda c: c.update_role("staff", system="console"), "belongs to the system"),
    (lambda c: c.deny("group:basics", "read:order"), "only allows"),
    (lambda c: c.allow("group:basics", "read:order", domain="app:M"), "only allows"),
    (lambda c: c.assign("role:staff", "app-admin"), "by inheriting"),
    (lambda c: c.assign("user:a", "nobody"), "no role"),
    (lambda c: c.unassign("user:engineer", "app-admin"), "Nothing to remove"),
    (lambda c: c.revoke("department:10", "read:app"), "Nothing to remove"),
    (lambda c: c.add_role("staff"), "already exists"),
    (lambda c: c.add_role("STAFF"), "only by case"),
    (lambda c: c.rename_role("staff", "app-admin"), "already exists"),
    (lambda c: c.add_role("x" * 256), "255"),
    (lambda c: c.add_role("x\0"), "cannot be printed"),
    (lambda c: c.add_role("x", description="\ud800"), "cannot be stored"),
    (lambda c: c.add_role("x", inherit=["staff"]), 'Did you mean "inherits"'),
    (lambda c: c.add_role("x", enabled="perhaps"), "true or false"),
    (lambda c: c.update_role("nobody", enabled=False), "no role"),
    (lambda c: c.add_system("a.b"), "dot"),
    (lambda c: c.add_scope("a:b"), "colon"),
    (lambda c: c.add_scope("s", match=[{"resource": "order"}]), "one of in, not_in and is"),
    (lambda c: c.add_scope("s", match=[{"resource": "order", "is": "me"}]), "not one of"),
    (lambda c: c.add_permission("call:x", kind="url"), "has a route"),
    (lambda c: c.add_permission("call:x", route="/apps"), "not a route"),
    (lambda c: c.add_permission("call:x", route="GET /apps/<name>"), "same route"),
    (lambda c: c.remove_permission("update:rbac"), "built in"),
    (lambda c: c.remove_scope("embargoed"), "denies read:order to department 21"),
    (lambda c: c.remove_department("11"), "membership of user engineer"),
    (lambda c: c.remove_system("portal"), "role staff"),
    (lambda c: c.undo(99), "no change 99"),
    (lambda c: c.apply({"roles": []}), "version: 1"),
    (lambda c: c.apply([]), "mapping"),
]


def test_bad_edits_name_their_cause_and_change_nothing(company):
    before, revision = company.export(), company.snapshot().revision

    def attempt(edit):
        with company.change() as change:
            change.add_role("bystander")
            edit(change)

    for edit, cause in BAD_EDITS:
        with pytest.raises(InvalidChange) as refusal:
            attempt(edit)
        assert cause in str(refusal.value)
    assert (company.export(), company.snapshot().revision) == (before, revision)


def test_a_document_lists_every_problem_with_its_place(rbac):
    document = {
        "version": 1,
        "role": [],
        "permissions": ["read:a", "bad key", "read:a"],
        "roles": [{"name": "a", "inherits": ["b"], "colour": 1}, {"description": "x"}, 7],
        "rules": [
            {"to": "role:a", "allow": ["read:*", "read:b"], "deny": ["x", "edit:*", "y"]},
            {"to": "role:a", "allow": "read:a", "deny": "read:a"},
            {"to": "role:a"},
        ],
    }
    with pytest.raises(InvalidChange) as refusal, rbac.change() as change:
        change.apply(document)
    assert {problem.place for problem in refusal.value.problems} == {
        "role",
        "permissions[1].key",
        "permissions[2]",
        "roles[0].colour",
        "roles[0].inherits",
        "roles[1]",
        "roles[2]",
        "rules[0].allow[1]",
        "rules[0].deny[0]",
        "rules[0].deny[2]",
        "rules[1]",
        "rules[2]",
    }


def test_a_block_that_raises_changes_nothing(company):
    def fail():
        with company.change() as change:
            change.remove_role("staff")
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    assert company.can("engineer", "view:portal.apps")


def test_a_change_cannot_be_edited_outside_its_block(company):
    with company.change() as change:
        change.add_role("a")
    with pytest.raises(RBACError, match="inside its block"):
        change.add_role("b")


def test_stating_a_rule_again_replaces_its_effect_and_expiry(any_rbac):
    expires = datetime(2999, 1, 1, 8, 0, 0, 123456, timezone(timedelta(hours=8)))
    with any_rbac.change() as change:
        change.allow("user:a", "read:rbac")
    with any_rbac.change() as change:
        change.deny("user:a", "read:rbac", expires=expires)
    [delta] = change.diff
    assert (delta.action, delta.before.effect, delta.after.effect) == ("changed", "allow", "deny")
    assert any_rbac.export()["rules"] == [
        {"to": "user:a", "deny": ["read:rbac"], "expires": "2999-01-01T00:00:00.123456Z"}
    ]


def test_ids_and_keys_stay_exact(any_rbac):
    twins = ["bob", "Bob", "bob ", "böb", "😀", "😁", "00417", "417", "a'%_\\", "x" * 255]
    with any_rbac.change() as change:
        for number, user in enumerate(twins):
            change.add_permission(f"read:n{number}")
            change.allow(f"user:{user}", f"read:n{number}")
        change.add_permission("Read:n0")
    assert change.warnings == ['"Read:n0" differs from "read:n0" only by case.']
    for number, user in enumerate(twins):
        assert list(any_rbac.permissions(user)) == [f"read:n{number}"]
        assert any_rbac.who_can(f"read:n{number}") == [user]
    assert not any_rbac.can("BOB", "read:n0")
    assert any_rbac.verify_audit()


def test_removing_a_user_keeps_a_disabled_record(company):
    with company.change() as change:
        change.allow("signed-in", "read:app")
        change.remove_user("engineer")
    assert company.explain("engineer", "read:app").reason == "user_disabled"
    with company.change() as change:
        change.add_user("engineer")
    assert list(company.permissions("engineer")) == ["read:app"]


def test_renaming_keeps_everyones_access(company):
    with company.change() as change:
        change.rename_role("app-developer", "App-Developer")
        change.rename_role("staff", "people/all")
        change.rename_scope("embargoed", "closed")
    assert not change.impact
    assert company.can("engineer", "view:console.build", domain="N")
    assert not company.can("seller", "read:order", obj={"owner": "seller", "region": "east"})


@pytest.mark.parametrize("name", ["community", "company", "devops", "forum", "repo"])
@pytest.mark.parametrize("prune", [False, True])
def test_applying_again_changes_nothing(rbac, name, prune):
    with rbac.change() as change:
        change.apply(example(name))
    for document in (example(name), rbac.export()):
        with rbac.change() as change:
            change.apply(document, prune=prune)
        assert (change.diff, change.revision) == ([], None)


def test_prune_removes_only_within_the_sections_given(company):
    with company.change() as change:
        change.apply(
            {"version": 1, "rules": [{"to": "role:staff", "allow": "view:portal.apps"}]}, prune=True
        )
    assert {delta.kind for delta in change.diff} == {"rule"}
    assert list(company.permissions("engineer")) == ["view:portal.apps"]


def test_without_prune_an_omitted_field_is_kept(company):
    with company.change() as change:
        change.update_user("seller", enabled=False, email="s@example.com")
    with company.change() as change:
        change.apply({"version": 1, "users": [{"id": "seller", "name": "S"}]})
    assert company.export()["users"][-1] == {
        "id": "seller",
        "name": "S",
        "email": "s@example.com",
        "enabled": False,
        "departments": ["21"],
    }


def test_an_export_keeps_what_a_directory_owns_and_prune_leaves_it(rbac):
    owned = [{"id": "a", "source": "dingtalk"}, {"id": "b", "source": "dingtalk"}]
    for users in (owned, [{"id": "a"}]):
        with rbac.change() as change:
            change.apply({"version": 1, "users": users}, prune=True)
        assert rbac.export()["users"] == owned


def test_a_change_runs_again_on_what_another_writer_committed(company):
    def add_half_of_a_cycle():
        with company.change() as change:
            change.update_role("a", inherits=["b"])
            with company.change() as other:
                other.update_role("b", inherits=["a"])

    with company.change() as change:
        change.add_role("a")
        with company.change() as other:
            other.add_role("b")
    assert change.revision == other.revision + 1
    with pytest.raises(InvalidChange, match="cycle"):
        add_half_of_a_cycle()


def test_a_stale_revision_is_a_conflict(company):
    seen = company.snapshot().revision
    with company.change(expect_revision=seen) as change:
        change.add_role("a")
    with pytest.raises(ConflictError, match="moved"), company.change(expect_revision=seen):
        pass


def test_undo_shows_a_conflict_where_later_changes_touched_the_same_records(company):
    with company.change() as first:
        first.add_role("temp")
        first.allow("user:new", "read:app")
    with company.change() as second:
        second.deny("user:new", "read:app")
        second.assign("user:new", "temp")
    with pytest.raises(ConflictError, match="from allow to deny"), company.change() as change:
        change.undo(first.revision)
    with company.change() as change:
        change.allow("user:new", "read:app")
    with pytest.raises(ConflictError, match="assignment of role temp"), company.change() as change:
        change.undo(first.revision)


def test_the_signal_follows_each_committed_change_and_cannot_fail_it(company, caplog):
    heard = []

    def listen(_app, entry, diff):
        heard.append((entry.actor, entry.reason, [delta.kind for delta in diff]))
        raise RuntimeError

    with policy_changed.connected_to(listen):
        with company.change(dry_run=True) as change:
            change.add_role("a")
        with company.change(reason="Ticket 12") as change:
            change.add_role("a")
    assert heard == [(None, "Ticket 12", ["role"])]
    assert "receiver of policy_changed failed" in caplog.text


def test_trees_may_be_1000_deep_and_no_deeper(rbac):
    with rbac.change() as change:
        change.add_role("r0")
        change.allow("role:r0", "read:rbac")
        for level in range(1, 1000):
            change.add_role(f"r{level}", inherits=[f"r{level - 1}"])
        change.assign("user:a", "r999")
    assert change.impact.gains == {"a": ("read:rbac",)}
    assert len(rbac.explain("a", "read:rbac").rules[0].path) == 1001
    assert (rbac.who_can("read:rbac"), list(rbac.permissions("a"))) == (["a"], ["read:rbac"])
    with pytest.raises(InvalidChange, match="1,000 levels"), rbac.change() as change:
        change.add_role("r1000", inherits=["r999"])


def test_the_impact_reads_as_a_sentence(rbac):
    with rbac.change() as change:
        change.apply(example("devops"))
    with rbac.change(dry_run=True) as change:
        change.allow("role:devops-runner", ["check:rbac", "read:users"])
        change.unassign("user:User2", "users-manager")
    assert str(change.impact) == "3 people gain 2 permissions, 1 person loses 4 permissions."
