"""Long-running jobs, and the uploaded files that wait for one."""

from alembic import op
from sqlalchemy import Column, Index, Integer, LargeBinary

from rbac_admin.store.columns import LongText, Moment, Name

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "rbac_jobs",
        Column("id", Name(32), primary_key=True),
        Column("kind", Name(32), nullable=False),
        Column("actor", Name()),
        Column("status", Name(16), nullable=False),
        Column("started", Moment, nullable=False),
        Column("updated", Moment, nullable=False),
        Column("message", LongText, nullable=False),
        Column("done", Integer, nullable=False),
        Column("total", Integer),
        Column("error", LongText),
        Column("result", LongText),
        Column("slot", Name(32)),
        Index("rbac_jobs_by_kind", "kind", "started"),
        Index("rbac_jobs_by_slot", "slot", unique=True),
    )
    op.create_table(
        "rbac_uploads",
        Column("id", Name(32), primary_key=True),
        Column("position", Integer, primary_key=True, autoincrement=False),
        Column("time", Moment, nullable=False),
        Column("content", LargeBinary(2**20), nullable=False),
    )
