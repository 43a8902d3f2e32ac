"""Second factors, the sign-ins that wait for one, and what each session has proved."""

from alembic import op
from sqlalchemy import BigInteger, Column

from rbac_admin.store.columns import LongText, Moment, Name

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.create_table(
        "rbac_second_factors",
        Column("id", Name(64), primary_key=True),
        Column("user_id", Name(), nullable=False),
        Column("kind", Name(16), nullable=False),
        Column("label", Name(), nullable=False),
        Column("verifier", LongText, nullable=False),
        Column("counter", BigInteger, nullable=False),
        Column("created", Moment, nullable=False),
        Column("last_used", Moment),
        Column("ceiling", Name(32)),
    )
    op.create_index("rbac_second_factors_by_ceiling", "rbac_second_factors", ["ceiling"])
    op.create_index("rbac_second_factors_by_user", "rbac_second_factors", ["user_id"])
    op.create_table(
        "rbac_waiting_sign_ins",
        Column("digest", Name(64), primary_key=True),
        Column("user_id", Name(), nullable=False),
        Column("expires", Moment, nullable=False),
        Column("ceiling", Name(32)),
    )
    op.add_column("rbac_sessions", Column("signed_in", Moment))
    op.add_column("rbac_sessions", Column("second_factor", Name(16)))
