"""The last day on which each user was allowed each key, and since when that is known."""

from alembic import op
from sqlalchemy import Column, Integer

from rbac_admin.store.columns import Moment, Name

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.create_table(
        "rbac_uses",
        Column("user_id", Name(), primary_key=True),
        Column("permission", Name(), primary_key=True),
        Column("day", Integer, nullable=False),
    )
    op.create_table(
        "rbac_recording",
        Column("id", Integer, primary_key=True, autoincrement=False),
        Column("since", Moment, nullable=False),
    )
