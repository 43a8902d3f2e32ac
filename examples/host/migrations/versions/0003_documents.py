"""Projects, folders and documents."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade():
    op.create_table(
        "projects",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.String(80), nullable=False),
        sa.Column(
            "tenant_id", sa.String(20), sa.ForeignKey("tenants.id"), nullable=False, index=True
        ),
    )
    op.create_table(
        "folders",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.String(80), nullable=False),
        sa.Column("project_id", sa.Integer, sa.ForeignKey("projects.id"), index=True),
        sa.Column("parent_id", sa.Integer, sa.ForeignKey("folders.id"), index=True),
    )
    op.create_table(
        "docs",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.String(80), nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("folder_id", sa.Integer, sa.ForeignKey("folders.id"), nullable=False, index=True),
    )


def downgrade():
    for table in ("docs", "folders", "projects"):
        op.drop_table(table)
