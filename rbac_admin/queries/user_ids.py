"""The id that a host means by one of its user objects."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from werkzeug.local import LocalProxy

from rbac_admin.row_filters.exposed_users import ExposedUsers
from rbac_admin.support.awaiting import resolved
from rbac_admin.support.errors import InvalidCheck

IdOfUser = Callable[[Any], object]


def given_id(user: Any, identity: IdOfUser | None, users: ExposedUsers | None) -> str | None:
    """``user`` is an id, a user object, or None for someone who is not signed in."""
    if isinstance(user, LocalProxy):
        user = user._get_current_object()
    if user is not None and not isinstance(user, str | int | UUID):
        if not getattr(user, "is_authenticated", True):
            return None
        if identity is None and not hasattr(user, "get_id"):
            if users and isinstance(user, users.model):
                return given_id(getattr(user, users.id), None, None)
            raise InvalidCheck(
                f"A user is an id or has get_id(); {type(user).__name__} is neither."
            )
        user = resolved(identity(user) if identity else user.get_id())
    if isinstance(user, bool):
        raise InvalidCheck("A user is an id, a user object or None; a bool is none of them.")
    return None if user is None else str(user)
