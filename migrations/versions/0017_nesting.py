"""The resources that a resource lies within."""

from alembic import op
from sqlalchemy import Column

from rbac_admin.store.columns import LongText

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.add_column("rbac_resources", Column("within", LongText))
