"""The policy and its log. A record's fields are its table's first columns, in order."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, MetaData, Table

from rbac_admin.store.columns import LongText, Moment, Name

PREFIX = "rbac_"
VERSION_TABLE = "rbac_alembic_version"

metadata = MetaData()

# Room for a kind and a colon before a name, and for resource:id.
_HOLDER = Name(280)
_LIMIT = Name(512)
_DIGEST = Name(64)


def _limit_indexes(table: str) -> list[Index]:
    """Where the database can, the migrations leave out the many grants that have no limit.

    Saying so here too would make SQLAlchemy import its PostgreSQL dialect for everyone.
    """
    return [Index(f"{table}_by_{name}", name) for name in ("expires", "domain", "objects")]


# One row. Writers queue on it, and readers learn from it whether their cache is current.
head = Table(
    "rbac_head",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("revision", BigInteger, nullable=False),
    Column("digest", _DIGEST, nullable=False),
)

systems = Table(
    "rbac_systems",
    metadata,
    Column("name", Name(), primary_key=True),
    Column("description", LongText, nullable=False),
    Column("domain", Name()),
)

resources = Table(
    "rbac_resources",
    metadata,
    Column("name", Name(), primary_key=True),
    Column("description", LongText, nullable=False),
    Column("fields", LongText, nullable=False),
    Column("within", LongText),
)

permissions = Table(
    "rbac_permissions",
    metadata,
    Column("key", Name(), primary_key=True),
    Column("description", LongText, nullable=False),
    Column("kind", Name(16), nullable=False),
    Column("route", Name()),
)

groups = Table(
    "rbac_groups",
    metadata,
    Column("name", Name(), primary_key=True),
    Column("description", LongText, nullable=False),
)

roles = Table(
    "rbac_roles",
    metadata,
    Column("name", Name(), primary_key=True),
    Column("description", LongText, nullable=False),
    Column("enabled", Boolean, nullable=False),
    Column("superuser", Boolean, nullable=False),
    Column("system", Name()),
    Column("max_duration", Name(16)),
    Column("approvals", Integer, nullable=False, server_default="1"),
    Column("domain", Name()),
    Index("rbac_roles_by_domain", "domain"),
)

departments = Table(
    "rbac_departments",
    metadata,
    Column("id", Name(), primary_key=True),
    Column("name", Name(), nullable=False),
    Column("parent", Name()),
    Column("source", Name(32)),
    Column("domain", Name()),
    Index("rbac_departments_by_domain", "domain"),
    Index("rbac_departments_by_parent", "parent"),
)

users = Table(
    "rbac_users",
    metadata,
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

scopes = Table(
    "rbac_scopes",
    metadata,
    Column("name", Name(), primary_key=True),
    Column("description", LongText, nullable=False),
    Column("conditions", LongText, key="match", nullable=False),
)

inheritances = Table(
    "rbac_inheritances",
    metadata,
    Column("role", Name(), primary_key=True),
    Column("inherited", Name(), primary_key=True),
    Index("rbac_inheritances_by_inherited", "inherited"),
)

group_uses = Table(
    "rbac_group_uses",
    metadata,
    Column("role", Name(), primary_key=True),
    Column("group_name", Name(), key="group", primary_key=True),
)

memberships = Table(
    "rbac_memberships",
    metadata,
    Column("user_id", Name(), key="user", primary_key=True),
    Column("department", Name(), primary_key=True),
    Column("leader", Boolean, nullable=False),
    Index("rbac_memberships_by_department", "department"),
)

# A grant's identity has nulls and is too long for a MySQL index, so its hash is the key.
assignments = Table(
    "rbac_assignments",
    metadata,
    Column("holder", _HOLDER, nullable=False),
    Column("role", Name(), nullable=False),
    Column("active", Boolean, nullable=False),
    Column("expires", Moment),
    Column("domain", _LIMIT),
    Column("objects", _LIMIT),
    Column("fingerprint", Name(32), primary_key=True),
    Index("rbac_assignments_by_holder", "holder"),
    # On SQLite it goes on to cover the other columns.
    Index("rbac_assignments_by_role", "role"),
    *_limit_indexes("rbac_assignments"),
)

rules = Table(
    "rbac_rules",
    metadata,
    Column("holder", _HOLDER, nullable=False),
    Column("pattern", Name(), nullable=False),
    Column("effect", Name(8), nullable=False),
    Column("expires", Moment),
    Column("domain", _LIMIT),
    Column("objects", _LIMIT),
    Column("fingerprint", Name(32), primary_key=True),
    Index("rbac_rules_by_holder", "holder"),
    Index("rbac_rules_by_pattern", "pattern"),
    *_limit_indexes("rbac_rules"),
)

ownerships = Table(
    "rbac_ownerships",
    metadata,
    Column("holder", _HOLDER, nullable=False),
    Column("role", Name()),
    Column("system", Name()),
    Column("domain", _LIMIT),
    Column("among", Name()),
    Column("expires", Moment),
    Column("tenant", Boolean, nullable=False, server_default="0"),
    Column("fingerprint", Name(32), primary_key=True),
    *(Index(f"rbac_ownerships_by_{name}", name) for name in ("holder", "role", "system", "domain")),
)

eligibilities = Table(
    "rbac_eligibilities",
    metadata,
    Column("holder", _HOLDER, nullable=False),
    Column("role", Name(), nullable=False),
    Column("domain", _LIMIT),
    Column("expires", Moment),
    Column("fingerprint", Name(32), primary_key=True),
    *(Index(f"rbac_eligibilities_by_{name}", name) for name in ("holder", "role", "domain")),
)

# The audit log: one entry a change, and one delta for each record that it touched.
changes = Table(
    "rbac_changes",
    metadata,
    Column("revision", BigInteger, primary_key=True, autoincrement=False),
    Column("time", Moment, nullable=False),
    Column("actor", Name()),
    Column("reason", LongText, nullable=False),
    Column("door", Name(16), nullable=False),
    Column("undoes", BigInteger),
    Column("size", Integer, nullable=False),
    Column("signed", Boolean, nullable=False),
    Column("previous", _DIGEST, nullable=False),
    Column("digest", _DIGEST, nullable=False),
    Index("rbac_changes_by_time", "time", "revision"),
    Index("rbac_changes_by_actor", "actor", "revision"),
    Index("rbac_changes_by_undone", "undoes"),
)

deltas = Table(
    "rbac_deltas",
    metadata,
    Column("revision", BigInteger, primary_key=True, autoincrement=False),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("kind", Name(16), nullable=False),
    Column("target", _HOLDER, nullable=False),
    Column("related", _HOLDER),
    Column("old_record", LongText),
    Column("new_record", LongText),
    Index("rbac_deltas_by_kind", "kind", "revision"),
    Index("rbac_deltas_by_target", "target", "revision", "position"),
    Index("rbac_deltas_by_related", "related", "revision", "position"),
)

# What happened without changing the policy: sign-ins, failures and refused changes.
events = Table(
    "rbac_events",
    metadata,
    Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("time", Moment, nullable=False),
    Column("kind", Name(32), nullable=False),
    Column("actor", Name()),
    Column("address", Name(64)),
    Column("detail", LongText, nullable=False),
    # Who was acting as the actor, if anyone.
    Column("real_user", Name()),
    Index("rbac_events_by_time", "time"),
    Index("rbac_events_by_actor", "actor", "id"),
    Index("rbac_events_by_kind", "kind", "id"),
)

# Each key that one of an app's routes has ever named. It is no part of the policy.
route_keys = Table(
    "rbac_route_keys",
    metadata,
    Column("app", Name(), primary_key=True),
    Column("key", Name(), primary_key=True),
)
