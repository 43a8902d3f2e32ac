"""What the identity provider has sent. The policy holds only the part that bears on access."""

from unicodedata import normalize

from sqlalchemy import BigInteger, Boolean, Column, ColumnElement, Index, Integer, Table

from rbac_admin.store.columns import LongText, Moment, Name
from rbac_admin.store.tables import metadata

SOURCE = "scim"
# Our user's or department's id is this prefix and the resource's id.
PREFIX = "scim:"
INDEXED_LENGTH = 100

resources = Table(
    "rbac_scim_resources",
    metadata,
    # Orders listings, so that a new resource shifts no other to another page.
    Column("number", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("id", Name(36), nullable=False),
    # User or Group
    Column("kind", Name(16), nullable=False),
    # The userName or the group's displayName.
    Column("name", LongText, nullable=False),
    # The last value sent, so that a document which omits it does not reactivate a leaver.
    Column("active", Boolean, nullable=False),
    # JSON, without id, meta, members and groups.
    Column("document", LongText, nullable=False),
    Column("version", BigInteger, nullable=False),
    Column("created", Moment, nullable=False),
    Column("modified", Moment, nullable=False),
    Index("rbac_scim_resources_by_id", "id", unique=True),
    Index("rbac_scim_resources_by_kind", "kind", "number"),
)

# Each value in each document, as ``folded`` gives it, for filters.
attributes = Table(
    "rbac_scim_attributes",
    metadata,
    Column("resource", BigInteger, primary_key=True, autoincrement=False),
    # In lower case, such as emails.value. An extension's URN and a colon come first.
    Column("path", Name(128), primary_key=True),
    # The position in a multi-valued attribute.
    Column("entry", Integer, primary_key=True, autoincrement=False),
    Column("start", Name(INDEXED_LENGTH), nullable=False),
    Column("value", LongText, nullable=False),
    Index("rbac_scim_attributes_by_value", "path", "start"),
)

members = Table(
    "rbac_scim_members",
    metadata,
    Column("group_id", Name(36), primary_key=True),
    Column("user_id", Name(36), primary_key=True),
    # JSON: the entry of ``members`` as it was sent.
    Column("document", LongText, nullable=False),
    Index("rbac_scim_members_by_user", "user_id"),
)


def folded(text: str, *, case_exact: bool = False) -> str:
    """The form in which text is compared. It is stored, so it must never change."""
    text = normalize("NFC", text)
    return text if case_exact else normalize("NFC", text.lower())


def having(path: str, value: str) -> ColumnElement[bool]:
    """Selects the resources with this folded value at this path, by the index."""
    column = attributes.c
    return resources.c.number.in_(
        attributes.select()
        .with_only_columns(column.resource)
        .where(column.path == path, column.start == value[:INDEXED_LENGTH], column.value == value)
    )
