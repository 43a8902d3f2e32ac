"""The questions that can be asked of a policy."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from typing import Any

from flask import current_app, has_app_context
from sqlalchemy import ColumnElement

from rbac_admin.changes.export import export
from rbac_admin.engine.explain import Decision
from rbac_admin.engine.keys import MAX_LENGTH, key_fault, printable, quoted, resource_of
from rbac_admin.engine.resolver import Answer
from rbac_admin.engine.subject import holder_subject
from rbac_admin.feature import DeniedCheck
from rbac_admin.features.separations.violations import Violation, violations
from rbac_admin.guards.reporting import report_denial
from rbac_admin.installation import Installation
from rbac_admin.owners import ownership
from rbac_admin.queries import holders
from rbac_admin.queries.user_access import actions_on
from rbac_admin.remote.state import RemoteState, only_on_the_server
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import Denied, InvalidCheck
from rbac_admin.support.i18n import _

_ONLY_FOR_KNOWN_KEYS = frozenset(("granted", "no_rule", "denied", "override"))


class UserQuestions(ABC):
    """What a client can answer too. ``user`` is an id, a user object, or None for a visitor."""

    @abstractmethod
    def _state(self) -> PolicyState: ...

    @abstractmethod
    def _id_of(self, user: object) -> str | None: ...

    @abstractmethod
    def _on_one_revision(self) -> "UserQuestions": ...

    def _decide(self, state: PolicyState, user: str | None, check: DeniedCheck) -> Answer:
        return state.decide(user, *check)

    def _report(self, state: PolicyState, denied: Denied, check: DeniedCheck) -> None:  # noqa: B027
        """Tell of a denial by ``ensure``, and add to it what the user can do next."""

    def can(
        self,
        user: object,
        key: str,
        *,
        domain: object = None,
        obj: object = None,
        any_object: bool = False,
    ) -> bool:
        """Whether the user is allowed the key, in this ``domain`` and on this ``obj`` if given.

        ``user`` is an id, a user object, or None for someone who is not signed in. ``domain``
        may be a list: the whole ancestry of one thing. With ``any_object`` it is enough that some
        object could be allowed. What no rule allows is denied. A malformed question raises
        ``InvalidCheck``, and a policy that cannot be read raises ``Unavailable``.
        """
        user_id = user if type(user) is str else self._id_of(user)
        state = self._state()
        allowed, reason = state.check(user_id, key, domain, obj)
        if reason not in _ONLY_FOR_KNOWN_KEYS and key not in state.policy.permissions:
            warn_when_debugging(key, state.policy.permissions)
        if any_object:
            _refuse_both(obj)
            return allowed or state.can_some_object(user_id, key, domain)
        return allowed

    def can_any(
        self,
        user: object,
        *keys: str,
        domain: object = None,
        obj: object = None,
        any_object: bool = False,
    ) -> bool:
        """Whether ``can`` is true for at least one key. No keys at all raises ``InvalidCheck``."""
        return any(self._answers(user, keys, domain, obj, any_object))

    def can_all(
        self,
        user: object,
        *keys: str,
        domain: object = None,
        obj: object = None,
        any_object: bool = False,
    ) -> bool:
        """Whether ``can`` is true for every key. No keys at all raises ``InvalidCheck``."""
        return all(self._answers(user, keys, domain, obj, any_object))

    def _answers(
        self, user: object, keys: tuple[str, ...], domain: object, obj: object, any_object: bool
    ) -> list[bool]:
        if not keys:
            raise InvalidCheck("Name at least one key.")
        fixed, user_id = self._on_one_revision(), self._id_of(user)
        return [fixed.can(user_id, k, domain=domain, obj=obj, any_object=any_object) for k in keys]

    def ensure(
        self,
        user: object,
        key: str,
        *,
        domain: object = None,
        obj: object = None,
        any_object: bool = False,
    ) -> None:
        """Raise ``Denied`` unless ``can`` is true. In a request, that answers 403."""
        fixed, user_id = self._on_one_revision(), self._id_of(user)
        state, check = fixed._state(), DeniedCheck(key, domain, obj, any_object)
        if any_object:
            _refuse_both(obj)
        allowed, reason = fixed._decide(state, user_id, check)
        if key not in state.policy.permissions:
            warn_when_debugging(key, state.policy.permissions)
        if allowed:
            return
        message = _("You need the permission %(key)s.", key=printable(key))
        if reason == "user_disabled":
            message = _("Your account is disabled.")
        denied = Denied(message, user_id, key, reason)
        fixed._report(state, denied, check)
        raise denied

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

    def filter(
        self, user: object, key: str, model: Any, *, domain: object = None
    ) -> ColumnElement[bool]:
        """An SQL condition that is true for exactly the rows that ``can`` allows.

        With a nested ``domain``, those are only the rows inside it.
        """
        state = self._state()
        truth = state.data_range(self._id_of(user), key, domain)
        return state.locator.rows_where(truth, resource_of(key), model)

    def actions(
        self, user: object, resource: str, rows: Iterable[object], *, domain: object = None
    ) -> list[set[str]]:
        """For each row, in order, the actions that ``can`` allows on it, such as ``{"read"}``.

        They are those of the resource's keys in the catalogue. The number of queries does not grow
        with the rows.
        """
        return actions_on(self._state(), self._id_of(user), resource, list(rows), domain)


class PolicyReader(UserQuestions):
    def _whole_policy(self) -> PolicyState:
        if isinstance(state := self._state(), RemoteState):
            only_on_the_server()
        return state

    def role_can(
        self,
        role: str,
        key: str,
        *,
        domain: object = None,
        obj: object = None,
        any_object: bool = False,
    ) -> bool:
        """The answer of ``can`` for someone who has this role and nothing else."""
        state = self._whole_policy()
        if not any_object:
            return state.role_can(role, key, domain, obj)
        _refuse_both(obj)
        subject = holder_subject(state.policy, f"role:{role}")
        return state.allows_some_object(subject, key, domain)

    def who_can(self, key: str, *, domain: object = None, obj: object = None) -> list[str]:
        """The ids of the users on record who are allowed, sorted."""
        return holders.who_can(self._whole_policy(), key, domain, obj)

    def assignable(self, user: object, *, domain: str | None = None) -> list[str]:
        """The sorted names of the roles that the user owns in the domain, written ``resource:id``.

        Without a domain, those that they own with no limit to one. Being an administrator adds
        none. A change may still be refused by ``among``, ``max_duration`` or ``approvals``.
        """
        state = self._whole_policy()
        return ownership.assignable(state, state.subject(self._id_of(user)).id, domain)

    def violations(self) -> list[Violation]:
        """Who has more than one key of a separation now and is not exempt, superusers included.

        Each has the ``user``'s id, the separation's ``name`` and the ``permissions`` held. They
        are sorted by name and then by user, and cover the users on record.
        """
        return violations(self._whole_policy())

    def export(self) -> dict[str, Any]:
        """The policy as a document, in the form that ``Change.apply`` takes."""
        return export(self._whole_policy())


class Snapshot(PolicyReader):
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
        return self._installation.given_id(user)

    def _on_one_revision(self) -> "Snapshot":
        return self

    def _decide(self, state: PolicyState, user: str | None, check: DeniedCheck) -> Answer:
        return self._installation.decide(state, user, *check)

    def _report(self, state: PolicyState, denied: Denied, check: DeniedCheck) -> None:
        site, user, keep = self._installation, denied.user, not state.is_past
        denied.reference = report_denial(site, state, user, check, denied.reason, keep=keep)
        denied._is_reported = True
        denied.request_url = site.note_denied(state, user, [check])


def _refuse_both(obj: object) -> None:
    if obj is not None:
        raise InvalidCheck("A check takes obj or any_object, not both.")


log = logging.getLogger("rbac_admin")


def warn_when_debugging(key: str, known: Collection[str]) -> None:
    """Only a superuser is allowed such a key, so its developer may be the last to notice."""
    if not (has_app_context() and current_app.debug):
        return
    fault = key_fault(key) or f"The policy has no permission {quoted(key)}."
    nearest = _nearest(key, known)
    log.warning("%s%s", fault, f" Did you mean {quoted(nearest)}?" if nearest else "")


def _nearest(key: str, known: Collection[str]) -> str | None:
    if len(key) > MAX_LENGTH:
        return None  # It may be a caller's text, and comparing is quadratic in its length.
    from difflib import get_close_matches

    return next(iter(get_close_matches(key, known, n=1)), None)
