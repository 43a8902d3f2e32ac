"""When a cache may be trusted, and when it must not be."""

import time
from datetime import timedelta

from rbac_admin.store.tables import deltas, metadata
from rbac_admin.support import clock


def can(host, user, key="read:repo"):
    with host.app.app_context():
        return host.rbac.can(user, key)


def backup(host):
    with host.app.app_context(), host.db.engine.connect() as connection:
        return {
            table: [
                dict(zip(table.c.keys(), row, strict=True))
                for row in connection.execute(table.select())
            ]
            for table in metadata.tables.values()
        }


def restore(host, saved):
    with host.app.app_context(), host.db.engine.begin() as connection:
        for table, rows in saved.items():
            connection.execute(table.delete())
            if rows:
                connection.execute(table.insert(), rows)


def test_a_restored_backup_leaves_no_stale_cache(database_url, make_host):
    writer, worker = make_host(database_url).apply("repo"), make_host(database_url)
    saved = backup(writer)
    # After the restore the revision is lower than the cached one, the same, and higher.
    for changes_since in range(3):
        writer.apply(rules=[{"to": "role:Guest", "allow": "read:repo"}])
        assert can(worker, "guest")
        restore(writer, saved)
        for number in range(changes_since):
            writer.apply(users=[{"id": f"new{number}"}])
        assert not can(worker, "guest")


def test_staleness_delays_others_changes_but_not_expiry_or_ones_own(
    make_host, advance, monkeypatch
):
    writer, worker = make_host().apply("repo"), make_host(RBAC_MAX_STALENESS=600)
    soon = clock.now() + timedelta(minutes=1)
    writer.apply(rules=[{"to": "user:temp", "allow": "read:repo", "expires": soon}])
    assert can(worker, "temp")
    writer.apply(rules=[{"to": "user:dev", "deny": "read:repo"}])
    advance(60)
    assert (can(worker, "dev"), can(worker, "temp")) == (True, False)

    real = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: real() + 600)
    assert not can(worker, "dev")
    worker.apply(rules=[{"to": "user:dev", "allow": "read:repo"}])
    assert can(worker, "dev")


def test_a_worker_far_behind_loads_afresh(make_host):
    writer, worker = make_host().apply("repo"), make_host()
    assert can(worker, "dev")
    everyone = [{"id": number} for number in range(5100)]
    writer.apply(users=everyone, rules=[{"to": "user:dev", "deny": "read:repo"}])
    assert not can(worker, "dev")


def test_a_change_whose_deltas_are_lost_is_read_from_the_tables(database_url, make_host):
    writer, worker = make_host(database_url).apply("repo"), make_host(database_url)
    assert can(worker, "dev")
    writer.apply(users=[{"id": "new"}], rules=[{"to": "user:dev", "deny": "read:repo"}])
    with writer.app.app_context(), writer.db.engine.begin() as connection:
        lost = connection.execute(deltas.delete().where(deltas.c.new_record.contains("deny")))
        assert lost.rowcount
    assert not can(worker, "dev")
