"""The policy, its audit log and the events."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, text

from rbac_admin.store.columns import LongText, Moment, Name

revision = "0001"
down_revision = None


def _limit_indexes(table: str) -> list[Index]:
    """Most grants have no limit, and where the database can, it leaves those out."""
    limited = {name: text(f"{name} IS NOT NULL") for name in ("expires", "domain", "objects")}
    return [
        Index(f"{table}_by_{name}", name, sqlite_where=where, postgresql_where=where)
        for name, where in limited.items()
    ]


def upgrade() -> None:
    # With these in the index, listing a role's holders reads no rows. The servers' indexes cannot
    # be so wide, and their page caches make it matter less.
    covered = ["holder", "active", "expires", "domain", "objects"]
    on_sqlite = op.get_bind().dialect.name == "sqlite"
    head = op.create_table(
        "rbac_head",
        Column("id", Integer, primary_key=True, autoincrement=False),
        Column("revision", BigInteger, nullable=False),
        Column("digest", Name(64), nullable=False),
    )
    op.create_table(
        "rbac_systems",
        Column("name", Name(), primary_key=True),
        Column("description", LongText, nullable=False),
        Column("domain", Name()),
    )
    op.create_table(
        "rbac_resources",
        Column("name", Name(), primary_key=True),
        Column("description", LongText, nullable=False),
        Column("fields", LongText, nullable=False),
    )
    permissions = op.create_table(
        "rbac_permissions",
        Column("key", Name(), primary_key=True),
        Column("description", LongText, nullable=False),
        Column("kind", Name(16), nullable=False),
        Column("route", Name()),
    )
    op.create_table(
        "rbac_groups",
        Column("name", Name(), primary_key=True),
        Column("description", LongText, nullable=False),
    )
    op.create_table(
        "rbac_roles",
        Column("name", Name(), primary_key=True),
        Column("description", LongText, nullable=False),
        Column("enabled", Boolean, nullable=False),
        Column("superuser", Boolean, nullable=False),
        Column("system", Name()),
    )
    op.create_table(
        "rbac_departments",
        Column("id", Name(), primary_key=True),
        Column("name", Name(), nullable=False),
        Column("parent", Name()),
        Column("source", Name(32)),
    )
    op.create_table(
        "rbac_users",
        Column("id", Name(), primary_key=True),
        Column("name", Name(), nullable=False),
        Column("email", Name()),
        Column("phone", Name()),
        Column("avatar", LongText),
        Column("enabled", Boolean, nullable=False),
        Column("departed", Boolean, nullable=False),
        Column("deleted", Boolean, nullable=False),
        Column("service", Boolean, nullable=False),
        Column("source", Name(32)),
    )
    op.create_table(
        "rbac_scopes",
        Column("name", Name(), primary_key=True),
        Column("description", LongText, nullable=False),
        Column("conditions", LongText, nullable=False),
    )
    op.create_table(
        "rbac_inheritances",
        Column("role", Name(), primary_key=True),
        Column("inherited", Name(), primary_key=True),
    )
    op.create_table(
        "rbac_group_uses",
        Column("role", Name(), primary_key=True),
        Column("group_name", Name(), primary_key=True),
    )
    op.create_table(
        "rbac_memberships",
        Column("user_id", Name(), primary_key=True),
        Column("department", Name(), primary_key=True),
        Column("leader", Boolean, nullable=False),
        Index("rbac_memberships_by_department", "department"),
    )
    op.create_table(
        "rbac_assignments",
        Column("holder", Name(280), nullable=False),
        Column("role", Name(), nullable=False),
        Column("active", Boolean, nullable=False),
        Column("expires", Moment),
        Column("domain", Name(512)),
        Column("objects", Name(512)),
        Column("fingerprint", Name(32), primary_key=True),
        Index("rbac_assignments_by_holder", "holder"),
        Index("rbac_assignments_by_role", "role", *(covered if on_sqlite else [])),
        *_limit_indexes("rbac_assignments"),
    )
    op.create_table(
        "rbac_rules",
        Column("holder", Name(280), nullable=False),
        Column("pattern", Name(), nullable=False),
        Column("effect", Name(8), nullable=False),
        Column("expires", Moment),
        Column("domain", Name(512)),
        Column("objects", Name(512)),
        Column("fingerprint", Name(32), primary_key=True),
        Index("rbac_rules_by_holder", "holder"),
        Index("rbac_rules_by_pattern", "pattern"),
        *_limit_indexes("rbac_rules"),
    )
    op.create_table(
        "rbac_changes",
        Column("revision", BigInteger, primary_key=True, autoincrement=False),
        Column("time", Moment, nullable=False),
        Column("actor", Name()),
        Column("reason", LongText, nullable=False),
        Column("door", Name(16), nullable=False),
        Column("undoes", BigInteger),
        Column("size", Integer, nullable=False),
        Column("signed", Boolean, nullable=False),
        Column("previous", Name(64), nullable=False),
        Column("digest", Name(64), nullable=False),
        Index("rbac_changes_by_time", "time", "revision"),
        Index("rbac_changes_by_actor", "actor", "revision"),
        Index("rbac_changes_by_undone", "undoes"),
    )
    op.create_table(
        "rbac_deltas",
        Column("revision", BigInteger, primary_key=True, autoincrement=False),
        Column("position", Integer, primary_key=True, autoincrement=False),
        Column("kind", Name(16), nullable=False),
        Column("target", Name(280), nullable=False),
        Column("related", Name(280)),
        Column("old_record", LongText),
        Column("new_record", LongText),
        Index("rbac_deltas_by_kind", "kind", "revision"),
        Index("rbac_deltas_by_target", "target", "revision", "position"),
        Index("rbac_deltas_by_related", "related", "revision", "position"),
    )
    op.create_table(
        "rbac_events",
        Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
        Column("time", Moment, nullable=False),
        Column("kind", Name(32), nullable=False),
        Column("actor", Name()),
        Column("address", Name(64)),
        Column("detail", LongText, nullable=False),
        Index("rbac_events_by_time", "time"),
        Index("rbac_events_by_actor", "actor", "id"),
        Index("rbac_events_by_kind", "kind", "id"),
    )
    op.bulk_insert(head, [{"id": 1, "revision": 0, "digest": "0" * 64}])
    op.bulk_insert(
        permissions,
        [
            {"key": f"{action}:rbac", "description": "", "kind": "operation"}
            for action in ("read", "create", "update", "delete", "check", "escalate")
        ],
    )
