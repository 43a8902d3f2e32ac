"""What sync keeps beside the policy."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, Table

from rbac_admin.store.columns import LongText, Moment, Name
from rbac_admin.store.tables import metadata

# One row. Each fetch from a directory takes the next sequence number, so ordering needs no clock.
sequences = Table(
    "rbac_directory_turns",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("turn", BigInteger, key="sequence", nullable=False),
)

inbox = Table(
    "rbac_directory_inbox",
    metadata,
    Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("source", Name(32), nullable=False),
    Column("kind", Name(16), nullable=False),
    Column("subject", Name(), nullable=False),
    Column("gone", Boolean, nullable=False),
    Column("received", Moment, nullable=False),
    # waiting, held or done
    Column("state", Name(16), nullable=False),
    Column("due", Moment, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("turn", BigInteger, key="sequence"),
    Column("error", LongText),
    Index("rbac_directory_inbox_by_state", "state", "due"),
    Index("rbac_directory_inbox_by_turn", "sequence"),
)

people = Table(
    "rbac_directory_people",
    metadata,
    Column("user_id", Name(), primary_key=True),
    Column("identity", Name(), nullable=False),
)

# How many people were recently disabled without confirmation, for the deletion threshold.
departures = Table(
    "rbac_directory_departures",
    metadata,
    Column("turn", BigInteger, key="sequence", primary_key=True, autoincrement=False),
    Column("source", Name(32), nullable=False),
    Column("time", Moment, nullable=False),
    Column("people", Integer, nullable=False),
)
