"""The keys that each app's routes have ever named."""

from alembic import op
from sqlalchemy import Column

from rbac_admin.store.columns import Name

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "rbac_route_keys",
        Column("app", Name(), primary_key=True),
        Column("key", Name(), primary_key=True),
    )
