"""Finding our user for a person whom the identity provider has sent. It needs no extra."""

import json
from typing import Literal

from sqlalchemy import select

from rbac_admin.directory.scim.tables import PREFIX, folded, having, resources
from rbac_admin.installation import current
from rbac_admin.store.rows import storable


def find_user(attribute: Literal["userName", "externalId"], value: str | None) -> str | None:
    """The id of the user with this SCIM attribute, or None unless there is exactly one.

    ``userName`` ignores the case of ASCII letters, and ``externalId`` is exact. A deactivated
    person is found, and a deleted one is not. It needs an app context, and costs one query.
    """
    if attribute not in ("userName", "externalId"):
        raise ValueError(f"A user is found by userName or externalId, not by {attribute!r}.")
    if not isinstance(value, str) or not value or storable(value, len(value)) != value:
        return None
    exact = attribute == "externalId"
    query = select(resources.c.id, resources.c.document).where(
        resources.c.kind == "User", having(attribute.lower(), folded(value, case_exact=exact))
    )
    installation = current()
    installation.set_up()
    with installation.database.reading() as connection:
        rows = connection.execute(query.limit(2)).all()
    if len(rows) != 1:
        return None
    # Stricter than a filter, to which the Kelvin sign is a k: this decides who someone is.
    sent, asked = json.loads(rows[0].document)[attribute].encode(), value.encode()
    same = sent == asked if exact else sent.lower() == asked.lower()
    return f"{PREFIX}{rows[0].id}" if same else None
