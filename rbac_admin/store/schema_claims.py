"""Apps whose models are in different schemas find the same rbac_ tables, and must mean to."""

import logging

from flask import Flask
from sqlalchemy import Column, Table, select

from rbac_admin.store import audit_log, tables
from rbac_admin.store.columns import Name
from rbac_admin.store.database import Database
from rbac_admin.support.errors import SetupError
from rbac_admin.support.settings import SettingsGroup

# The schemas whose apps use this policy.
claims = Table("rbac_schemas", tables.metadata, Column("name", Name(), primary_key=True))
# The policy is older than this table, so several apps may depend on it already.
_ANY = "*"

log = logging.getLogger("rbac_admin")


class SharingSettings(SettingsGroup, frozen=True):
    shared_policy: bool = False


def claim(database: Database, app: Flask) -> None:
    """Raise ``SetupError`` if the policy is that of an app in another schema."""
    ours = _schema_of(database, app)
    if ours is None:
        return
    shared = SharingSettings.read(app.config).shared_policy
    with database.reading() as connection:
        names = set(connection.scalars(select(claims.c.name)))
    if ours not in names:
        with database.transaction(host_commits=True) as connection:
            audit_log.lock_head(connection)  # Tenants start together.
            names = set(connection.scalars(select(claims.c.name).with_for_update()))
            if names and not (shared or names & {ours, _ANY}):
                raise SetupError(_conflict(ours, names))
            if ours not in names:
                connection.execute(claims.insert().values(name=ours))
    if _ANY in names and not shared and (others := names - {ours, _ANY}):
        log.warning("%s", _conflict(ours, others))


def _conflict(ours: str, others: set[str]) -> str:
    return (
        f"This app's models are in the schema {ours}, but the rbac_ tables that it finds also hold "
        f"the policy of the app in {', '.join(sorted(others))}. For a policy each, give every "
        "tenant an app of its own, with its database or search_path fixed in the URL. To share "
        "one, set RBAC_SHARED_POLICY = True."
    )


def _schema_of(database: Database, app: Flask) -> str | None:
    """The one schema in which the app places its models, if it names one."""
    metadata = app.extensions["sqlalchemy"].metadata
    named = {metadata.schema} if metadata.schema else {t.schema for t in metadata.tables.values()}
    if len(named) != 1 or (name := named.pop()) is None:
        return None
    moved = database.engine.get_execution_options().get("schema_translate_map") or {}
    found: str | None = moved.get(name, name)
    return found
