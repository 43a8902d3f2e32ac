"""Scratch databases. PostgreSQL and MySQL join in when their servers' URLs are set."""

import os
import uuid
from contextlib import contextmanager

from sqlalchemy import create_engine, make_url

SERVERS = {
    name: url
    for name in ("postgres", "mysql")
    if (url := os.environ.get(f"RBAC_TEST_{name.upper()}_URL"))
}
KINDS = ["sqlite", *SERVERS]


@contextmanager
def scratch_database(kind, folder):
    """Yields the URL of a new, empty database, and drops it afterwards."""
    name = f"rbac_test_{uuid.uuid4().hex[:12]}"
    if kind == "sqlite":
        yield f"sqlite:///{folder / name}.db"
        return
    server = create_engine(SERVERS[kind], isolation_level="AUTOCOMMIT")
    with server.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    try:
        yield make_url(SERVERS[kind]).set(database=name).render_as_string(hide_password=False)
    finally:
        with server.connect() as connection:
            force = " WITH (FORCE)" if kind == "postgres" else ""
            connection.exec_driver_sql(f"DROP DATABASE {name}{force}")
        server.dispose()
