"""Passwords, sessions, API tokens, linked sign-ins, throttling and the first-run link."""

from secrets import token_hex

from alembic import op
from sqlalchemy import BigInteger, Column, Index, Integer

from rbac_admin.store.columns import Moment, Name

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "rbac_passwords",
        Column("user_id", Name(), primary_key=True),
        Column("name_key", Name(64), nullable=False),
        Column("hash", Name(), nullable=False),
        Column("changed", Moment, nullable=False),
        Index("rbac_passwords_by_name", "name_key", unique=True),
    )
    op.create_table(
        "rbac_sessions",
        Column("digest", Name(64), primary_key=True),
        Column("user_id", Name(), nullable=False),
        Column("expires", Moment, nullable=False),
        Index("rbac_sessions_by_user", "user_id"),
        Index("rbac_sessions_by_expiry", "expires"),
    )
    op.create_table(
        "rbac_tokens",
        Column("digest", Name(64), primary_key=True),
        Column("id", Name(16), nullable=False),
        Column("user_id", Name(), nullable=False),
        Column("name", Name(), nullable=False),
        Column("created", Moment, nullable=False),
        Column("created_by", Name()),
        Column("expires", Moment),
        Column("last_used", Moment),
        Index("rbac_tokens_by_id", "id", unique=True),
        Index("rbac_tokens_by_user", "user_id"),
    )
    op.create_table(
        "rbac_sign_in_links",
        Column("id", Name(64), primary_key=True),
        Column("user_id", Name(), nullable=False),
        Column("service", Name(16), nullable=False),
        Column("issuer", Name(), nullable=False),
        Column("subject", Name(), nullable=False),
        Column("union_id", Name()),
        Column("label", Name(), nullable=False),
        Column("created", Moment, nullable=False),
        Index("rbac_sign_in_links_by_user", "user_id"),
        Index("rbac_sign_in_links_by_union", "union_id"),
    )
    op.create_table(
        "rbac_attempts",
        Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
        Column("time", Moment, nullable=False),
        Column("account", Name(64), nullable=False),
        Column("address", Name(64), nullable=False),
        Index("rbac_attempts_by_time", "time"),
        Index("rbac_attempts_by_account", "account"),
        Index("rbac_attempts_by_address", "address"),
        sqlite_autoincrement=True,
    )
    first_run = op.create_table("rbac_first_run", Column("nonce", Name(64), primary_key=True))
    op.bulk_insert(first_run, [{"nonce": token_hex(32)}])
