"""The choices that the import page remembers for a file's headings."""

from alembic import op
from sqlalchemy import Column

from rbac_admin.store.columns import LongText, Name

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "rbac_import_choices",
        Column("headings", Name(64), primary_key=True),
        Column("choices", LongText, nullable=False),
    )
