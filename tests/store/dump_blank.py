"""Writes what an in-memory database starts as: ``python -m tests.store.dump_blank``."""

import re
from contextlib import closing
from tempfile import TemporaryDirectory

from rbac_admin.installation import current
from rbac_admin.store import blank, schema
from tests.support.hosts import Host

HEADING = "-- What the migrations leave. Written by python -m tests.store.dump_blank; do not edit."


def dump(url):
    """The lines of SQL that would make a new database again, and the secret that they leave out."""
    with closing(Host(url)) as host, host.app.app_context():
        schema.upgrade(current().database)
        with host.db.engine.connect() as connection:
            driver = connection.connection.driver_connection
            (nonce,) = driver.execute("SELECT nonce FROM rbac_first_run").fetchone()
            _begin, *dumped, _commit = driver.iterdump()
    # A dump empties sqlite_sequence, which has the host's counters too.
    ours = [line.replace(nonce, "") for line in dumped if "sqlite_sequence" not in line]
    # SQLAlchemy makes a table's indexes in no fixed order.
    indexes = sorted(line for line in ours if re.match("CREATE (UNIQUE )?INDEX", line))
    ordered = "\n".join([line for line in ours if line not in indexes] + indexes)
    return [line.rstrip() for line in ordered.splitlines()], nonce


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        lines, _nonce = dump(f"sqlite:///{folder}/migrated.db")
    blank.DUMP.write_text("\n".join([HEADING, *lines, ""]), encoding="utf-8")
