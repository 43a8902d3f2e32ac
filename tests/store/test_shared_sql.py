"""SQLite databases share their compiled SQL, and nothing else."""

from datetime import UTC, datetime

import pytest
from sqlalchemy import Engine, event
from sqlalchemy.engine.interfaces import CacheStats

from rbac_admin.store import shared_sql


@pytest.mark.parametrize("most", [2000, 3])
def test_each_app_reads_its_own_rows(make_host, tmp_path, monkeypatch, most):
    monkeypatch.setattr(shared_sql, "_MOST_STATEMENTS", most)
    urls = ["sqlite://", "sqlite://", *(f"sqlite:///{tmp_path / name}" for name in "ab")]
    hosts = dict(enumerate(map(make_host, urls)))
    for number, host in hosts.items():
        expires = datetime(2100 + number, 1, 1, tzinfo=UTC)
        rule = {"to": f"user:u{number}", "allow": f"read:k{number}", "expires": expires}
        host.apply(permissions=[f"read:k{n}" for n in hosts], rules=[rule])
    for number, host in hosts.items():
        with host.app.app_context():
            allowed = [host.rbac.who_can(f"read:k{n}") for n in hosts]
            (rule,) = host.rbac.export()["rules"]
        assert allowed == [[f"u{n}"] if n == number else [] for n in hosts]
        assert rule["expires"].startswith(str(2100 + number))
    assert len(shared_sql._compiled) <= most


def test_a_later_app_compiles_nothing_for_its_first_check(make_host, monkeypatch):
    monkeypatch.setattr(shared_sql, "_compiled", {})

    def compiled_by_a_new_app():
        host, found = make_host("sqlite://"), []

        def note(_cursor, _statement, _values, context):
            found.append(context.cache_hit)

        event.listen(Engine, "do_execute", note)
        try:
            with host.app.app_context():
                assert not host.rbac.can("ann", "read:rbac")
        finally:
            event.remove(Engine, "do_execute", note)
        return found.count(CacheStats.CACHE_MISS)

    assert compiled_by_a_new_app() > 5
    assert compiled_by_a_new_app() == 0
