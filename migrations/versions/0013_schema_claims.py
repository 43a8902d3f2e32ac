"""The schemas whose apps use this policy."""

from alembic import op
from sqlalchemy import Column

from rbac_admin.store.columns import Name

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.create_table("rbac_schemas", Column("name", Name(), primary_key=True))
    # Apps in several schemas may be sharing a policy that is in use, and must keep working.
    op.execute("INSERT INTO rbac_schemas (name) SELECT '*' FROM rbac_head WHERE revision > 0")
