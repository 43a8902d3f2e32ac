"""Who is in which group, directly or through other groups.

It is worked out here because Active Directory's matching rule for nesting silently matches
nothing on other servers.
"""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property

from rbac_admin.engine.graphs import reachable
from rbac_admin.features.directory.ldap.entries import LdapEntry

_ESCAPE = re.compile(rb"\\([0-9a-fA-F]{2})|\\(.)", re.DOTALL)
_RDN = re.compile(r"(?:\\.|[^\\,])+", re.DOTALL)
_PAIR = re.compile(r"(?:\\.|[^\\+])+", re.DOTALL)
# What may follow the DN in a uniqueMember.
_SERIAL = re.compile(r"#'[01]*'B\Z")


def groups_of(people: Sequence[LdapEntry], groups: Sequence[LdapEntry]) -> dict[str, list[str]]:
    """For each person's DN, the DNs of all their groups. Nesting may have cycles."""
    names = _Names([*people, *groups])
    by_uid = _unambiguous((uid, person.dn) for person in people for uid in person.texts("uid"))
    by_sid = _unambiguous((group.raw("objectSid"), group.dn) for group in groups)
    within: dict[str, list[str]] = defaultdict(list)
    for group in groups:
        members = [*map(names.find, _member_dns(group)), *map(by_uid.get, group.texts("memberUid"))]
        for member in filter(None, members):
            within[member].append(group.dn)
    for person in people:
        # Active Directory lists nobody as a member of their primary group.
        if primary := by_sid.get(person.primary_group_sid):
            within[person.dn].append(primary)
    return {person.dn: reachable(within.get(person.dn, ()), within) for person in people}


def _member_dns(group: LdapEntry) -> Iterator[str]:
    yield from group.texts("member")
    yield from (_SERIAL.sub("", member) for member in group.texts("uniqueMember"))


class _Names:
    """Finds an entry by its DN, which a group may spell with other case, spaces or escapes."""

    def __init__(self, entries: Sequence[LdapEntry]) -> None:
        self._exact = {entry.dn for entry in entries}

    def find(self, dn: str) -> str | None:
        return dn if dn in self._exact else self._loose.get(_normal(dn))

    @cached_property
    def _loose(self) -> dict[Hashable, str | None]:
        return _unambiguous((_normal(dn), dn) for dn in self._exact)


def _unambiguous(pairs: Iterable[tuple[Hashable, str]]) -> dict[Hashable, str | None]:
    """A key that two entries share names neither."""
    found: dict[Hashable, str | None] = {}
    for key, dn in pairs:
        found[key] = dn if found.get(key, dn) == dn else None
    return found


def _normal(dn: str) -> Hashable:
    return tuple(
        frozenset(tuple(map(_plain, pair.split("=", 1))) for pair in _PAIR.findall(rdn))
        for rdn in _RDN.findall(dn)
    )


def _plain(text: str) -> str:
    raw = _ESCAPE.sub(lambda found: found[2] or bytes([int(found[1], 16)]), text.encode())
    return " ".join(raw.decode(errors="replace").lower().split())
