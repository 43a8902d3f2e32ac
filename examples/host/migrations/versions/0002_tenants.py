"""Tenants."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade():
    op.create_table(
        "tenants",
        sa.Column("id", sa.String(20), primary_key=True),
        sa.Column("name", sa.String(80), nullable=False),
        sa.Column("plan", sa.String(20), nullable=False),
    )


def downgrade():
    op.drop_table("tenants")
