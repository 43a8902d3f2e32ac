"""Finding our user for a person whom the identity provider has sent. It needs no extra."""

import json
from typing import Literal

from sqlalchemy import select

from rbac_admin.features.directory.scim.tables import PREFIX, folded, having, resources
from rbac_admin.installation import Installation, current
from rbac_admin.store.rows import storable

Attribute = Literal["userName", "externalId"]


def find_scim_user(attribute: Attribute, value: str | None) -> str | None:
    """The id of the user with this SCIM attribute, or None unless there is exactly one.

    ``userName`` ignores the case of ASCII letters, and ``externalId`` is exact. A deactivated
    person is found, and a deleted one is not. It needs an app context, and costs one query.
    """
    if attribute not in ("userName", "externalId"):
        raise ValueError(f"A user is found by userName or externalId, not by {attribute!r}.")
    found = users_with(current(), attribute, value)
    return found[0] if len(found) == 1 else None


def users_with(installation: Installation, attribute: Attribute, value: str | None) -> list[str]:
    """The ids of the users with this attribute. Several may share an ``externalId``."""
    if not isinstance(value, str) or not value or storable(value, len(value)) != value:
        return []
    exact = attribute == "externalId"
    query = select(resources.c.id, resources.c.document).where(
        resources.c.kind == "User", having(attribute.lower(), folded(value, case_exact=exact))
    )
    installation.set_up()
    with installation.database.reading() as connection:
        rows = connection.execute(query).all()

    def key(text: str) -> bytes:
        # This decides identity, so fold only ASCII. A filter also folds the Kelvin sign to k.
        return text.encode() if exact else text.encode().lower()

    return [PREFIX + id for id, sent in rows if key(json.loads(sent)[attribute]) == key(value)]
