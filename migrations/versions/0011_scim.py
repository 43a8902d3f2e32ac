"""What an identity provider sends by SCIM."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer

from rbac_admin.store.columns import LongText, Moment, Name

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "rbac_scim_resources",
        Column("number", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
        Column("id", Name(36), nullable=False),
        Column("kind", Name(16), nullable=False),
        Column("name", LongText, nullable=False),
        Column("active", Boolean, nullable=False),
        Column("document", LongText, nullable=False),
        Column("version", BigInteger, nullable=False),
        Column("created", Moment, nullable=False),
        Column("modified", Moment, nullable=False),
    )
    op.create_index("rbac_scim_resources_by_id", "rbac_scim_resources", ["id"], unique=True)
    op.create_index("rbac_scim_resources_by_kind", "rbac_scim_resources", ["kind", "number"])
    op.create_table(
        "rbac_scim_attributes",
        Column("resource", BigInteger, primary_key=True, autoincrement=False),
        Column("path", Name(128), primary_key=True),
        Column("entry", Integer, primary_key=True, autoincrement=False),
        Column("start", Name(100), nullable=False),
        Column("value", LongText, nullable=False),
    )
    op.create_index("rbac_scim_attributes_by_value", "rbac_scim_attributes", ["path", "start"])
    op.create_table(
        "rbac_scim_members",
        Column("group_id", Name(36), primary_key=True),
        Column("user_id", Name(36), primary_key=True),
        Column("document", LongText, nullable=False),
    )
    op.create_index("rbac_scim_members_by_user", "rbac_scim_members", ["user_id"])
