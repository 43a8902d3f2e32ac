"""The reviews' tables."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, Table

from rbac_admin.store.columns import LongText, Moment, Name
from rbac_admin.store.tables import metadata

reviews = Table(
    "rbac_reviews",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("name", Name(), nullable=False),
    Column("roles", LongText, nullable=False),
    Column("system", Name()),
    Column("department", Name()),
    Column("due", Moment),
    Column("started", Moment, nullable=False),
    Column("started_by", Name()),
    Column("revision", BigInteger, nullable=False),
    Column("head", Name(96), nullable=False),
    Column("size", Integer, nullable=False),
    Column("kept", Integer, nullable=False),
    Column("removed", Integer, nullable=False),
    Column("closed", Moment),
    Column("closed_by", Name()),
    Column("closed_head", Name(96)),
    Column("digest", Name(64)),
    Column("renames", LongText, nullable=False),
)

items = Table(
    "rbac_review_items",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("review", Integer, nullable=False),
    Column("kind", Name(16), nullable=False),
    Column("holder", Name(280), nullable=False),
    # The role, the pattern or the department.
    Column("name", Name(), nullable=False),
    Column("domain", Name(512)),
    Column("objects", Name(512)),
    Column("expires", Moment),
    Column("leader", Boolean, nullable=False),
    Column("at_source", Boolean, nullable=False),
    Column("people", LongText),
    Column("panel", BigInteger, nullable=False),
    Column("referred_by", Name()),
    Column("decision", Name(8)),
    Column("decided_by", Name()),
    Column("decided", Moment),
    Column("reason", LongText),
    Column("revision", BigInteger),
    Column("since_start", Name(8)),
    Column("remains", LongText),
    Index("rbac_review_items_by_review", "review", "id"),
    Index("rbac_review_items_by_progress", "review", "panel", "decision"),
    Index("rbac_review_items_by_panel", "panel", "decision"),
)

# A panel is a set of reviewers who share some items. Any one of them may decide.
panels = Table(
    "rbac_review_panels",
    metadata,
    Column("panel", BigInteger, primary_key=True, autoincrement=False),
    Column("user_id", Name(), primary_key=True),
    Column("review", Integer, nullable=False),
    Index("rbac_review_panels_by_user", "user_id"),
    Index("rbac_review_panels_by_review", "review"),
)
