"""A tenant administrator's limits, one at a time."""

from datetime import UTC, datetime, timedelta

import pytest

from rbac_admin import InvalidChange, NotAllowed
from tests.support.customers import AUDITOR, DESIGN, THEIRS, furnish, open_for_business

ROLE, TEAM = f"role:{AUDITOR}", f"department:{DESIGN}"
LATER = datetime.now(UTC) + timedelta(days=9)


def refusal(rbac, method, *arguments, **fields):
    """None if Mia may do it. Nothing is saved."""
    try:
        with rbac.change("mia", dry_run=True) as change:
            getattr(change, method)(*arguments, **fields)
    except NotAllowed as error:
        return str(error)
    return None


@pytest.mark.parametrize(
    ("rule", "holds"),
    [
        ({"to": "signed-in", "deny": "edit:doc", "domain": "folder:4"}, True),
        ({"to": "user:mia", "deny": "edit:doc", "domain": "project:8"}, True),
        ({"to": "user:mia", "deny": "edit:doc", "objects": "doc:43"}, True),
        ({"to": "user:mia", "deny": "edit:doc", "domain": "folder:4"}, False),
        ({"to": "user:mia", "deny": "edit:doc", "objects": "doc:42"}, False),
        ({"to": "user:mia", "deny": "edit:doc", "objects": "locked", "expires": LATER}, False),
        ({"to": "signed-in", "deny": "edit:doc"}, False),
        ({"to": "user:mia", "allow": "purge:doc", "domain": "org:1"}, True),
        ({"to": "user:mia", "allow": "purge:doc", "domain": "org:2"}, False),
        ({"to": "user:mia", "allow": "purge:doc", "domain": "project:7"}, False),
        ({"to": "user:mia", "allow": "purge:doc", "objects": "locked"}, False),
        ({"to": "user:mia", "allow": "purge:doc", "expires": LATER}, False),
    ],
)
def test_a_role_takes_only_keys_that_she_holds_throughout(customers, rule, holds):
    furnish(customers.rbac)
    locked = {"name": "locked", "match": {"resource": "doc", "field": "state", "in": ["locked"]}}
    customers.host.apply(scopes=[locked], rules=[rule])
    said = refusal(customers.rbac, "allow", ROLE, key := rule.get("allow") or rule["deny"])
    assert said is None if holds else f"That leaves out {key}" in said


def test_with_no_model_any_nested_deny_counts(customers, make_host):
    furnish(customers.rbac)
    other = make_host("sqlite://").apply(customers.rbac.export())
    with other.app.app_context():
        assert refusal(other.rbac, "allow", ROLE, "edit:doc") is None
        other.apply(rules=[{"to": "user:mia", "deny": "edit:doc", "domain": "project:8"}])
        assert "leaves out edit:doc" in refusal(other.rbac, "allow", ROLE, "edit:doc")


def test_inheriting_or_enabling_a_role_is_putting_its_keys_in(customers):
    rbac = customers.rbac
    furnish(rbac)
    with rbac.change() as change:
        change.add_role("org:1/Purge", domain="org:1", enabled=False)
        change.allow("role:org:1/Purge", "purge:doc")
        change.add_role("org:1/Sharer", domain="org:1")
        change.add_owner("role:org:1/Sharer", role="purger")
    assert "purge:doc" in refusal(rbac, "update_role", AUDITOR, inherits=["org:1/Purge"])
    assert "purge:doc" in refusal(rbac, "update_role", "org:1/Purge", enabled=True)
    assert "if it owns" in refusal(rbac, "update_role", AUDITOR, inherits=["org:1/Sharer"])
    assert "max_duration" in refusal(rbac, "update_role", AUDITOR, approvals=0)
    for name in ("org:1/Purge", "org:1/Sharer"):
        assert refusal(rbac, "rename_role", name, "org:1/Other") is None
        assert refusal(rbac, "remove_role", name) is None


@pytest.mark.parametrize(
    ("sections", "says"),
    [
        (
            {"assignments": [{"to": TEAM, "role": "purger", "domain": "org:1", "active": False}]},
            "do not own",
        ),
        ({"rules": [{"to": TEAM, "allow": "purge:doc", "domain": "org:1"}]}, "purge:doc"),
        ({"rules": [{"to": TEAM, "allow": "read:*", "domain": "org:1"}]}, "read:*"),
        ({"owners": [{"to": TEAM, "role": "purger", "domain": "org:1"}]}, "owns or may take"),
        ({"roles": [{"name": AUDITOR, "approvals": 2}]}, "two approvals"),
        ({"roles": [{"name": AUDITOR, "max_duration": "1h"}]}, "at most 1h"),
        (
            {
                "scopes": [
                    {
                        "name": "ours",
                        "match": {"resource": "doc", "field": "owner", "is": "department"},
                    }
                ],
                "rules": [{"to": "signed-in", "allow": "purge:doc", "objects": "ours"}],
            },
            "purge:doc",
        ),
    ],
)
def test_joining_a_team_is_being_given_all_that_it_holds(customers, sections, says):
    rbac = customers.rbac
    furnish(rbac)
    assert refusal(rbac, "update_user", "cat", departments=[DESIGN]) is None
    customers.host.apply(**sections)
    assert says in refusal(rbac, "update_user", "cat", departments=[DESIGN])
    assert refusal(rbac, "update_user", "bob", departments=[]) is None


def test_stating_departments_leaves_the_others_and_the_record(customers):
    rbac, theirs = customers.rbac, f"org:2/{THEIRS}-team"
    furnish(rbac)
    with rbac.change("mia") as change:
        change.update_user(THEIRS, leads=[DESIGN])
        change.update_user("bob", departments=[])
        change.update_user("cat", departments=[])
    users = {user["id"]: user for user in rbac.export()["users"]}
    assert (users[THEIRS]["departments"], users["bob"]["departments"]) == (
        [DESIGN, theirs],
        ["staff"],
    )
    for fields in ({"departments": ["staff"]}, {"name": "Bob"}, {"enabled": False}):
        assert "only the roles and teams of org:1" in refusal(rbac, "update_user", "bob", **fields)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda role, team: ("add_role", [role], {"domain": "org:2"}),
        lambda role, team: ("add_role", [role], {"domain": "org:1"}),
        lambda role, team: ("add_role", [role], {}),
        lambda role, team: ("update_role", [role], {"description": THEIRS}),
        lambda role, team: ("remove_role", [role], {}),
        lambda role, team: ("rename_role", [role, "org:1/Taken"], {}),
        lambda role, team: ("rename_role", [AUDITOR, role], {}),
        lambda role, team: ("update_role", [AUDITOR], {"inherits": [role]}),
        lambda role, team: ("allow", [f"role:{role}", "read:doc"], {}),
        lambda role, team: ("revoke", [f"role:{role}", "read:doc"], {}),
        lambda role, team: ("assign", [TEAM, role], {"domain": "org:1"}),
        lambda role, team: ("unassign", [f"department:{team}", role], {"domain": "org:2"}),
        lambda role, team: ("assign", [f"department:{team}", AUDITOR], {"domain": "org:1"}),
        lambda role, team: ("add_department", [team], {"domain": "org:2"}),
        lambda role, team: ("remove_department", [team], {}),
        lambda role, team: ("update_department", [DESIGN], {"parent": team}),
        lambda role, team: ("update_user", [THEIRS], {"departments": [team]}),
    ],
)
def test_a_refusal_does_not_tell_whether_a_name_exists_elsewhere(customers, attempt):
    furnish(customers.rbac)
    said = set()
    for word in (THEIRS, "none"):
        method, arguments, fields = attempt(f"org:2/{word}-role", f"org:2/{word}-team")
        said.add(refusal(customers.rbac, method, *arguments, **fields))
    (message,) = said
    assert message
    assert THEIRS not in message


def test_a_tenant_has_at_most_so_many_roles_and_teams(make_host):
    host = make_host(RBAC_MAX_TENANT_ROLES=1, RBAC_MAX_TENANT_TEAMS=1)
    rbac = open_for_business(host).rbac
    with host.app.app_context():
        furnish(rbac)
        assert "at most 1 roles" in refusal(rbac, "add_role", "org:1/More", domain="org:1")
        assert "at most 1 teams" in refusal(rbac, "add_department", "org:1/more", domain="org:1")
        assert refusal(rbac, "rename_role", AUDITOR, "org:1/Reader") is None


def test_a_cycle_of_teams_is_an_error_even_with_members(customers):
    furnish(customers.rbac)

    def tie():
        with customers.rbac.change("mia") as change:
            change.add_department("org:1/inner", domain="org:1", parent=DESIGN)
            change.update_department(DESIGN, parent="org:1/inner")

    with pytest.raises(InvalidChange, match="inside itself"):
        tie()


def test_her_preview_counts_only_her_tenant(customers):
    rbac = customers.rbac
    furnish(rbac)
    customers.host.apply(rules=[{"to": "user:cat", "allow": "read:doc"}])
    with rbac.change("mia", dry_run=True) as change:
        change.update_user("cat", departments=[DESIGN])
    # That Cat has the key already is not for Mia to know.
    assert [(s.users, s.widened) for s in change.impact.shifts] == [(("cat",), ("read:doc",))]
