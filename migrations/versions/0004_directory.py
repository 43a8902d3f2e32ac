"""Directory sync."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Index, Integer

from rbac_admin.store.columns import LongText, Moment, Name

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    turns = op.create_table(
        "rbac_directory_turns",
        Column("id", Integer, primary_key=True, autoincrement=False),
        Column("turn", BigInteger, nullable=False),
    )
    op.create_table(
        "rbac_directory_inbox",
        Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
        Column("source", Name(32), nullable=False),
        Column("kind", Name(16), nullable=False),
        Column("subject", Name(), nullable=False),
        Column("gone", Boolean, nullable=False),
        Column("received", Moment, nullable=False),
        Column("state", Name(16), nullable=False),
        Column("due", Moment, nullable=False),
        Column("attempts", Integer, nullable=False),
        Column("turn", BigInteger),
        Column("error", LongText),
        Index("rbac_directory_inbox_by_state", "state", "due"),
        Index("rbac_directory_inbox_by_turn", "turn"),
    )
    op.create_table(
        "rbac_directory_people",
        Column("user_id", Name(), primary_key=True),
        Column("identity", Name(), nullable=False),
    )
    op.create_table(
        "rbac_directory_departures",
        Column("turn", BigInteger, primary_key=True, autoincrement=False),
        Column("source", Name(32), nullable=False),
        Column("time", Moment, nullable=False),
        Column("people", Integer, nullable=False),
    )
    op.bulk_insert(turns, [{"id": 1, "turn": 0}])
