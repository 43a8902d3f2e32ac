"""What holds for tenants' roles and teams, whoever makes the change."""

from datetime import UTC, datetime, timedelta

import pytest

from rbac_admin import EscalationError, InvalidChange, InvalidCheck, SeparationError
from tests.support.customers import AUDITOR, DESIGN, THEIRS, furnish, move_project
from tests.support.hosts import recorded_queries
from tests.support.nested import listed

ROLE, TEAM = f"role:{AUDITOR}", f"department:{DESIGN}"
_SHARED_PARTS = ("roles", "departments", "rules", "assignments")


def test_a_teams_role_counts_only_inside_the_tenant(any_customers):
    tree, rbac = any_customers, any_customers.rbac
    furnish(rbac)
    assert listed(tree, "bob") == [41, 42]
    assert rbac.who_can("read:doc", obj=42) == ["bob", "mia"]
    assert rbac.explain("bob", "read:doc", obj=42).rules[0].path == ("user:bob", TEAM, ROLE)
    assert (
        rbac.role_can(AUDITOR, "read:doc", obj=42),
        rbac.role_can(AUDITOR, "read:doc", obj=43),
    ) == (True, False)

    move_project(tree, 7, org=2)
    assert listed(tree, "bob") == [41]  # His own share is of a global role.
    assert rbac.explain("bob", "read:doc", obj=42).lost[0].outcome == "outside_limits"
    assert [one.domain for one in rbac.assignments(holder=TEAM, domain="org:1")] == ["project:7"]
    assert TEAM not in {one.holder for one in rbac.assignments(domain="org:2")}
    with rbac.change(actor="mia") as change:
        change.rename_role(AUDITOR, "org:1/Reader")
    with rbac.change(actor="mia") as change:
        change.unassign(TEAM, "org:1/Reader", domain="project:7")
    assert rbac.verify_audit()


@pytest.mark.parametrize(
    ("method", "arguments", "fields", "says"),
    [
        ("add_role", ["Plain"], {"domain": "org:1"}, "is called org:1/"),
        ("add_role", ["org:2/x"], {"domain": "org:1"}, "is called org:1/"),
        ("add_role", ["org:1/a/b"], {"domain": "org:1"}, "no slash"),
        ("add_role", ["org/x"], {"domain": "org"}, "one resource:id"),
        ("add_role", ["org:1/auditor"], {"domain": "org:1"}, "only by case"),
        ("add_department", ["org:1/DESIGN"], {"domain": "org:1"}, "only by case"),
        ("add_department", ["org:1/x"], {"domain": "org:1", "source": "ldap"}, "directory"),
        ("update_role", [AUDITOR], {"superuser": True}, "no superuser"),
        ("update_role", [AUDITOR], {"domain": None}, "cannot move"),
        ("update_role", [AUDITOR], {"inherits": ["viewer"]}, "only that tenant's"),
        ("update_role", [AUDITOR], {"inherits": [f"org:2/{THEIRS}-role"]}, "only that tenant's"),
        ("update_role", ["viewer"], {"inherits": [AUDITOR]}, "only that tenant's"),
        ("update_role", [AUDITOR], {"groups": ["basics"]}, "no permission group"),
        ("rename_role", [AUDITOR, "Auditor"], {}, "is called org:1/"),
        ("allow", [ROLE, "*:doc"], {}, "exact keys"),
        ("allow", [ROLE, "read:rbac"], {}, "no rbac key"),
        ("deny", [ROLE, "edit:doc"], {}, "only allows"),
        ("assign", ["user:cat", AUDITOR], {}, "needs a domain"),
        ("assign", [TEAM, "viewer"], {}, "needs a domain"),
        ("allow", [f"leaders:{DESIGN}", "read:doc"], {}, "needs a domain"),
        ("add_owner", [TEAM], {"role": "viewer"}, "needs a domain"),
        ("update_department", [DESIGN], {"parent": "staff"}, "same tenant"),
        ("update_department", ["staff"], {"parent": DESIGN}, "same tenant"),
        ("update_department", [DESIGN], {"parent": DESIGN}, "inside itself"),
        ("add_owner", ["user:cat"], {"tenant": True}, "Name the tenant"),
        ("add_owner", ["role:viewer"], {"tenant": True, "role": "viewer"}, "no role"),
    ],
)
def test_trusted_code_is_bound_too(customers, method, arguments, fields, says):
    furnish(customers.rbac)
    customers.host.apply(groups=[{"name": "basics"}])
    with pytest.raises(InvalidChange, match=says), customers.rbac.change() as change:
        getattr(change, method)(*arguments, **fields)


def test_only_an_actor_has_to_stay_inside_the_tenant(customers):
    rbac = customers.rbac
    furnish(rbac)
    customers.host.apply(
        roles=[{"name": "root", "superuser": True}],
        assignments=[{"to": "user:ada", "role": "root"}],
    )
    with pytest.raises(InvalidChange, match="must be org:1"), rbac.change("ada") as change:
        change.assign("user:cat", AUDITOR, domain="project:8")
    with rbac.change() as change:
        change.assign("user:cat", AUDITOR, domain="project:8")
    assert not rbac.can("cat", "read:doc", obj=43)


def test_an_export_applies_to_an_empty_database(customers, make_host):
    furnish(customers.rbac)
    exported = customers.rbac.export()
    assert {"name": AUDITOR, "domain": "org:1"} in exported["roles"]
    assert {"to": "role:org-admin", "tenant": True} in exported["owners"]
    other = make_host("sqlite://").apply(exported)
    with other.app.app_context():
        assert other.rbac.export() == exported
        # With no models the caller lists the ancestors, and an owner covers just their domain.
        assert other.rbac.can("bob", "read:doc", obj=1, domain=["project:7", "org:1"])
        assert not other.rbac.can("bob", "read:doc", obj=1, domain=["project:7", "org:2"])
        assert not other.rbac.can("bob", "read:doc", obj=1, domain="project:7")
        assert AUDITOR in other.rbac.assignable("mia", domain="org:1")
        assert other.rbac.assignable("mia", domain="project:7") == []


def test_a_global_name_of_that_form_stays_global(customers):
    rbac, name = customers.rbac, "org:1/Old"
    with rbac.change() as change:
        change.add_role(name)
        change.allow(f"role:{name}", "*:doc")
        change.assign("user:cat", name)
    assert any("is global" in warning for warning in change.warnings)
    assert rbac.can("cat", "edit:doc", obj=43)
    assert name not in rbac.assignable("mia", domain="org:1")
    before = datetime.now(UTC)
    with rbac.change() as change:
        change.remove_role(name)
    with rbac.change("mia") as change:
        change.add_role(name, domain="org:1")
        change.allow(f"role:{name}", "read:doc")
        change.assign("user:cat", name, domain="org:1")
    assert [rbac.can("cat", "read:doc", obj=id) for id in (42, 43)] == [True, False]
    assert not rbac.can("cat", "edit:doc", obj=42)
    assert rbac.as_of(before).can("cat", "edit:doc", obj=43)


def test_names_are_compared_by_case_only_within_a_tenant(customers):
    with customers.rbac.change() as change:
        for tenant in ("app:a", "app:A"):
            change.add_role(f"{tenant}/x", domain=tenant)
    assert len(change.diff) == 2


def test_deleting_the_tenants_row_removes_its_roles_and_teams(any_customers):
    tree = any_customers
    furnish(tree.rbac)
    with tree.rbac.change() as change:
        change.add_department("org:1/inner", domain="org:1", parent=DESIGN)
        change.add_eligible("user:cat", AUDITOR)
        change.unassign("user:mia", "org-admin", domain="org:1")  # Now no grant names the row.
    tree.db.session.delete(tree.db.session.get(tree.Org, 1))
    tree.db.session.commit()
    assert "org:1" not in str(tree.rbac.export())
    assert f"org:2/{THEIRS}-role" in str(tree.rbac.export())


@pytest.mark.parametrize("domain", [None, "orgs"])
def test_an_assignment_with_no_domain_or_a_scope_administers_no_tenant(customers, domain):
    rbac = customers.rbac
    furnish(rbac)
    with rbac.change() as change:
        change.add_scope("orgs", match={"resource": "org", "in": [1]})
        change.assign("user:cat", "org-admin", domain=domain)
    assert rbac.assignable("cat", domain="org:1") == ["viewer"]


def test_appointing_needs_escalate(customers):
    rbac = customers.rbac
    customers.host.apply(
        rules=[{"to": "user:dan", "allow": ["update:rbac", "*:doc", "*:folder", "*:member"]}]
    )
    with rbac.change() as change:
        change.remove_owner("role:org-admin", role="viewer")
    with pytest.raises(EscalationError), rbac.change("dan") as change:
        change.add_owner("user:cat", tenant=True, domain="org:1")
    with pytest.raises(EscalationError, match="administration"), rbac.change("dan") as change:
        change.assign("user:cat", "org-admin", domain="org:1")


def test_a_limited_administrator_is_judged_on_what_a_team_gains(customers):
    rbac = customers.rbac
    furnish(rbac)
    with rbac.change() as change:
        change.allow("user:dan", "update:rbac")
        change.assign(TEAM, "purger", domain="org:1")
        change.deny("user:bob", "purge:doc")
    for method, arguments, fields in [
        ("allow", [ROLE, "edit:doc"], {}),
        ("update_user", ["cat"], {"departments": [DESIGN]}),
        ("revoke", ["user:bob", "purge:doc"], {}),
    ]:
        with pytest.raises(EscalationError), rbac.change("dan") as change:
            getattr(change, method)(*arguments, **fields)
    with rbac.change(dry_run=True) as change:
        change.allow("role:purger", "edit:doc")
    assert [shift.users for shift in change.impact.shifts] == [("bob",)]


def test_two_tenants_keys_break_no_separation_but_one_tenants_do(customers):
    rbac = customers.rbac
    furnish(rbac)
    with rbac.change() as change:
        change.unassign("user:bob", "viewer", domain="doc:41")
        change.add_separation("apart", permissions=["read:doc", "edit:doc"])
        for tenant in ("org:1", "org:2"):
            change.add_role(f"{tenant}/Writer", domain=tenant)
            change.allow(f"role:{tenant}/Writer", "edit:doc")
    with rbac.change("gus") as change:
        change.assign("user:bob", "org:2/Writer", domain="org:2")
    assert "bob" not in {one.user for one in rbac.violations()}
    with pytest.raises(SeparationError), rbac.change("mia") as change:
        change.assign(TEAM, "org:1/Writer", domain="org:1")
    with pytest.raises(SeparationError), rbac.change("mia") as change:
        change.assign("user:bob", "viewer", domain="org:1")  # A global role collides anywhere.


def test_a_tenants_administrator_reviews_its_grants_and_a_leader_no_others(customers):
    rbac = customers.rbac
    furnish(rbac)
    with rbac.change() as change:
        change.update_user("cat", leads=[DESIGN])
        change.assign("user:bob", "purger", domain="project:7")
        change.assign("user:bob", "purger", domain="org:2")
        change.assign("user:bob", AUDITOR, domain="org:1")
        change.allow("user:ada", "update:rbac")
    items = rbac.reviews.items(rbac.reviews.start("All").id)
    reviewers = {(i.name, i.domain): tuple(i.reviewers) for i in items if i.holder == "user:bob"}
    assert reviewers[AUDITOR, "org:1"] == ("mia",)
    assert reviewers["purger", "project:7"] == ("cat",)
    assert reviewers["purger", "org:2"] == ("ada",)


def test_a_tenants_administrator_approves_a_request_for_its_role(customers):
    rbac = customers.rbac
    furnish(rbac)
    customers.host.apply(eligible=[{"to": "user:cat", "role": AUDITOR}])
    asked = rbac.requests.create("cat", AUDITOR, domain="folder:4", reason="The audit")
    assert [one.id for one in rbac.requests.waiting_for("gus")] == []
    rbac.requests.approve(asked.id, "mia")
    assert listed(customers, "cat") == [42]


def test_assignments_lists_who_has_what(any_customers):
    rbac = any_customers.rbac
    furnish(rbac)

    def holders(**filters):
        return [one.holder for one in rbac.assignments(**filters)]

    assert holders(domain="org:1") == [TEAM, "user:bob", "user:mia"]
    assert holders(domain="org:1", offset=1, limit=1) == holders(domain="folder:3") == ["user:bob"]
    assert holders(role="org-admin") == ["user:gus", "user:mia"]
    assert holders(holder="user:gus", domain="org:1") == []
    for bad in ({"holder": "bob"}, {"limit": -1}, {"domain": ""}, {"offset": "1"}):
        with pytest.raises(InvalidCheck):
            rbac.assignments(**bad)


def test_a_worker_loads_only_the_tenants_that_it_is_asked_about(customers, make_host):
    furnish(customers.rbac)
    other = make_host(str(customers.db.engine.url))
    where = {"obj": 1, "domain": ["project:7", "org:1"]}
    with other.app.app_context():
        assert other.rbac.can("bob", "read:doc", **where)
    with customers.rbac.change("gus") as change:
        change.allow(f"role:org:2/{THEIRS}-role", "edit:doc")
    with other.app.app_context(), recorded_queries() as queries:
        assert other.rbac.can("bob", "read:doc", **where)
    assert queries == []
    with customers.rbac.change("mia") as change:
        change.revoke(ROLE, "read:doc")
    with other.app.app_context():
        assert not other.rbac.can("bob", "read:doc", **where)
        assert other.rbac.can(THEIRS, "edit:doc", obj=1, domain=["org:2"])


def test_answers_stay_right_when_tenants_are_dropped_from_memory(customers, monkeypatch):
    monkeypatch.setattr("rbac_admin.store.tenants._MAX_RECORDS", 1)
    rbac = customers.rbac
    furnish(rbac)
    old = rbac.snapshot()
    with rbac.change() as change:
        change.remove_role(AUDITOR)
    for _turn in range(2):
        assert old.explain("bob", "read:doc", obj=42)
        assert old.explain(THEIRS, "read:doc", obj=43)
        assert not rbac.explain("bob", "read:doc", obj=42)


def test_a_teams_share_and_a_roles_rule_expire(customers, advance):
    rbac, soon = customers.rbac, datetime.now(UTC) + timedelta(hours=1)
    furnish(rbac)
    with rbac.change("mia") as change:
        change.allow(ROLE, "edit:doc", expires=soon)
        change.assign(TEAM, "viewer", domain="org:1", expires=soon + timedelta(hours=1))
    for allowed in ([True, True], [False, True], [False, False]):
        asked = [("edit:doc", 42), ("read:folder", 4)]
        assert [rbac.can("bob", key, obj=id) for key, id in asked] == allowed
        advance(3601)


def test_a_prune_that_keeps_users_keeps_tenants_roles_and_teams(customers):
    rbac = customers.rbac
    in_git = {"version": 1, **{part: rbac.export()[part] for part in _SHARED_PARTS}}
    for part in _SHARED_PARTS:
        in_git[part] = [entry for entry in in_git[part] if THEIRS not in str(entry)]
    furnish(rbac)
    with rbac.change(dry_run=True) as sparing:
        sparing.apply(in_git, prune=True, keep_users=True)
    assert sparing.diff == []
    del in_git["departments"]
    with rbac.change(dry_run=True) as pruning:
        pruning.apply(in_git, prune=True)
    assert {ROLE, TEAM} <= {delta.record.target for delta in pruning.diff}


def test_an_earlier_revision_takes_from_memory_only_the_tenants_that_are_unchanged(customers):
    rbac = customers.rbac
    furnish(rbac)
    then = datetime.now(UTC)
    with rbac.change() as change:
        change.revoke(ROLE, "read:doc")
    asked = (("bob", 42), (THEIRS, 43))
    assert [rbac.can(user, "read:doc", obj=id) for user, id in asked] == [False, True]
    with recorded_queries() as queries:
        earlier = rbac.as_of(then)
        assert [earlier.can(user, "read:doc", obj=id) for user, id in asked] == [True, True]
    assert sum("rbac_roles.domain IN" in query for query in queries) == 1
