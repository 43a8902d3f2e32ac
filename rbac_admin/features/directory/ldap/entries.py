"""Reading an entry, by the attributes of OpenLDAP, Active Directory and 389 Directory Server."""

from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from rbac_admin.engine.keys import quoted
from rbac_admin.features.directory.source import DirectoryError
from rbac_admin.support import clock
from rbac_admin.support.i18n import _

_STABLE_IDS = ("objectGUID", "entryUUID")
PERSON_ATTRIBUTES = (
    *_STABLE_IDS,
    *("displayName", "cn", "mail", "mobile", "telephoneNumber"),
    *("uid", "objectSid", "primaryGroupID"),
    *("sAMAccountName", "userAccountControl", "accountExpires"),
    *("nsAccountLock", "pwdAccountLockedTime", "pwdStartTime", "pwdEndTime", "pwdReset"),
)
GROUP_ATTRIBUTES = (
    *_STABLE_IDS,
    *("cn", "member", "uniqueMember", "memberUid"),
    *("objectSid", "sAMAccountName", "groupType"),
)

_ACCOUNT_DISABLED = 2
_SECURITY_GROUP = 0x80000000
# An administrator's lock. Any other value follows wrong passwords, which a stranger can cause.
_LOCKED_FOR_GOOD = "000001010000Z"
# Windows counts tenths of microseconds from 1601.
_TICKS_A_SECOND = 10**7
_SECONDS_BEFORE_1970 = 11_644_473_600


@dataclass(frozen=True)
class LdapEntry:
    dn: str
    # By the attribute's name in lower case.
    values: dict[str, list[bytes]]

    def raw(self, attribute: str) -> bytes:
        return next(iter(self.values.get(attribute.lower(), ())), b"")

    def texts(self, attribute: str) -> list[str]:
        return [value.decode(errors="replace") for value in self.values.get(attribute.lower(), ())]

    def text(self, *attributes: str) -> str:
        """The first value of the first of these that the entry has."""
        return next((text for name in attributes for text in self.texts(name)), "")

    def lacks(self, attribute: str) -> DirectoryError:
        return DirectoryError(
            _(
                "%(dn)s has no usable %(attribute)s. Let RBAC_LDAP_BIND_DN read it, or leave the "
                "entry out by the filter.",
                dn=quoted(self.dn),
                attribute=attribute,
            )
        )

    @property
    def uuid(self) -> UUID:
        """What stays the same when the entry is renamed or moved."""
        try:
            guid = self.raw("objectGUID")
            return UUID(bytes_le=guid) if len(guid) == 16 else UUID(self.text("entryUUID"))
        except ValueError:
            raise self.lacks("entryUUID / objectGUID") from None

    @property
    def disabled(self) -> bool:
        # An account whose flags we may not read must not pass for an enabled one.
        if self.raw("sAMAccountName") and not self.raw("userAccountControl"):
            raise self.lacks("userAccountControl")
        expires = self._number("accountExpires") / _TICKS_A_SECOND
        return bool(
            self._number("userAccountControl") & _ACCOUNT_DISABLED
            or 0 < expires <= clock.now().timestamp() + _SECONDS_BEFORE_1970
            or self.text("nsAccountLock").lower() == "true"
            or self.text("pwdAccountLockedTime") == _LOCKED_FOR_GOOD
            or not self._is_valid_now()
        )

    @property
    def must_change_password(self) -> bool:
        """OpenLDAP lets such a password bind, though only to set a new one."""
        return self.text("pwdReset").lower() == "true"

    @property
    def is_distribution_group(self) -> bool:
        """Whether it is an Active Directory mailing list, through which Windows gives no access."""
        if self.raw("groupType"):
            return not self._number("groupType") & _SECURITY_GROUP
        if self.raw("sAMAccountName"):
            raise self.lacks("groupType")
        return False

    @property
    def primary_group_sid(self) -> bytes | None:
        """The account's own SID, with the group's number in place of its last four bytes."""
        sid, number = self.raw("objectSid"), self._number("primaryGroupID")
        return sid[:-4] + (number % 2**32).to_bytes(4, "little") if sid and number else None

    def _is_valid_now(self) -> bool:
        """By OpenLDAP's password policy. A time that cannot be read shuts the account."""
        start, end, now = self.text("pwdStartTime"), self.text("pwdEndTime"), clock.now()
        try:
            return (not start or _time(start) <= now) and (not end or now < _time(end))
        except (ValueError, TypeError):
            return False

    def _number(self, attribute: str) -> int:
        try:
            return int(self.text(attribute)[:30] or 0)
        except ValueError:
            raise self.lacks(attribute) from None


def _time(text: str) -> datetime:
    """LDAP's generalized time is ISO 8601 without the T."""
    return datetime.fromisoformat(f"{text[:8]}T{text[8:]}")
