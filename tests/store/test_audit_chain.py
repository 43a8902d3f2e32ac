"""What ``verify_audit`` finds."""

import pytest
from msgspec.structs import asdict, replace
from sqlalchemy import select, text

from rbac_admin import SetupError
from rbac_admin.store import audit_log, tables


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


@pytest.mark.parametrize("config", [{}, {"RBAC_AUDIT_KEY": "other"}, {"RBAC_AUDIT_OLD_KEYS": "k"}])
def test_a_writer_without_the_key_cannot_add_to_a_signed_log(make_host, database_url, config):
    signed = history(make_host(database_url, RBAC_AUDIT_KEY="k"), "a", "b")
    other = make_host(database_url, **config)
    with pytest.raises(SetupError, match="RBAC_AUDIT_KEY"):
        history(other, "c")
    with other.app.app_context():
        assert not other.rbac.can("ann", "read:rbac")
    result = verify(signed)
    assert (result.problems, result.entries) == ((), 2)


def test_the_key_is_rotated_and_old_entries_still_verify(make_host):
    first = history(make_host(RBAC_AUDIT_KEY="one, 1"), "a")
    kept = verify(first).head
    second = make_host(RBAC_AUDIT_KEY="two", RBAC_AUDIT_OLD_KEYS="one, 1")
    assert verify(second, kept)
    history(second, "b")
    with pytest.raises(SetupError, match="RBAC_AUDIT_OLD_KEYS"):
        history(first, "c")
    third = history(make_host(RBAC_AUDIT_KEY="3", RBAC_AUDIT_OLD_KEYS='["two", "one, 1"]'), "c")
    result = verify(third, kept)
    assert (result.problems, result.signed, result.entries) == ((), True, 3)
    command = third.app.test_cli_runner().invoke(args=["rbac", "audit", "verify"])
    assert "Verified: 3 entries, signed" in command.output
    history(make_host(RBAC_AUDIT_KEY="two", RBAC_AUDIT_RESUME_AFTER=3), "forged")
    assert verify(third).problems == (
        "Entry 4 is signed with a key that had been replaced by then.",
    )


def test_after_a_lost_key_the_log_resumes_only_where_it_is_told_to(make_host):
    history(make_host(RBAC_AUDIT_KEY="lost"), "a", "b")
    with pytest.raises(SetupError, match="RBAC_AUDIT_RESUME_AFTER=2"):
        history(make_host(RBAC_AUDIT_KEY="new", RBAC_AUDIT_RESUME_AFTER=1), "c")
    with pytest.raises(SetupError):
        history(make_host(RBAC_AUDIT_RESUME_AFTER=2), "c")
    resumed = history(make_host(RBAC_AUDIT_KEY="new", RBAC_AUDIT_RESUME_AFTER=2), "c", "d")
    assert [problem[:7] for problem in verify(resumed).problems] == ["Entry 1", "Entry 2"]


def rewrite(host, key):
    """Change entry 1's reason and compute every digest again, as an intruder could."""
    with host.app.app_context(), host.db.engine.begin() as connection:
        connection.execute(text("UPDATE rbac_changes SET reason = 'x' WHERE revision = 1"))
        head = audit_log.GENESIS
        while entry := audit_log.read_entry(connection, head.revision + 1):
            entry = replace(entry, previous=head.digest, signed=bool(key))
            own = tables.deltas.c.revision == entry.revision
            rows = connection.execute(select(*audit_log.DELTA_COLUMNS).where(own)).all()
            entry = replace(entry, digest=audit_log.digest_of(entry, rows, key))
            own = tables.changes.c.revision == entry.revision
            connection.execute(tables.changes.update().where(own).values(asdict(entry)))
            head = entry.head
        connection.execute(tables.head.update().values(digest=head.digest))


@pytest.mark.parametrize(
    ("ours", "theirs", "found"),
    [(None, None, False), ("k", None, True), ("k", "guess", True), ("k", "k", False)],
)
def test_a_rewritten_log_is_found_by_the_key_or_a_kept_head(make_host, ours, theirs, found):
    host = history(make_host(RBAC_AUDIT_KEY=ours), "a", "b")
    kept = verify(host).head
    rewrite(host, theirs)
    assert bool(verify(host).problems) is found
    assert not verify(host, kept)


def test_what_only_a_kept_head_finds_and_what_nothing_does(make_host):
    host = history(make_host(RBAC_AUDIT_KEY="new", RBAC_AUDIT_OLD_KEYS="old"), "a", "b")
    kept = verify(host).head
    for value in ("true", "false"):
        tamper(host, f"UPDATE rbac_roles SET superuser = {value}")
    assert verify(host, kept)
    rewrite(host, "old")
    assert verify(host)
    rewrite(host, None)
    assert verify(history(host, "c"))
    assert not verify(host, kept)
