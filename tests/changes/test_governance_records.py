"""Owners, eligibility and separations are policy records like the rest."""

import pytest
from jsonschema import validate

from rbac_admin import InvalidChange
from rbac_admin.engine.records import Assignment, Ownership
from rbac_admin.formats.policy_file import read_policy
from rbac_admin.formats.policy_text import as_yaml
from rbac_admin.installation import current
from rbac_admin.owners import ownership
from rbac_admin.support import clock
from tests.formats.test_schema import SCHEMA

LATER = "2099-01-31T00:00:00Z"
KEYS = ["approve:invoice", "create:invoice", "pay:invoice"]
GOVERNANCE = {
    "owners": [
        {"to": "leaders:sales", "role": "seller", "among": "sales"},
        {"to": "role:app-admin", "role": "developer"},
        {"to": "user:ann", "role": "seller", "domain": "apps", "expires": LATER},
        {"to": "user:cy", "system": "blog", "domain": "app:M"},
    ],
    "eligible": [{"to": "signed-in", "role": "developer", "domain": "app:M"}],
    "separations": [
        {
            "name": "Payments",
            "permissions": KEYS,
            "exempt": [{"user": "ada", "reason": "Alone", "expires": LATER}],
        }
    ],
}
POLICY = {
    "version": 1,
    "systems": [{"name": "blog"}],
    "permissions": KEYS,
    "roles": [
        {"name": "app-admin"},
        {"name": "developer", "max_duration": "8h", "approvals": 0},
        {"name": "seller"},
    ],
    "departments": [{"id": "sales"}],
    "scopes": [{"name": "apps", "match": [{"resource": "app", "in": ["M", "N"]}]}],
    "assignments": [
        {"to": "user:mia", "role": "app-admin", "domain": "app:M"},
        {"to": "user:ned", "role": "app-admin", "domain": "app:N"},
    ],
    **GOVERNANCE,
}


def apply(rbac, document, **options):
    with rbac.change() as change:
        change.apply({"version": 1, **document}, **options)
    return change


def governance(asking):
    return {name: entries for name, entries in asking.export().items() if name in GOVERNANCE}


def test_they_are_stored_exported_logged_and_undone(any_rbac, advance):
    rbac, empty = any_rbac, any_rbac.export()
    assert governance(rbac) == {}
    first = apply(rbac, POLICY)
    exported = rbac.export()
    validate(exported, SCHEMA)
    assert governance(rbac) == GOVERNANCE
    assert exported["roles"] == POLICY["roles"]
    assert [user["id"] for user in exported["users"]] == ["ada", "ann", "cy", "mia", "ned"]
    assert not apply(rbac, read_policy(as_yaml(exported), current().settings), prune=True).diff
    assert rbac.verify_audit()
    then = clock.now()
    advance(5)
    with rbac.change() as change:
        change.undo(first.revision)
    assert rbac.export() == empty
    assert rbac.as_of(then).export() == exported
    assert rbac.as_of(then).assignable("mia", domain="app:M") == ["developer"]
    assert rbac.verify_audit()


def test_the_methods_say_what_the_file_says(rbac):
    apply(rbac, {name: part for name, part in POLICY.items() if name not in GOVERNANCE})
    with rbac.change() as change:
        for entry in map(dict, GOVERNANCE["owners"]):
            change.add_owner(entry.pop("to"), **entry)
        change.add_eligible("signed-in", "developer", domain="app:M")
        change.add_separation("Payments", permissions=KEYS[:2])
        change.update_separation(**GOVERNANCE["separations"][0])
    assert governance(rbac) == GOVERNANCE
    with rbac.change() as change:
        for entry in map(dict, GOVERNANCE["owners"]):
            entry.pop("expires", None)
            change.remove_owner(entry.pop("to"), **entry)
        change.remove_eligible("signed-in", "developer", domain="app:M")
        change.remove_separation("Payments")
        with pytest.raises(InvalidChange, match="ownership of role seller by user ann does not"):
            change.remove_owner("user:ann", role="seller")
    assert governance(rbac) == {}


def test_pruning_empties_a_stated_section_and_keeps_the_users_they_name(rbac):
    apply(rbac, POLICY)
    apply(rbac, {**POLICY, "users": []}, prune=True)
    assert governance(rbac) == GOVERNANCE
    apply(rbac, {"owners": [], "separations": []}, prune=True)
    assert list(governance(rbac)) == ["eligible"]


def test_renames_are_followed(rbac):
    apply(rbac, POLICY)
    expected = str(governance(rbac))
    with rbac.change() as change:
        for rename, old, new in (
            (change.rename_role, "app-admin", "app-boss"),
            (change.rename_role, "developer", "coder"),
            (change.rename_scope, "apps", "sites"),
            (change.rename_permission, "pay:invoice", "settle:invoice"),
        ):
            rename(old, new)
            expected = expected.replace(old, new)
    assert str(governance(rbac)) == expected


def test_removals_are_followed(rbac):
    apply(rbac, POLICY)
    with rbac.change() as change:
        change.remove_role("app-admin")
        change.remove_user("ann")
        change.remove_user("ada")
        change.forget_object("app:M")
        change.remove_permission(KEYS[0])
    assert governance(rbac) == {
        "owners": GOVERNANCE["owners"][:1],
        "separations": [{"name": "Payments", "permissions": KEYS[1:]}],
    }
    with rbac.change() as change:
        change.remove_permission(KEYS[1])
        change.remove_role("seller")
    assert governance(rbac) == {}


@pytest.mark.parametrize(
    ("kind", "name"), [("department", "sales"), ("system", "blog"), ("scope", "apps")]
)
def test_what_an_ownership_names_stays(rbac, kind, name):
    apply(rbac, POLICY)
    with pytest.raises(InvalidChange, match="used by the ownership"), rbac.change() as change:
        getattr(change, f"remove_{kind}")(name)


@pytest.mark.parametrize(
    ("section", "entry", "place", "words"),
    [
        ("owners", {"to": "user:a"}, "", "either a role or a system"),
        ("owners", {"to": "user:a", "role": "seller", "system": "blog"}, "", "either a role"),
        ("owners", {"to": "signed-in", "role": "seller"}, ".to", "cannot be an owner"),
        ("owners", {"to": "user:a", "role": "seler"}, "", 'Did you mean "seller"'),
        ("owners", {"to": "role:x", "system": "blog"}, "", "no role"),
        ("owners", {"to": "user:a", "system": "x"}, "", "no system"),
        ("owners", {"to": "user:a", "role": "seller", "among": "x"}, "", "no department"),
        ("owners", {"to": "user:a", "role": "seller", "among": ""}, ".among", "empty"),
        ("eligible", {"to": "anonymous", "role": "seller"}, ".to", "cannot ask"),
        ("eligible", {"to": "user:a", "role": "seller", "domain": "x"}, "", "no scope"),
        ("separations", {"name": "S", "permissions": KEYS[0]}, "", "two or more"),
        ("separations", {"name": "S", "permissions": [KEYS[0], "a:b"]}, "", "no permission"),
        ("separations", {"name": "Payments", "exempt": [{}]}, ".exempt[0]", "field user"),
        ("roles", {"name": "r", "max_duration": "1w"}, ".max_duration", "not a duration"),
        ("roles", {"name": "r", "approvals": 3}, ".approvals", "0, 1, 2"),
    ],
)
def test_bad_input_is_told_with_its_place(rbac, section, entry, place, words):
    apply(rbac, POLICY)
    with pytest.raises(InvalidChange, match=words) as refusal:
        apply(rbac, {section: [entry]})
    assert [problem.place for problem in refusal.value.problems] == [f"{section}[0]{place}"]


def test_who_owns_and_who_may_ask(any_rbac):
    apply(any_rbac, POLICY)
    apply(
        any_rbac,
        {"users": [{"id": "lee", "leads": "sales"}, {"id": "sam", "departments": "sales"}]},
    )
    state = current().snapshot()
    for wanted, expected in (
        (Assignment("user:bob", "developer", domain="app:M"), ["mia"]),
        (Assignment("user:mia", "developer", domain="app:M"), []),
        (Assignment("user:bob", "developer"), []),
        (Assignment("user:sam", "seller", domain="app:N"), ["ann", "lee"]),
        (Assignment("user:bob", "seller", domain="apps"), ["ann"]),
        (Assignment("department:sales", "seller"), []),
    ):
        assert ownership.owners_of(state, wanted) == expected
        assert all(ownership.covering(state, owner, wanted) for owner in expected)
    assert [u for u in ("lee", "sam", "mia", None) if ownership.owns_anything(state, u)] == [
        "lee",
        "mia",
    ]
    assert ownership.eligibility(state, "bob", "developer", "app:M")
    assert not ownership.eligibility(state, "bob", "developer", None)


def test_a_worker_keeps_no_ownership_with_its_policy(rbac):
    apply(rbac, POLICY)
    policy = current().snapshot().policy
    change = apply(rbac, {"owners": [{"to": "department:sales", "role": "seller"}]})
    assert [delta.after for delta in change.diff] == [Ownership("department:sales", "seller")]
    assert current().snapshot().policy is policy
