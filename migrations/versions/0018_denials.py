"""Recent denials, checks in the shadow, and who was really there for an event."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column

from rbac_admin.store.columns import LongText, Moment, Name

revision = "0018"
down_revision = "0017"


def upgrade() -> None:
    op.add_column("rbac_events", Column("real_user", Name()))
    for name in ("rbac_denials", "rbac_shadow_differences"):
        op.create_table(
            name,
            Column("reference", Name(16), primary_key=True),
            Column("user_id", Name(), nullable=False),
            Column("permission", Name(), nullable=False),
            Column("allowed", Boolean, nullable=False),
            Column("record", LongText, nullable=False),
            Column("times", BigInteger, nullable=False),
            Column("first_seen", Moment, nullable=False),
            Column("last_seen", Moment, nullable=False),
        )
        op.create_index(f"{name}_by_user", name, ["user_id", "last_seen"])
        op.create_index(f"{name}_by_time", name, ["last_seen"])
    op.create_table(
        "rbac_shadow_totals",
        Column("permission", Name(), primary_key=True),
        Column("outcome", Name(16), primary_key=True),
        Column("times", BigInteger, nullable=False),
        Column("last_seen", Moment, nullable=False),
    )
