"""Access requests."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column

from rbac_admin.store.columns import LongText, Moment, Name

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.create_table(
        "rbac_requests",
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("user_id", Name(), nullable=False),
        Column("role", Name(), nullable=False),
        Column("domain", Name(512)),
        Column("reason", LongText, nullable=False),
        Column("seconds", BigInteger),
        Column("return_to", LongText),
        Column("created", Moment, nullable=False),
        Column("revision", BigInteger, nullable=False),
        Column("state", Name(16), nullable=False),
        Column("votes", LongText, nullable=False),
        Column("former_names", LongText, nullable=False),
        Column("decided", Moment),
        Column("decided_by", Name()),
        Column("answer", LongText, nullable=False),
        Column("expires", Moment),
        Column("orphaned", Boolean, nullable=False),
    )
    op.create_index("rbac_requests_by_state", "rbac_requests", ["state", "created"])
    op.create_index("rbac_requests_by_user", "rbac_requests", ["user_id", "id"])
