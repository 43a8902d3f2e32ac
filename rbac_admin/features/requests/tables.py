"""Access requests as they stand. The audit log has the proof of each step."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Table

from rbac_admin.store.columns import LongText, Moment, Name
from rbac_admin.store.tables import metadata

# No row is ever deleted, since the log knows a request by its id.
requests = Table(
    "rbac_requests",
    metadata,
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
    Index("rbac_requests_by_state", "state", "created"),
    Index("rbac_requests_by_user", "user_id", "id"),
)
