"""Scratch databases. PostgreSQL and MySQL join in when their servers' URLs are set."""

import os
import sqlite3
import uuid
from contextlib import ExitStack, closing, contextmanager, suppress

import pytest
from sqlalchemy import NullPool, create_engine, make_url
from sqlalchemy.exc import DBAPIError

from rbac_admin.installation import current
from rbac_admin.store import schema
from tests.support.hosts import Host
from tests.support.reused_databases import ORIGINALS

SERVERS = {
    name: url
    for name in ("postgres", "mysql")
    if (url := os.environ.get(f"RBAC_TEST_{name.upper()}_URL"))
}
KINDS = ["sqlite", *SERVERS]
# What the names of this process's scratch databases start with.
OWN_PREFIX = f"rbac_test_{uuid.uuid4().hex[:6]}"


@contextmanager
def scratch_database(kind, folder, template=None, prefix=OWN_PREFIX):
    """Yields the URL of a new database, and drops it afterwards.

    It is empty, or a copy of the database at the URL ``template``.
    """
    name = f"{prefix}_{uuid.uuid4().hex[:12]}"
    if kind == "sqlite":
        if template:
            with closing(sqlite3.connect(folder / f"{name}.db")) as connection:
                _copy_sqlite(template, connection)
        yield f"sqlite:///{folder / name}.db"
        return
    source = template and make_url(template).database
    server = create_engine(SERVERS[kind], isolation_level="AUTOCOMMIT", poolclass=NullPool)
    with server.connect() as connection:
        copying = f" TEMPLATE {source}" if source and kind == "postgres" else ""
        connection.exec_driver_sql(f"CREATE DATABASE {name}{copying}")
    try:
        if source and kind == "mysql":
            with server.connect() as connection:
                _copy_mysql(connection, source, name)
        yield make_url(SERVERS[kind]).set(database=name).render_as_string(hide_password=False)
    finally:
        with server.connect() as connection:
            force = " WITH (FORCE)" if kind == "postgres" else ""
            connection.exec_driver_sql(f"DROP DATABASE {name}{force}")


def _copy_sqlite(url, target):
    with closing(sqlite3.connect(make_url(url).database)) as source:
        source.backup(target)


def _copy_mysql(connection, source, target):
    run = connection.execution_options(no_parameters=True).exec_driver_sql
    run(f"USE {source}")  # So that a view's definition does not name the database.
    # Tables sort before the views that read them.
    listed = sorted((kind, name) for name, kind in run("SHOW FULL TABLES"))
    definitions = [run(f"SHOW CREATE TABLE {name}").one()[1] for _kind, name in listed]
    run(f"USE {target}")
    for (kind, name), definition in zip(listed, definitions, strict=True):
        run(definition)
        if kind != "VIEW":
            run(f"INSERT INTO {name} SELECT * FROM {source}.{name}")


class Templates(ExitStack):
    """Databases that are migrated once, when first needed, and then only copied."""

    def __init__(self, folder):
        super().__init__()
        self._folder = folder
        self._urls = {}
        self._copies = {}

    def url(self, kind):
        if kind not in self._urls:
            url = self.enter_context(scratch_database(kind, self._folder, prefix="rbac_template"))
            with closing(Host(url)) as host, host.app.app_context():
                schema.upgrade(current().database)
            self._urls[kind] = url
        return self._urls[kind]

    def reused(self, kind):
        """The URL of this process's one copy on a server, as the migrations left it."""
        if kind in self._copies:
            url, original, dropping = self._copies[kind]
            with suppress(DBAPIError):
                if original.restore():
                    return url
            del self._copies[kind]
            dropping.close()
        template = self.url(kind)
        dropping = self.enter_context(ExitStack())
        url = dropping.enter_context(scratch_database(kind, self._folder, template, "rbac_reused"))
        original = ORIGINALS[kind](url)
        dropping.callback(original.disconnect_others)
        self._copies[kind] = url, original, dropping
        return url

    def fill(self, app):
        """Give an app's SQLite database our tables, unless it has some already."""
        template = self.url("sqlite")
        with app.app_context(), app.extensions["sqlalchemy"].engine.connect() as connection:
            driver = connection.connection.driver_connection
            if not driver.execute("SELECT 1 FROM sqlite_master").fetchall():
                _copy_sqlite(template, driver)


def on_server(kind):
    """Marks a test whose ``database_url`` is on one kind of server only."""
    absent = pytest.mark.skipif(kind not in SERVERS, reason=f"there is no {kind} server")
    return pytest.mark.parametrize(
        "database_url", [pytest.param(kind, marks=absent)], indirect=True
    )


def run_sql(url, *statements):
    engine = create_engine(url, isolation_level="AUTOCOMMIT", poolclass=NullPool)
    with engine.connect() as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)
