"""A change that the lock-out guard lets through still says who is no longer there."""

import pytest

from tests.changes.test_hidden_grants import edit, make, switch

POLICY = {
    "version": 1,
    "roles": [{"name": "root", "superuser": True}],
    "assignments": [{"to": "user:ann", "role": "root"}],
}
HELP_DESK = edit("allow", "user:dan", ["read:rbac", "update:rbac"])
RESIGN = edit("unassign", "user:ann", "root")


@pytest.mark.parametrize(
    "last",
    [
        RESIGN,
        switch("root", False),
        edit("remove_user", "ann"),
        edit("apply", {"version": 1, "roles": [{"name": "clerk"}]}, prune=True),
    ],
)
def test_trusted_code_is_warned_when_it_removes_the_last_administrator(rbac, last):
    assert make(rbac, None, edit("apply", POLICY)).warnings == []
    (warning,) = make(rbac, None, last).warnings
    assert "no administrator" in warning
    assert make(rbac, None, edit("add_role", "other", superuser=True)).warnings == []


def test_the_last_superuser_is_warned_and_no_other(rbac):
    make(rbac, None, edit("apply", POLICY), HELP_DESK)
    assert "escalate:rbac" in make(rbac, "ann", RESIGN, dry_run=True).warnings[0]
    make(rbac, None, edit("allow", "user:dan", "escalate:rbac"))
    assert "add a user" in make(rbac, "ann", RESIGN, dry_run=True).warnings[0]
    make(rbac, None, edit("assign", "user:bob", "root"))
    assert make(rbac, "ann", RESIGN).warnings == []


def test_a_page_previews_the_loss_of_the_last_superuser(office):
    preview = office.open("/users/show", id="ann").press("root is active")
    assert "no enabled person with a lasting escalate:rbac" in preview
    assert office.can("ann", "escalate:rbac")
    preview.confirm()
    assert not office.can("ann", "escalate:rbac")
