"""The pages are given facts. They do not search our sentences for them."""

from datetime import UTC, datetime

import pytest

from rbac_admin import InvalidChange
from tests.support.screens import look


def test_text_that_looks_like_a_time_or_a_holder_is_left_alone(host):
    role, key = "until 2090-01-31 18:00 UTC", "user:bobcat"
    expires = datetime(2090, 1, 31, 18, tzinfo=UTC)
    host.apply(
        permissions=[key],
        roles=[{"name": "root", "superuser": True}, {"name": role}],
        users=[{"id": "bob", "name": "Bob Ray"}],
        rules=[{"to": "user:bob", "allow": key, "expires": datetime(2001, 1, 1, tzinfo=UTC)}],
        assignments=[
            {"to": "user:ann", "role": "root"},
            {"to": "user:bob", "role": role, "expires": expires},
        ],
    )
    client = host.client("ann")
    history = look(client, "/rbac/audit", kind="assignment", target=f"role:{role}")
    assert f"Gave role {role} to user Bob Ray (until Jan 31, 2090" in history
    check = look(client, "/rbac/check", user="bob", permission=key)
    assert 'gives user:bobcat. The access from "Bob Ray" has expired.' in check


def test_a_problem_knows_its_value_and_is_still_a_pair(rbac):
    with pytest.raises(InvalidChange) as raised, rbac.change() as change:
        change.assign("user:bob", "nobody")
    (problem,) = raised.value.problems
    assert problem.value == "nobody"
    assert problem == ('There is no role "nobody".', "")
