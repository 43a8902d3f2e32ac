"""A date alone means the end of that day, at every door."""

from datetime import timedelta

import pytest

from rbac_admin import clock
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
