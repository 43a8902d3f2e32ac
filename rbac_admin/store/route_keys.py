"""The keys that an app's routes have ever named, by which a key renamed in code is noticed."""

from collections.abc import Set

from sqlalchemy import Connection, select

from rbac_admin.engine.keys import ADMIN_KEYS
from rbac_admin.store import audit_log, tables
from rbac_admin.store.database import Database
from rbac_admin.store.rows import insert_rows, storable

_keys = tables.route_keys.c


def ever_named(database: Database, app: str) -> set[str]:
    """Apps that share a database are told apart by name."""
    with database.reading() as connection:
        return set(connection.scalars(select(_keys.key).where(_keys.app == storable(app, 255))))


def remember(database: Database, app: str, keys: Set[str]) -> None:
    keys = set(keys).difference(ADMIN_KEYS)
    if not keys or keys <= ever_named(database, app):
        return
    app = storable(app, 255)
    with database.transaction(host_commits=True) as connection:
        audit_log.lock_head(connection)  # Workers start together.
        stored = connection.execute(select(_keys.app, _keys.key).with_for_update()).all()
        if not stored:
            keys |= _added_at_start_up(connection)
        keys -= {key for owner, key in stored if owner == app}
        insert_rows(connection, tables.route_keys, ((app, key) for key in sorted(keys)))


def forget(database: Database, app: str, key: str) -> None:
    """Until a route names the key again."""
    with database.transaction() as connection:
        # The row moves to no app, since an empty table would be filled again from the log.
        connection.execute(tables.route_keys.delete().where(_keys.app == "", _keys.key == key))
        mine = _keys.app == storable(app, 255), _keys.key == key
        connection.execute(tables.route_keys.update().where(*mine).values(app=""))


def _added_at_start_up(connection: Connection) -> set[str]:
    """What the log tells of the time before this table."""
    changes, deltas = tables.changes.c, tables.deltas.c
    query = select(deltas.target).where(
        deltas.kind == "permission", deltas.revision == changes.revision, changes.door == "setup"
    )
    return {t.removeprefix("permission:") for t in connection.scalars(query)} - set(ADMIN_KEYS)
