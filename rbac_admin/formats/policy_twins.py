"""Ids in a policy file that differ from another only by case, spacing or Unicode form.

A deny for such a twin would miss the person that it was meant for. A file that has an entry for
each spelling means both, as an export of a policy with twins does.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from rbac_admin.changes.kinds import USERS
from rbac_admin.engine.records import User
from rbac_admin.formats.faults import Ambiguity, Ambiguous
from rbac_admin.formats.policy_file import PolicyFile
from rbac_admin.formats.spellings import IfSimilar, nearly, twins
from rbac_admin.store import kinds
from rbac_admin.store.kinds import RecordKind
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.i18n import _

# The fields that name a user, with what stands before the id.
_USER_FIELDS = {"to": "user:", "user": ""}


class _Mention(NamedTuple):
    place: str
    entry: dict[str, Any]
    field: str
    id: str


def settle_twins(
    document: PolicyFile, before: PolicyState, similar: IfSimilar | None, *, prune: bool
) -> None:
    """Respell the users that ``similar`` says to match. Raises for any twin that is left open."""
    if similar == "create":
        return
    problems: dict[str, Problem] = {}
    choices = {"match": _("the same person"), "create": _("someone new")}
    for mention, alike in _user_twins(document, before):
        if similar == "match" and len(alike) == 1:
            mention.entry[mention.field] = _USER_FIELDS.get(mention.field, "") + alike[0]
        else:
            problems.setdefault(mention.id, Problem(nearly(mention.id, alike), mention.place))
    # Pruning removes the old spelling, so it leaves no twin.
    others = [] if prune else list(_other_twins(document, before))
    if not problems:
        choices = {"create": _("a new one")}
    found = [*problems.values(), *others]
    if found and similar is None:
        raise Ambiguous([Ambiguity("similar_ids", found[0], choices)], found)
    if found:
        raise InvalidChange(found)


def _declared(document: PolicyFile, kind: RecordKind) -> Iterator[_Mention]:
    entries, field = document.get(kind.section), kind.id_field
    for at, entry in enumerate(entries if isinstance(entries, list) else ()):
        entry = entry if isinstance(entry, dict) else {field: entry}
        if isinstance(entry.get(field), str):
            yield _Mention(f"{kind.section}[{at}]", entry, field, entry[field])


def _user_twins(
    document: PolicyFile, before: PolicyState
) -> Iterator[tuple[_Mention, tuple[str, ...]]]:
    mentions = list(_declared(document, USERS))
    declared = {mention.id for mention in mentions}
    for place, entry in document.entries():
        for field, prefix in _USER_FIELDS.items():
            if isinstance(text := entry.get(field), str) and text.startswith(prefix):
                mentions.append(_Mention(place, entry, field, text.removeprefix(prefix)))
    # Where the host has its own spelling of an id, the change uses that one.
    of_host = before.reader.database.host_ids.of_user
    mentions = [mention for mention in mentions if of_host(mention.id) == mention.id]
    known = {user.id for user in before.reader.every(User)} if mentions else set()
    found = twins((mention.id for mention in mentions), known)
    for mention in mentions:
        alike = found.get(mention.id)
        if alike and not declared.issuperset([mention.id, *alike]):
            yield mention, alike


def _other_twins(document: PolicyFile, before: PolicyState) -> Iterator[Problem]:
    """Departments, roles and the like. Only an entry of their own creates them."""
    for kind in kinds.sections():
        if kind is USERS or not kind.is_named or kind.section not in document:
            continue
        places = {mention.id: mention.place for mention in _declared(document, kind)}
        known = {getattr(record, kind.id_field) for record in before.reader.every(kind.record)}
        for name, alike in twins(places, known).items():
            if not places.keys() >= set(alike):
                yield Problem(nearly(name, alike), places[name])
