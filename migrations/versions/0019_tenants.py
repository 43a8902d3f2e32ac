"""Tenants' own roles and teams, and those who administer them."""

from alembic import op
from sqlalchemy import Boolean, Column

from rbac_admin.store.columns import Name

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    for table in ("rbac_roles", "rbac_departments"):
        op.add_column(table, Column("domain", Name()))
        op.create_index(f"{table}_by_domain", table, ["domain"])
    # Removing one tenant's role or team must not read those of all the others.
    op.create_index("rbac_departments_by_parent", "rbac_departments", ["parent"])
    op.create_index("rbac_inheritances_by_inherited", "rbac_inheritances", ["inherited"])
    op.add_column("rbac_ownerships", Column("tenant", Boolean, nullable=False, server_default="0"))
