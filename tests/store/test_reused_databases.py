"""On a server the tests share one database, and none may see what another did to it."""

import pytest
from sqlalchemy import NullPool, create_engine, inspect
from sqlalchemy.exc import DBAPIError

from tests.support.databases import SERVERS, run_sql

EVENT = (
    "INSERT INTO rbac_directory_inbox (source, kind, subject, gone, received, state, due, attempts)"
    " SELECT 's', 'user', 'ann', false, since, 'done', since, 0 FROM rbac_recording"
)


@pytest.fixture(params=["postgres", "mysql"])
def kind(request):
    if request.param not in SERVERS:
        pytest.skip(f"there is no {request.param} server")
    return request.param


def contents(url):
    with create_engine(url, poolclass=NullPool).connect() as connection:
        found = inspect(connection)
        results = {
            name: connection.exec_driver_sql(f"SELECT * FROM {name}")
            for name in found.get_table_names() + found.get_view_names()
        }
        return {name: (list(rows.keys()), set(rows)) for name, rows in results.items()}


def test_rows_tables_counters_and_connections_do_not_carry_over(kind, migrated, make_host):
    url = migrated.reused(kind)
    fresh = contents(url)
    for _test in range(2):
        make_host(url, RBAC_RECORD_USE=True).apply("devops").close()
        run_sql(
            url,
            EVENT,
            "CREATE TABLE orders (id INTEGER PRIMARY KEY)",
            "CREATE TABLE parts (id INTEGER, FOREIGN KEY (id) REFERENCES orders (id))",
            "CREATE VIEW sold AS SELECT id FROM orders",
            *["CREATE SCHEMA north"] * (kind == "postgres"),
        )
        assert [row.id for row in contents(url)["rbac_directory_inbox"][1]] == [1]
        with create_engine(url, poolclass=NullPool).connect() as left:
            left.exec_driver_sql("UPDATE rbac_head SET revision = 99")
            assert migrated.reused(kind) == url
            with pytest.raises(DBAPIError):
                left.commit()
        assert contents(url) == fresh


@pytest.mark.parametrize(
    "damage",
    [
        "DROP TABLE rbac_uses",
        "ALTER TABLE rbac_uses ADD COLUMN extra INTEGER",
        "CREATE UNIQUE INDEX extra ON rbac_uses (day)",
        "ALTER TABLE rbac_uses ALTER COLUMN day SET DEFAULT 1",
    ],
)
def test_a_changed_schema_is_replaced(kind, migrated, damage):
    url = migrated.reused(kind)
    fresh = contents(url)
    run_sql(url, damage)
    assert (replaced := migrated.reused(kind)) != url
    assert contents(replaced) == fresh
