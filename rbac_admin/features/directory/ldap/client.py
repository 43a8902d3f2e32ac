"""Talking to the server. Only this module knows ldap3, several of whose defaults are unsafe."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Literal
from urllib.parse import urlsplit

import ldap3
from ldap3.core.exceptions import LDAPException
from ldap3.operation.search import parse_filter

from rbac_admin.engine.keys import printable, quoted
from rbac_admin.features.directory.ldap.entries import LdapEntry
from rbac_admin.features.directory.ldap.settings import LdapSettings
from rbac_admin.features.directory.source import DirectoryError, Unreachable
from rbac_admin.support.i18n import N_, _
from rbac_admin.support.tls import client_context

_PAGING = "1.2.840.113556.1.4.319"
_RANGE = re.compile(r"(.+);range=([0-9]{1,9})-([0-9]{1,9}|\*)")
# The result codes busy and unavailable, which say nothing about a password.
_NO_VERDICT = (51, 52)
_LIMITS = N_("The listing was cut short. Raise the server's limits for RBAC_LDAP_BIND_DN.")
_BASES = N_("Check RBAC_LDAP_BASE_DN and RBAC_LDAP_GROUP_BASE_DN.")
_ADVICE = {
    **dict.fromkeys((3, 4, 11), _LIMITS),
    **dict.fromkeys((10, 32, 34), _BASES),
    49: N_("Check RBAC_LDAP_BIND_DN and RBAC_LDAP_BIND_PASSWORD."),
}


def equals(attribute: str, value: str | bytes) -> str:
    """A filter in which the value is only text.

    Every byte is escaped, since ldap3 also reads ``<=``, ``:=`` and outer spaces as syntax.
    """
    raw = value.encode() if isinstance(value, str) else value
    return "({}={})".format(attribute, "".join(f"\\{byte:02x}" for byte in raw))


def is_filter(text: str) -> bool:
    try:
        # Twice, so that text which would close a filter of ours around it is refused too.
        for form in (text, f"(&{text}(a=b))"):
            parse_filter(form, None, False, False, None, False)  # type: ignore[no-untyped-call]
    except (LDAPException, ValueError, IndexError, AttributeError):
        return False
    return True


class _VerifiedTls(ldap3.Tls):
    """ldap3's own verifies nothing by default, and matches host names by a retired function."""

    def __init__(self, ca_file: str | None) -> None:
        super().__init__()
        self._ca_file = ca_file

    def wrap_socket(self, connection: Any, do_handshake: bool = False) -> None:
        host, context = connection.server.host, client_context(self._ca_file)
        connection.socket = context.wrap_socket(connection.socket, server_hostname=host)


class Client:
    """Opens connections. Threads may share one."""

    def __init__(self, settings: LdapSettings) -> None:
        """Raises ``ValueError`` for a bad URL, and ``OSError`` for a bad file of certificates."""
        self._settings = settings
        self._url = urlsplit(settings.ldap_url or "")
        self._port = self._url.port or (636 if self._url.scheme == "ldaps" else 389)
        self._tls = _VerifiedTls(settings.ldap_ca_file)
        if settings.ldap_ca_file:
            client_context(settings.ldap_ca_file)  # Only to find a bad file at start-up.

    @contextmanager
    def session(self) -> Iterator["Session"]:
        """A connection that reads as the configured account."""
        settings = self._settings
        with self._bound(settings.ldap_bind_dn, settings.ldap_bind_password) as connection:
            _require_success(connection, settings.ldap_bind_dn or "")
            yield Session(connection, settings.ldap_page_size)

    def accepts(self, dn: str, password: str) -> bool:
        """Whether this is the entry's password."""
        # Servers treat a bind with an empty DN or password as anonymous, and report success.
        if not (dn and password):
            return False
        with self._bound(dn, password) as connection:
            if connection.result["result"] in _NO_VERDICT:
                _require_success(connection, dn)
            return bool(connection.result["result"] == 0)

    @contextmanager
    def _bound(self, dn: str | None, password: str | None) -> Iterator[Any]:
        settings, ldaps = self._settings, self._url.scheme == "ldaps"
        # As bytes, which ldap3 sends as they are. It drops characters from text.
        secret: Any = password and password.encode(errors="surrogateescape")
        with _talking():
            server = ldap3.Server(
                self._url.hostname or "",
                self._port,
                use_ssl=ldaps,
                tls=self._tls,
                get_info=ldap3.NONE,
                connect_timeout=settings.ldap_timeout,
            )
            connection: Any = ldap3.Connection(
                server,
                dn,
                secret,
                auto_referrals=False,
                auto_range=False,
                auto_escape=False,
                check_names=False,
                read_only=True,
                return_empty_attributes=False,
                receive_timeout=settings.ldap_timeout,
            )
        try:
            with _talking():
                connection.open()
                if settings.ldap_start_tls and not ldaps and not connection.start_tls():
                    raise ConnectionError("StartTLS did not start")
                connection.bind()
            yield connection
        finally:
            with suppress(LDAPException, OSError):
                connection.unbind()
            if connection.socket:
                connection.socket.close()


class Session:
    """One connection. A search gives all that matches, or raises ``DirectoryError``."""

    def __init__(self, connection: Any, page_size: int) -> None:
        self._connection = connection
        self._page_size = page_size

    def search(self, base: str, filter: str, attributes: Sequence[str]) -> list[LdapEntry]:
        found: dict[str, LdapEntry] = {}
        cookie = None
        while True:
            paging = {"paged_size": self._page_size, "paged_cookie": cookie}
            page = self._ask(base, filter, ldap3.SUBTREE, attributes, **paging)
            control = (self._connection.result.get("controls") or {}).get(_PAGING)
            cookie = control and control["value"]["cookie"]
            if cookie and page and all(entry.dn in found for entry in page):
                raise _incomplete(base)
            found.update((entry.dn, entry) for entry in page)
            if not cookie:
                # Fetch ranges only after the last page: another search may void the cookie.
                return [self._with_whole_values(entry) for entry in found.values()]

    def _with_whole_values(self, entry: LdapEntry) -> LdapEntry:
        """Active Directory sends a long list in parts, the first as ``member;range=0-1499``."""
        for name in {found[1] for key in entry.values if (found := _RANGE.fullmatch(key))}:
            values, last = _part([entry], name, 0, entry.dn)
            while last is not None:
                asked = [f"{name};range={last + 1}-*"]
                answer = self._ask(entry.dn, "(objectClass=*)", ldap3.BASE, asked)
                more, last = _part(answer, name, last + 1, entry.dn)
                values = [*values, *more]
            entry.values[name] = values
        return entry

    def _ask(
        self,
        base: str,
        filter: str,
        scope: Literal["BASE", "SUBTREE"],
        attributes: Sequence[str],
        **paging: Any,
    ) -> list[LdapEntry]:
        connection = self._connection
        with _talking():
            connection.search(base, filter, scope, ldap3.DEREF_NEVER, list(attributes), **paging)
        # ldap3 raises nothing at a size limit, and those left out would look like leavers.
        _require_success(connection, base)
        return [
            LdapEntry(item["dn"], {k.lower(): v or [] for k, v in item["raw_attributes"].items()})
            for item in connection.response
            if item["type"] == "searchResEntry"
        ]


def _part(
    answer: list[LdapEntry], name: str, start: int, dn: str
) -> tuple[list[bytes], int | None]:
    """The values from ``start`` on, and the position of the last if more follow."""
    for key, values in answer[0].values.items() if answer else ():
        found = _RANGE.fullmatch(key)
        if found and (found[1], int(found[2])) == (name, start):
            if found[3] == "*":
                return values, None
            if values and int(found[3]) == start + len(values) - 1:
                return values, int(found[3])
    raise _incomplete(dn)


def _incomplete(dn: str) -> DirectoryError:
    return DirectoryError(_("The LDAP server's answer about %(dn)s is incomplete.", dn=quoted(dn)))


def _require_success(connection: Any, dn: str) -> None:
    result = connection.result
    if code := result["result"]:
        message = _(
            "The LDAP server answered %(words)s (%(code)s) about %(dn)s.",
            words=result["description"],
            code=code,
            dn=quoted(dn),
        )
        raise DirectoryError(f"{message} {_(_ADVICE[code])}" if code in _ADVICE else message)


@contextmanager
def _talking() -> Iterator[None]:
    try:
        yield
    # The last three are how ldap3 fails on an answer that is not LDAP.
    except (LDAPException, OSError, LookupError, TypeError, ValueError) as error:
        cause = printable(str(error)[:250])
        raise Unreachable(
            _("The connection to the LDAP server failed: %(cause)s", cause=cause)
        ) from None
