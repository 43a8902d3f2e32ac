"""A date alone means the end of that day, at every door."""

from datetime import timedelta

import pytest

from rbac_admin.installation import current
from rbac_admin.queries.audit import AuditFilter, find_entries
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


DAY, YEAR = 86400, 365 * 86400


def entries(host, **wanted):
    with host.app.app_context(), current().database.reading() as connection:
        return find_entries(connection, AuditFilter(**wanted))


def add_role(host, name):
    host.apply(roles=[{"name": name}])
    return entries(host)[0]


def revision_at(host, moment):
    with host.app.app_context():
        return host.rbac.as_of(moment).revision


def test_a_clock_that_was_ahead_misdates_only_its_own_entries(make_host, database_url, advance):
    host = make_host(database_url)
    host.apply(
        roles=[{"name": "root", "superuser": True}],
        assignments=[{"to": "user:ann", "role": "root"}],
    )
    first = entries(host)[0]
    assert "in the future" not in look(host.client("ann"), "/rbac/")
    advance(DAY + YEAR)
    add_role(host, "a")
    advance(3600)
    ahead = add_role(host, "b")
    advance(-YEAR)
    assert revision_at(host, clock.now()) == ahead.revision
    assert revision_at(host, first.time) == first.revision
    after = add_role(host, "c")
    assert after.time <= clock.now()
    assert revision_at(host, clock.now()) == after.revision
    assert entries(host, until=clock.now())[0] == entries(host, since=after.time)[0] == after

    in_the_future = f"Entry {ahead.revision} is dated in the future"
    assert in_the_future in look(host.client("ann"), "/rbac/")
    assert in_the_future in look(host.client("ann"), "/rbac/audit/verify").press("Verify now")
    result = host.app.test_cli_runner().invoke(args=["rbac", "audit", "verify"])
    assert (result.exit_code, in_the_future in result.output) == (0, True)

    advance(2 * YEAR)
    assert revision_at(host, ahead.time + timedelta(days=1)) == after.revision
    with host.app.app_context():
        (warning,) = host.rbac.verify_audit().warnings
    assert warning.startswith("The clock went back")
    assert warning.endswith(f"at entry {after.revision}.")


@pytest.mark.parametrize("behind", [60, 25 * DAY, YEAR])
def test_a_clock_that_is_behind_does_not_rewrite_the_past(host, advance, behind):
    made = []
    for name in "abcd":
        advance(10 * DAY)
        made.append(add_role(host, name))
    advance(-behind)
    late = add_role(host, "e")
    assert (late.time, revision_at(host, clock.now())) == (made[-1].time, late.revision)
    advance(behind + DAY)
    assert [revision_at(host, one.time) for one in made[:3]] == [one.revision for one in made[:3]]
