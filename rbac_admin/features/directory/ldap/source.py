"""An LDAP server's people and groups as a source."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from uuid import UUID

from rbac_admin.engine.keys import name_fault, quoted
from rbac_admin.features.directory.ldap.client import Client, Session, equals
from rbac_admin.features.directory.ldap.entries import (
    GROUP_ATTRIBUTES,
    PERSON_ATTRIBUTES,
    LdapEntry,
)
from rbac_admin.features.directory.ldap.groups import groups_of
from rbac_admin.features.directory.ldap.settings import LdapSettings
from rbac_admin.features.directory.source import (
    Absence,
    DirectoryError,
    Findings,
    Person,
    Progress,
    Unit,
)
from rbac_admin.support.i18n import _

log = logging.getLogger("rbac_admin.directory")

_held: ContextVar[Session | None] = ContextVar("ldap_session", default=None)


class LdapSource:
    name = "ldap"
    label = "LDAP"

    def __init__(
        self, client: Client, settings: LdapSettings, denies: Callable[[str], bool]
    ) -> None:
        """``denies`` says whether the policy denies something to the department of this id."""
        self._denies = denies
        self._client = client
        self._settings = settings

    @contextmanager
    def connected(self) -> Iterator[Session]:
        """All that is asked within the block goes over one connection."""
        if session := _held.get():
            yield session
            return
        with self._client.session() as session:
            token = _held.set(session)
            try:
                yield session
            finally:
                _held.reset(token)

    def listing(self, progress: Progress) -> Findings:
        progress(_("Reading the people"), 0, None)
        people = _by_id(self._people(), self.user_id)
        if not people:
            # This is also how a server answers an account that has lost its right to read.
            raise DirectoryError(
                _(
                    "The LDAP server lists nobody. Check RBAC_LDAP_BASE_DN, RBAC_LDAP_USER_FILTER "
                    "and what RBAC_LDAP_BIND_DN may read."
                )
            )
        progress(_("Reading the groups"), 0, None)
        groups = _by_id(self._groups(), self._department_id)
        ids = {group.dn: id for id, group in groups.items()}
        within = groups_of(list(people.values()), list(groups.values()))
        return Findings(
            # With no parents: a group can be in several, or in itself, and a department cannot.
            {id: Unit(group.text("cn") or group.dn, None) for id, group in groups.items()},
            {id: _person(one, [ids[dn] for dn in within[one.dn]]) for id, one in people.items()},
        )

    def person(self, id: str) -> Absence:
        """Re-read a user missing from the listing. If they exist, the listing was incomplete."""
        own = id.removeprefix(self._settings.ldap_user_prefix)
        attribute = self._settings.ldap_id_attribute
        condition = equals(attribute, own) if attribute else _has_uuid(own)
        return _confirm_gone(id, self._people(condition) if condition else [], self.user_id)

    def department(self, id: str) -> Absence:
        """Re-read a group missing from the listing. If it exists, the listing was incomplete."""
        condition = _has_uuid(id.removeprefix(self._settings.ldap_department_prefix))
        return _confirm_gone(id, self._groups(condition) if condition else [], self._department_id)

    def named(self, name: str) -> LdapEntry | None:
        """The one person who has this sign-in name."""
        ways = "".join(equals(attribute, name) for attribute in self._settings.sign_in_attributes)
        found = self._people(f"(|{ways})")
        return found[0] if len(found) == 1 else None

    def user_id(self, person: LdapEntry) -> str:
        prefix, attribute = self._settings.ldap_user_prefix, self._settings.ldap_id_attribute
        if attribute is None:
            return f"{prefix}{person.uuid}"
        # The order of several values is not fixed.
        own = min(person.texts(attribute), default="")
        if not own or "\ufffd" in own or name_fault(prefix + own):
            raise person.lacks(attribute)
        return prefix + own

    def _department_id(self, group: LdapEntry) -> str:
        return f"{self._settings.ldap_department_prefix}{group.uuid}"

    def _people(self, condition: str = "") -> list[LdapEntry]:
        settings = self._settings
        attributes = {*PERSON_ATTRIBUTES, settings.ldap_id_attribute or "cn"}
        with self.connected() as session:
            filter = _both(settings.ldap_user_filter, condition)
            return session.search(settings.ldap_base_dn, filter, sorted(attributes))

    def _groups(self, condition: str = "") -> list[LdapEntry]:
        settings = self._settings
        base = settings.ldap_group_base_dn or settings.ldap_base_dn
        with self.connected() as session:
            filter = _both(settings.ldap_group_filter, condition)
            found = session.search(base, filter, GROUP_ATTRIBUTES)
        return [one for one in found if not one.is_distribution_group or self._must_stay(one)]

    def _must_stay(self, mailing_list: LdapEntry) -> bool:
        """Emptying its department would lift a deny, and so give its members access."""
        if stays := self._denies(id := self._department_id(mailing_list)):
            log.warning("The mailing list %s keeps its members until its denies are moved.", id)
        return stays


def _both(filter: str, condition: str) -> str:
    return f"(&{filter}{condition})" if condition else filter


def _has_uuid(text: str) -> str | None:
    """A filter for this UUID. None if it is no UUID, as for a record made under other settings."""
    with suppress(ValueError):
        uuid = UUID(text)
        return f"(|{equals('entryUUID', str(uuid))}{equals('objectGUID', uuid.bytes_le)})"
    return None


def _by_id(entries: Iterable[LdapEntry], id_of: Callable[[LdapEntry], str]) -> dict[str, LdapEntry]:
    found: dict[str, LdapEntry] = {}
    for entry in entries:
        if (first := found.setdefault(id_of(entry), entry)) is not entry:
            raise DirectoryError(
                _(
                    "%(one)s and %(other)s have the same id.",
                    one=quoted(first.dn),
                    other=quoted(entry.dn),
                )
            )
    return found


def _confirm_gone(id: str, matches: list[LdapEntry], id_of: Callable[[LdapEntry], str]) -> Absence:
    for entry in matches:
        if id_of(entry) == id:
            raise DirectoryError(
                _(
                    "The LDAP server's listing lacked %(dn)s, which exists. It was cut short, or "
                    "changed while it was read. Sync again.",
                    dn=quoted(entry.dn),
                )
            )
    return Absence.GONE


def _person(entry: LdapEntry, departments: list[str]) -> Person:
    return Person(
        entry.text("displayName", "cn"),
        dict.fromkeys(departments),
        email=entry.text("mail") or None,
        phone=entry.text("mobile", "telephoneNumber") or None,
        suspended=entry.disabled,
        identity=str(entry.uuid),
    )
