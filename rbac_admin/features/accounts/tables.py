"""The tables of credentials. None holds a secret that could be used as it stands."""

from hashlib import sha256

from sqlalchemy import BigInteger, Column, Index, Integer, Table

from rbac_admin.store.columns import LongText, Moment, Name
from rbac_admin.store.tables import metadata


def digest_of(text: str) -> str:
    return sha256(text.encode(errors="surrogatepass")).hexdigest()


passwords = Table(
    "rbac_passwords",
    metadata,
    Column("user_id", Name(), primary_key=True),
    # The digest of the id with its case folded, which can be longer than the id.
    Column("name_key", Name(64), nullable=False),
    Column("hash", Name(), nullable=False),
    Column("changed", Moment, nullable=False),
    Column("ceiling", Name(32), key="boundary"),
    Index("rbac_passwords_by_ceiling", "boundary"),
    Index("rbac_passwords_by_name", "name_key", unique=True),
)

sessions = Table(
    "rbac_sessions",
    metadata,
    Column("digest", Name(64), primary_key=True),
    Column("user_id", Name(), nullable=False),
    Column("expires", Moment, nullable=False),
    Column("ceiling", Name(32), key="boundary"),
    # Both survive a session's renewal. second_factor is the kind of factor used, if any.
    Column("signed_in", Moment),
    Column("second_factor", Name(16)),
    Index("rbac_sessions_by_ceiling", "boundary"),
    Index("rbac_sessions_by_user", "user_id"),
    Index("rbac_sessions_by_expiry", "expires"),
)

tokens = Table(
    "rbac_tokens",
    metadata,
    Column("digest", Name(64), primary_key=True),
    Column("id", Name(16), nullable=False),
    Column("user_id", Name(), nullable=False),
    Column("name", Name(), nullable=False),
    Column("created", Moment, nullable=False),
    Column("created_by", Name()),
    Column("expires", Moment),
    Column("last_used", Moment),
    Column("ceiling", Name(32), key="boundary"),
    Index("rbac_tokens_by_ceiling", "boundary"),
    Index("rbac_tokens_by_id", "id", unique=True),
    Index("rbac_tokens_by_user", "user_id"),
)

links = Table(
    "rbac_sign_in_links",
    metadata,
    # The digest of service, issuer and subject, which together are too long for a MySQL index.
    Column("id", Name(64), primary_key=True),
    Column("user_id", Name(), nullable=False),
    Column("service", Name(16), nullable=False),
    Column("issuer", Name(), nullable=False),
    Column("subject", Name(), nullable=False),
    Column("union_id", Name()),
    Column("label", Name(), nullable=False),
    Column("created", Moment, nullable=False),
    Column("ceiling", Name(32), key="boundary"),
    Index("rbac_sign_in_links_by_ceiling", "boundary"),
    Index("rbac_sign_in_links_by_user", "user_id"),
    Index("rbac_sign_in_links_by_union", "union_id"),
)

# See factors/stored.py.
second_factors = Table(
    "rbac_second_factors",
    metadata,
    Column("id", Name(64), primary_key=True),
    Column("user_id", Name(), nullable=False),
    Column("kind", Name(16), nullable=False),
    Column("label", Name(), nullable=False),
    Column("verifier", LongText, nullable=False),
    Column("counter", BigInteger, nullable=False),
    Column("created", Moment, nullable=False),
    Column("last_used", Moment),
    Column("ceiling", Name(32), key="boundary"),
    Index("rbac_second_factors_by_ceiling", "boundary"),
    Index("rbac_second_factors_by_user", "user_id"),
)

# Sign-ins between their first step and their second factor. A row lasts minutes.
waiting_sign_ins = Table(
    "rbac_waiting_sign_ins",
    metadata,
    Column("digest", Name(64), primary_key=True),
    Column("user_id", Name(), nullable=False),
    Column("expires", Moment, nullable=False),
    Column("ceiling", Name(32), key="boundary"),
)

CREDENTIALS = (passwords, tokens, links, second_factors, sessions, waiting_sign_ins)

# Permission boundaries: see boundaries.py. An ordinary credential has none.
boundaries = Table(
    "rbac_ceilings",
    metadata,
    Column("id", Name(32), primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("set_by", Name(), nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("time", Moment, nullable=False),
)

# Checks of a password or a second factor that failed, or are still running.
attempts = Table(
    "rbac_attempts",
    metadata,
    Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("time", Moment, nullable=False),
    Column("account", Name(64), nullable=False),
    Column("address", Name(64), nullable=False),
    Index("rbac_attempts_by_time", "time"),
    Index("rbac_attempts_by_account", "account"),
    Index("rbac_attempts_by_address", "address"),
    sqlite_autoincrement=True,
)

# One row until there is an administrator, and none ever after. An empty nonce counts as none.
first_run = Table("rbac_first_run", metadata, Column("nonce", Name(64), primary_key=True))
