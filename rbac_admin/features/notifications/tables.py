"""The outbox, the reminders that were already given, and people's languages."""

from sqlalchemy import Column, Index, Integer, Table

from rbac_admin.store.columns import LongText, Moment, Name
from rbac_admin.store.tables import metadata

# One row for each notice and place that it goes to.
outbox = Table(
    "rbac_outbox",
    metadata,
    Column("id", Name(32), primary_key=True),
    Column("channel", Name(16), nullable=False),
    # A user's id for email, a URL's place in the setting for chat. Never an address.
    Column("recipient", Name(), nullable=False),
    Column("notice", LongText, nullable=False),
    Column("created", Moment, nullable=False),
    Column("state", Name(16), nullable=False),
    # The time of the next attempt, or of the last one once the message is settled.
    Column("due", Moment, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("fault", Name(32)),
    Index("rbac_outbox_by_state", "state", "due"),
)

# Marks that lapse: a reminder that was given, by its digest, and a destination's pause, by its key.
reminders = Table(
    "rbac_reminders",
    metadata,
    Column("digest", Name(32), primary_key=True),
    Column("kept_until", Moment, nullable=False),
)

languages = Table(
    "rbac_languages",
    metadata,
    Column("user_id", Name(), primary_key=True),
    Column("language", Name(16), nullable=False),
)
