"""Owners, eligibility, separations of duties, and the terms on which a role is given."""

from alembic import op
from sqlalchemy import Column, Integer

from rbac_admin.store.columns import LongText, Moment, Name

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.add_column("rbac_roles", Column("max_duration", Name(16)))
    op.add_column("rbac_roles", Column("approvals", Integer, nullable=False, server_default="1"))
    op.create_table(
        "rbac_ownerships",
        Column("holder", Name(280), nullable=False),
        Column("role", Name()),
        Column("system", Name()),
        Column("domain", Name(512)),
        Column("among", Name()),
        Column("expires", Moment),
        Column("fingerprint", Name(32), primary_key=True),
    )
    for column in ("holder", "role", "system", "domain"):
        op.create_index(f"rbac_ownerships_by_{column}", "rbac_ownerships", [column])
    op.create_table(
        "rbac_eligibilities",
        Column("holder", Name(280), nullable=False),
        Column("role", Name(), nullable=False),
        Column("domain", Name(512)),
        Column("expires", Moment),
        Column("fingerprint", Name(32), primary_key=True),
    )
    for column in ("holder", "role", "domain"):
        op.create_index(f"rbac_eligibilities_by_{column}", "rbac_eligibilities", [column])
    op.create_table(
        "rbac_separations",
        Column("name", Name(), primary_key=True),
        Column("description", LongText, nullable=False),
        Column("permissions", LongText, nullable=False),
    )
    op.create_table(
        "rbac_exemptions",
        Column("separation", Name(), primary_key=True),
        Column("user_id", Name(), primary_key=True),
        Column("reason", LongText, nullable=False),
        Column("expires", Moment),
    )
