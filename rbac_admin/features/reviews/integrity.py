"""The integrity check of the reviews' tables against the log, for ``audit verify``."""

from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from typing import Any

import msgspec
from sqlalchemy import Connection, select

from rbac_admin.features.reviews import evidence, stored
from rbac_admin.features.reviews.records import CLOSED, DECIDED, STARTED, Item
from rbac_admin.features.reviews.tables import items, reviews
from rbac_admin.store import facts, tables
from rbac_admin.support.i18n import _


def list_digest(lines: Iterable[Sequence[Any]]) -> str:
    """Hash a review's list. Each line is an item's kind, holder, name, domain and objects."""
    return sha256(msgspec.json.encode(list(lines))).hexdigest()


def problems(connection: Connection, revision: int) -> Iterator[str]:
    """Where the tables disagree with the log. Rows after ``revision`` wait for the next run."""
    c = facts.table.c
    started = select(c.target).where(c.kind == STARTED, c.revision <= revision)
    logged = {target.removeprefix("review:") for target in connection.scalars(started)}
    ids = connection.scalars(select(reviews.c.id).where(reviews.c.revision < revision)).all()
    for id in sorted(logged.symmetric_difference(map(str, ids))):
        yield _("Review %(id)s was added or removed outside the log.", id=id)
    for id in sorted(id for id in ids if str(id) in logged):
        try:
            is_whole = _is_whole(connection, id, revision)
        except (ValueError, TypeError, msgspec.DecodeError):
            is_whole = False
        if not is_whole:
            yield _("The evidence of review %(id)s was altered outside the log.", id=id)


def _is_whole(connection: Connection, id: int, revision: int) -> bool:
    review = stored.review(connection, id)
    lines = stored.read_items(connection, items.c.review == id)
    c, entries = facts.table.c, tables.changes.c
    about = (c.target == f"review:{id}", c.revision <= revision)
    attested = [(n, f) for n, own in facts.read_facts(connection, *about).items() for f in own]
    data = {fact.kind: fact.data for _n, fact in attested}
    listed = list_digest((i.kind, i.holder, i.name, i.domain, i.objects) for i in lines)
    if listed != data[STARTED].get("list"):
        return False
    query = select(entries.revision, entries.actor, entries.reason)
    query = query.where(entries.revision.in_(select(c.revision).where(*about)))
    said = {n: (actor, reason) for n, actor, reason in connection.execute(query)}
    decisions = {
        fact.data.get("item"): (fact.kind, n, *said.get(n, ()))
        for n, fact in attested
        if fact.kind in DECIDED.values()
    }
    # Skip rows saved since ``revision``, but only up to the real head: a forged row must not escape
    # the check by claiming a future revision.
    newest = connection.scalar(select(tables.head.c.revision)) or 0
    later = range(revision + 1, newest + 1)
    if decisions != {i.id: _decision(i) for i in lines if i.decision and i.revision not in later}:
        return False
    if CLOSED in data:
        return data[CLOSED].get("digest") == review.digest == evidence.digest_of(review, lines)
    return review.closed is None or int((review.closed_head or "").partition(":")[0]) + 1 in later


def _decision(item: Item) -> tuple[object, ...]:
    return DECIDED.get(item.decision or ""), item.revision, item.decided_by, item.reason
