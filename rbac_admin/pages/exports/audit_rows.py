"""The audit log as rows: one for each record that a change touched and each fact, newest first."""

from collections.abc import Iterator, Sequence
from itertools import chain

import msgspec

from rbac_admin.changes.sentences import describe
from rbac_admin.changes.wording import describe_fact, people_in
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import stock_phrases
from rbac_admin.pages.kit.times import local
from rbac_admin.queries.audit import (
    AuditFilter,
    facts_in,
    find_entries,
    following_renames,
    stored_deltas,
)
from rbac_admin.queries.holders import names_of
from rbac_admin.queries.host_people import with_names
from rbac_admin.store.audit_log import Entry, to_delta
from rbac_admin.store.database import Database
from rbac_admin.support.i18n import _

_ENTRIES_AT_ONCE = 500
_DELTAS_AT_ONCE = 5000


def audit(database: Database, wanted: AuditFilter) -> Iterator[Sequence[str]]:
    yield (
        _("Revision"),
        _("Time (%(zone)s)", zone=kit.zone().key),
        _("Who"),
        _("Through"),
        _("Reason"),
        _("Undoes"),
        _("Kind"),
        _("Target"),
        _("Change"),
        _("Before"),
        _("After"),
    )
    with database.reading() as connection:
        wanted = following_renames(connection, wanted)
    before = None
    while True:
        with database.reading() as connection:
            entries = find_entries(connection, wanted, before=before, limit=_ENTRIES_AT_ONCE)
        if not entries:
            return
        yield from chain.from_iterable(_rows(database, wanted, *part) for part in _parts(entries))
        before = entries[-1].revision


def _parts(entries: list[Entry]) -> Iterator[tuple[list[Entry], int]]:
    """Entries and a first position, so that each query is of a bounded size."""
    small: list[Entry] = []
    size = 0
    for entry in entries:
        if small and size + entry.size > _DELTAS_AT_ONCE:
            yield small, 0
            small, size = [], 0
        if entry.size > _DELTAS_AT_ONCE:
            yield from (([entry], start) for start in range(0, entry.size, _DELTAS_AT_ONCE))
        else:
            small.append(entry)
            size += entry.size
    if small:
        yield small, 0


def _who(actor: str | None, names: dict[str, str]) -> str:
    if actor is None:
        return _("(the system)")
    # A name can change, or be another's too.
    return f"{names[actor]} ({actor})" if names.get(actor, actor) != actor else actor


def _rows(
    database: Database, wanted: AuditFilter, entries: list[Entry], start: int
) -> Iterator[Sequence[str]]:
    with database.reading() as connection:
        found = stored_deltas(connection, entries, wanted, start, _DELTAS_AT_ONCE)
        facts = {} if start else facts_in(connection, entries, wanted)
    ids = [*(entry.actor for entry in entries), *names_of("user", (row[2] for row in found))]
    ids += people_in(chain.from_iterable(facts.values()))
    names = current().people.names(current().snapshot(), ids)
    about = {
        entry.revision: (
            str(entry.revision),
            local(entry.time).isoformat(" ", "seconds")[:19],
            _who(entry.actor, names),
            entry.door,
            stock_phrases.reason(entry),
            str(entry.undoes or ""),
        )
        for entry in entries
    }
    rows: dict[int, list[Sequence[str]]] = {revision: [] for revision in about}
    for revision, attested in facts.items():
        for fact in attested:
            sentence, data = describe_fact(fact, names, kit.when), msgspec.json.encode(fact.data)
            rows[revision].append((fact.kind, fact.target, sentence, "", data.decode()))
    for revision, kind, target, old, new in found:
        sentence = describe(with_names(to_delta(kind, old, new), names))
        rows[revision].append((kind, target, sentence, old or "", new or ""))
    for revision, own in rows.items():
        yield from ((*about[revision], *row) for row in own)
