"""A date alone means the end of that day, at every door."""

from datetime import timedelta

import pytest

from rbac_admin.installation import current
from rbac_admin.store import past
from rbac_admin.support import clock
from tests.support.screens import look


@pytest.mark.parametrize(("days", "allowed"), [(1, True), (2, False)])
def test_pages_and_commands_read_a_date_alike(host, days, allowed):
    noon = clock.now().replace(hour=12, minute=0) + timedelta(days=2)
    host.apply(
        permissions=["read:order"],
        roles=[{"name": "root", "superuser": True}, {"name": "staff"}],
        rules=[{"to": "role:staff", "allow": "read:order"}],
        assignments=[
            {"to": "user:ann", "role": "root"},
            {"to": "user:bob", "role": "staff", "expires": noon},
        ],
    )
    day = f"{noon + timedelta(days=days - 2):%Y-%m-%d}"
    client = host.client("ann")
    command = ["rbac", "check", "bob", "read:order", "--as-of", day]
    assert host.app.test_cli_runner().invoke(args=command).exit_code == (0 if allowed else 1)
    check = look(client, "/rbac/check", user="bob", permission="read:order", at=day)
    assert ("allows read:order" in check) == allowed
    assert ("read:order" in look(client, "/rbac/users/show", id="bob", at=day)) == allowed
    assert ("bob" in look(client, "/rbac/permissions/show", key="read:order", at=day)) == allowed


@pytest.mark.parametrize("far", [1, 1000])
def test_a_revision_reads_alike_from_near_and_far(rbac, monkeypatch, far):
    monkeypatch.setattr(past, "_FAR", far)
    states = []
    for number, effect in enumerate(["allow", "deny", "allow", "deny"]):
        with rbac.change() as change:
            change.apply({"version": 1, "permissions": ["read:order"], "roles": [{"name": "r"}]})
            getattr(change, effect)("role:r", "read:order")
            change.assign(f"user:u{number}", "r")
        states.append(current().snapshot())
    found = [past.rewound(states[2], state.head) for state in states[:3]]
    assert [state.can("u0", "read:order") for state in found] == [True, False, True]
    assert [state.can("u2", "read:order") for state in found] == [False, False, True]
