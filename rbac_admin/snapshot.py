"""The questions that can be asked of a policy."""

from abc import ABC, abstractmethod
from typing import Any

from sqlalchemy import ColumnElement

from rbac_admin.changes.export import export
from rbac_admin.engine.explain import Decision
from rbac_admin.errors import InvalidCheck
from rbac_admin.installation import Installation
from rbac_admin.queries import holders
from rbac_admin.row_filters.conditions import rows_where
from rbac_admin.store.state import PolicyState


class Asking(ABC):
    """``user`` is an id, a user object, or None for someone who is not signed in."""

    @abstractmethod
    def _state(self) -> PolicyState: ...

    @abstractmethod
    def _id_of(self, user: object) -> str | None: ...

    def can(self, user: object, key: str, *, domain: object = None, obj: object = None) -> bool:
        """Whether the user is allowed the key, in this ``domain`` and on this ``obj`` if given.

        ``user`` is an id, a user object, or None for someone who is not signed in. What no rule
        allows is denied. A malformed question raises ``InvalidCheck``, and a policy that cannot be
        read raises ``Unavailable``.
        """
        user_id = user if type(user) is str else self._id_of(user)
        return self._state().check(user_id, key, domain, obj)[0]

    def can_any(self, user: object, *keys: str, domain: object = None, obj: object = None) -> bool:
        """Whether ``can`` is true for at least one key. No keys at all raises ``InvalidCheck``."""
        return any(self._answers(user, keys, domain, obj))

    def can_all(self, user: object, *keys: str, domain: object = None, obj: object = None) -> bool:
        """Whether ``can`` is true for every key. No keys at all raises ``InvalidCheck``."""
        return all(self._answers(user, keys, domain, obj))

    def _answers(
        self, user: object, keys: tuple[str, ...], domain: object, obj: object
    ) -> list[bool]:
        if not keys:
            raise InvalidCheck("Name at least one key.")
        state, user_id = self._state(), self._id_of(user)
        return [state.can(user_id, key, domain, obj) for key in keys]

    def role_can(self, role: str, key: str, *, domain: object = None, obj: object = None) -> bool:
        """The answer for someone who has this role and nothing else."""
        return self._state().role_can(role, key, domain, obj)

    def explain(
        self, user: object, key: str, *, domain: object = None, obj: object = None
    ) -> Decision:
        """The answer of ``can``, with its reason and the rules that decided, lost or lapsed."""
        return self._state().explain(self._id_of(user), key, domain, obj)

    def permissions(
        self, user: object, *, system: str | None = None, domain: object = None
    ) -> dict[str, tuple[str, ...]]:
        """Each allowed key, with its sources: superuser, direct, role, group and so on."""
        return self._state().permissions(self._id_of(user), system, domain)

    def who_can(self, key: str, *, domain: object = None, obj: object = None) -> list[str]:
        """The ids of the users on record who are allowed, sorted."""
        return holders.who_can(self._state(), key, domain, obj)

    def filter(
        self, user: object, key: str, model: Any, *, domain: object = None
    ) -> ColumnElement[bool]:
        """An SQL condition that is true for exactly the rows that ``can`` allows."""
        return rows_where(self._state().data_range(self._id_of(user), key, domain), model)

    def export(self) -> dict[str, Any]:
        """The policy as a document, in the form that ``Change.apply`` takes."""
        return export(self._state())


class Snapshot(Asking):
    """Answers every question on one revision. Expiry still follows the clock."""

    def __init__(self, installation: Installation, state: PolicyState) -> None:
        self._installation = installation
        self._fixed = state

    @property
    def revision(self) -> int:
        """The revision of the policy that the answers come from."""
        return self._fixed.revision

    def _state(self) -> PolicyState:
        return self._fixed

    def _id_of(self, user: object) -> str | None:
        return self._installation.id_of(user)
