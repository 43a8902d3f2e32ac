"""Putting a server's scratch database back as it was, which is far quicker than making another."""

import re
from contextlib import contextmanager, suppress

from sqlalchemy import NullPool, create_engine
from sqlalchemy.exc import DBAPIError

_RELKINDS = {"r": "TABLE", "p": "TABLE", "v": "VIEW", "m": "MATERIALIZED VIEW", "S": "SEQUENCE"}


class _Original:
    """Notes what a database holds now. ``restore`` brings that back."""

    def __init__(self, url):
        self._engine = create_engine(url, isolation_level="AUTOCOMMIT", poolclass=NullPool)
        with self._connected() as run:
            self._objects = self._list_objects(run)
            self._shape = self._read_shape(run)
            self._counters = self._read_counters(run)
            self._rows = {
                name: [tuple(row) for row in run(f"SELECT * FROM {name}")]
                for kind, name in self._objects
                if kind == "TABLE"
            }

    @contextmanager
    def _connected(self):
        with self._engine.connect() as connection:
            yield connection.exec_driver_sql

    def disconnect_others(self):
        with self._connected() as run:
            self._disconnect_others(run)

    def restore(self):
        """False if the schema was changed, so that only a new database will do."""
        with self._connected() as run:
            self._disconnect_others(run)
            for kind, name in self._list_objects(run) - self._objects:
                run(f"DROP {kind} IF EXISTS {name} CASCADE")
            if self._list_objects(run) != self._objects or self._read_shape(run) != self._shape:
                return False
            for name, rows in self._rows.items():
                run(f"DELETE FROM {name}")
                if rows:
                    run(f"INSERT INTO {name} VALUES ({', '.join(['%s'] * len(rows[0]))})", rows)
            for name, value in self._counters - self._read_counters(run):
                self._set_counter(run, name, value)
        return True


class _Postgres(_Original):
    _CATALOGS = "class attribute attrdef constraint index rewrite namespace depend description"

    def _disconnect_others(self, run):
        run(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid != pg_backend_pid()"
            " AND datname = current_database() AND backend_type = 'client backend'"
        )

    def _list_objects(self, run):
        schemas = run(
            "SELECT 'SCHEMA', quote_ident(nspname) FROM pg_namespace WHERE nspname !~ '^pg_'"
        )
        relations = run(
            "SELECT relkind, 'public.' || quote_ident(relname) FROM pg_class"
            " WHERE relnamespace = to_regnamespace('public')"
        )
        known = {(_RELKINDS[kind], name) for kind, name in relations if kind in _RELKINDS}
        return known | set(map(tuple, schemas))

    def _read_shape(self, run):
        # Any DDL writes a catalog's row, and xmin is the transaction that last wrote it.
        sums = (f"(SELECT sum(xmin::text::bigint) FROM pg_{n})" for n in self._CATALOGS.split())
        settings = (
            "SELECT setconfig FROM pg_db_role_setting JOIN pg_database ON oid = setdatabase"
            " WHERE datname = current_database()"
        )
        # Statistics of another test's rows would mislead the planner.
        sizes = "SELECT sum(reltuples) FROM pg_class WHERE relnamespace = to_regnamespace('public')"
        return [run(query).all() for query in (f"SELECT {', '.join(sums)}", settings, sizes)]

    def _read_counters(self, run):
        return {
            (name, tuple(run(f"SELECT last_value, is_called FROM {name}").one()))
            for kind, name in self._objects
            if kind == "SEQUENCE"
        }

    def _set_counter(self, run, name, value):
        run("SELECT setval(%s, %s, %s)", (name, *value))


class _MySQL(_Original):
    _COUNTER = re.compile(r" AUTO_INCREMENT=\d+")

    def _disconnect_others(self, run):
        for (id,) in run(
            "SELECT id FROM information_schema.processlist"
            " WHERE db = DATABASE() AND id != CONNECTION_ID()"
        ).all():
            with suppress(DBAPIError):  # It may have just gone.
                run(f"KILL {id}")
        run("SET foreign_key_checks = 0")  # A host's tables are dropped in any order.

    def _list_objects(self, run):
        listed = run("SHOW FULL TABLES")
        return {("VIEW" if kind == "VIEW" else "TABLE", f"`{name}`") for name, kind in listed}

    def _read_shape(self, run):
        shown = [run(f"SHOW CREATE {kind} {name}").one()[1] for kind, name in sorted(self._objects)]
        return (
            [self._COUNTER.sub("", definition) for definition in shown],
            run(f"SHOW CREATE DATABASE {self._engine.url.database}").all(),
            run("SHOW TRIGGERS").all(),
            run("SHOW EVENTS").all(),
            run(
                "SELECT 1 FROM information_schema.routines WHERE routine_schema = DATABASE()"
            ).all(),
        )

    def _read_counters(self, run):
        run("/*!80000 SET information_schema_stats_expiry = 0 */")  # Or MySQL 8 gives old ones.
        counters = run(
            "SELECT table_name, auto_increment FROM information_schema.tables"
            " WHERE table_schema = DATABASE() AND auto_increment IS NOT NULL"
        )
        return set(map(tuple, counters))

    def _set_counter(self, run, name, value):
        run(f"ALTER TABLE {name} AUTO_INCREMENT = {value}")


ORIGINALS = {"postgres": _Postgres, "mysql": _MySQL}
