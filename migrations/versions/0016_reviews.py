"""Access reviews, their items and their reviewers."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer

from rbac_admin.store.columns import LongText, Moment, Name

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.create_table(
        "rbac_reviews",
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
    op.create_table(
        "rbac_review_items",
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("review", Integer, nullable=False),
        Column("kind", Name(16), nullable=False),
        Column("holder", Name(280), nullable=False),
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
    )
    op.create_index("rbac_review_items_by_review", "rbac_review_items", ["review", "id"])
    op.create_index(
        "rbac_review_items_by_progress", "rbac_review_items", ["review", "panel", "decision"]
    )
    op.create_index("rbac_review_items_by_panel", "rbac_review_items", ["panel", "decision"])
    op.create_table(
        "rbac_review_panels",
        Column("panel", BigInteger, primary_key=True, autoincrement=False),
        Column("user_id", Name(), primary_key=True),
        Column("review", Integer, nullable=False),
    )
    op.create_index("rbac_review_panels_by_user", "rbac_review_panels", ["user_id"])
    op.create_index("rbac_review_panels_by_review", "rbac_review_panels", ["review"])
