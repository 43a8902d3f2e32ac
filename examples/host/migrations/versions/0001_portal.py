"""Users, orders, apps and builds."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade():
    op.create_table(
        "users",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("username", sa.String(40), nullable=False, unique=True),
        sa.Column("name", sa.String(80), nullable=False),
        sa.Column("password_hash", sa.String(255), nullable=False),
    )
    op.create_table(
        "orders",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("customer", sa.String(80), nullable=False),
        sa.Column("amount", sa.Integer, nullable=False),
        sa.Column("region", sa.String(20), nullable=False, index=True),
        sa.Column("owner", sa.String(40), index=True),
        sa.Column("dept", sa.String(20), nullable=False, index=True),
    )
    op.create_table(
        "apps",
        sa.Column("id", sa.String(20), primary_key=True),
        sa.Column("name", sa.String(80), nullable=False),
    )
    op.create_table(
        "builds",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("app_id", sa.String(20), sa.ForeignKey("apps.id"), nullable=False),
        sa.Column("started_by", sa.String(80), nullable=False),
    )


def downgrade():
    for table in ("builds", "apps", "orders", "users"):
        op.drop_table(table)
