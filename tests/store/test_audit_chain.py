"""What ``verify_audit`` finds."""

import pytest
from sqlalchemy import text


def history(host, *reasons):
    with host.app.app_context():
        for reason in reasons:
            with host.rbac.change(reason=reason) as change:
                change.add_role(reason)
                change.assign("user:ann", reason)
    return host


def tamper(host, *statements):
    with host.app.app_context(), host.db.engine.begin() as connection:
        for statement in statements:
            assert connection.execute(text(statement)).rowcount


def verify(host, head=None):
    with host.app.app_context():
        return host.rbac.verify_audit(head)


DROP_THE_LAST = [
    "DELETE FROM rbac_changes WHERE revision = 3",
    "DELETE FROM rbac_deltas WHERE revision = 3",
    "DELETE FROM rbac_roles WHERE name = 'c'",
    "DELETE FROM rbac_assignments WHERE role = 'c'",
]
REWIND = (
    "UPDATE rbac_head "
    "SET revision = 2, digest = (SELECT digest FROM rbac_changes WHERE revision = 2)"
)


@pytest.mark.parametrize(
    ("statements", "finding"),
    [
        (["UPDATE rbac_changes SET actor = 'bob' WHERE revision = 2"], "Entry 2 was edited"),
        (["UPDATE rbac_deltas SET target = 'role:x' WHERE revision = 2"], "Entry 2 was edited"),
        (["UPDATE rbac_deltas SET new_record = '{' WHERE revision = 2"], "Entry 2 was edited"),
        (["DELETE FROM rbac_deltas WHERE revision = 2 AND position = 1"], "Entry 2 was edited"),
        (["DELETE FROM rbac_changes WHERE revision = 2"], "Entry 3 does not follow"),
        (
            [
                "UPDATE rbac_changes SET revision = -revision",
                "UPDATE rbac_changes SET revision = 4 + revision",
            ],
            "does not follow",
        ),
        (DROP_THE_LAST, "does not end"),
        ([REWIND], "does not end"),
        (["UPDATE rbac_roles SET superuser = 1 WHERE name = 'a'"], '"role a"'),
        (["DELETE FROM rbac_assignments WHERE role = 'b'"], '"assignment user:ann b"'),
        (
            [
                "INSERT INTO rbac_rules (holder, pattern, effect, fingerprint) "
                "VALUES ('user:x', '*:*', 'allow', 'f')"
            ],
            '"rule user:x *:*"',
        ),
    ],
)
def test_tampering_is_found(host, statements, finding):
    history(host, "a", "b", "c")
    assert verify(host)
    tamper(host, *statements)
    assert finding in "\n".join(verify(host).problems)


def test_only_a_kept_head_shows_that_the_end_was_cut_off_neatly(host):
    earlier = verify(history(host, "a", "b")).head
    kept = verify(history(host, "c")).head
    assert verify(host, earlier)
    tamper(host, *DROP_THE_LAST, REWIND)
    assert verify(host)
    assert "is not in this log" in verify(host, kept).problems[0]


def test_a_key_signs_the_log_and_whatever_came_before(make_host):
    unsigned, signed = history(make_host(), "a"), make_host(RBAC_AUDIT_KEY="secret")
    assert "not signed" in verify(signed).problems[0]
    result = verify(history(signed, "b"))
    assert (result.problems, result.signed, result.entries) == ((), True, 2)
    assert "RBAC_AUDIT_KEY" in verify(unsigned).problems[0]
    assert "another key" in verify(make_host(RBAC_AUDIT_KEY="other")).problems[0]
    tamper(signed, "UPDATE rbac_changes SET signed = false WHERE revision = 2")
    history(unsigned, "forged")
    tamper(signed, "UPDATE rbac_changes SET signed = true WHERE revision = 2")
    history(signed, "c")
    assert "Entry 3 is not signed" in verify(signed).problems[0]
