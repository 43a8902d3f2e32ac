"""Facts in the audit log, and the outbox of notices."""

from alembic import op
from sqlalchemy import BigInteger, Column, Index, Integer

from rbac_admin.store.columns import LongText, Moment, Name

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "rbac_facts",
        Column("revision", BigInteger, primary_key=True, autoincrement=False),
        Column("position", Integer, primary_key=True, autoincrement=False),
        Column("kind", Name(32), nullable=False),
        Column("target", Name(280), nullable=False),
        Column("related", Name(280)),
        Column("data", LongText, nullable=False),
        Index("rbac_facts_by_target", "target", "revision"),
        Index("rbac_facts_by_related", "related", "revision"),
    )
    op.create_table(
        "rbac_outbox",
        Column("id", Name(32), primary_key=True),
        Column("channel", Name(16), nullable=False),
        Column("recipient", Name(), nullable=False),
        Column("notice", LongText, nullable=False),
        Column("created", Moment, nullable=False),
        Column("state", Name(16), nullable=False),
        Column("due", Moment, nullable=False),
        Column("attempts", Integer, nullable=False),
        Column("fault", Name(32)),
        Index("rbac_outbox_by_state", "state", "due"),
    )
    op.create_table(
        "rbac_reminders",
        Column("digest", Name(32), primary_key=True),
        Column("kept_until", Moment, nullable=False),
    )
    op.create_table(
        "rbac_languages",
        Column("user_id", Name(), primary_key=True),
        Column("language", Name(16), nullable=False),
    )
