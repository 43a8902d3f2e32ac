"""A review's evidence: as a dict, its digest, and as the rows of a CSV file.

The log holds the digests of closed reviews for ever, so the same rows must always give the
same dict.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from hashlib import sha256
from typing import Any

import msgspec
from sqlalchemy import select

from rbac_admin.features.reviews.records import REFERRED, Item, Review, Way
from rbac_admin.installation import current
from rbac_admin.store import facts, tables
from rbac_admin.store.rows import batches
from rbac_admin.support.bulk import collector_paused

_HEADER = (
    *("item", "holder", "holder_name", "role", "pattern", "department", "domain", "objects"),
    *("expires", "people", "reviewers", "reviewer", "reviewer_name", "date", "outcome", "reason"),
    *("removal_revision", "remains", "since_start", "note"),
    *("review", "review_revision", "log_head", "evidence_digest"),
    *("referred_by", "referrer_name", "referral_reason"),
)
_AT_SOURCE = "change it at the source"


def _time(moment: datetime | None) -> str | None:
    return moment.isoformat() if moment else None


def _line(item: Item) -> dict[str, Any]:
    is_removal = item.outcome in ("removed", "restored", "removed unanswered")
    return {
        "id": item.id,
        "kind": item.kind,
        "holder": item.holder,
        "role": item.role,
        "pattern": item.pattern,
        "department": item.department,
        "leader": item.leader,
        "domain": item.domain,
        "objects": item.objects,
        "expires": _time(item.expires),
        "people": list(item.people),
        "note": _AT_SOURCE if item.at_source else None,
        "reviewers": list(item.reviewers),
        "referred_by": item.referred_by,
        "reviewer": item.decided_by,
        "date": _time(item.decided),
        "decision": item.decision,
        "outcome": item.outcome,
        "reason": item.reason or "",
        "revision": item.revision,
        "removal_revision": item.revision if is_removal else None,
        "since_start": item.since_start,
        "remains": [{**msgspec.structs.asdict(w), "users": list(w.users)} for w in item.remains],
    }


@collector_paused()
def _sealed_part(review: Review, items: Iterable[Item]) -> dict[str, Any]:
    lines = [_line(item) for item in items]
    totals = {"items": review.size, "keep": review.kept, "remove": review.removed}
    # Left out when 0, as it is in the evidence that earlier releases sealed.
    if restored := sum(line["outcome"] == "restored" for line in lines):
        totals["restored"] = restored
    return {
        "version": 1,
        "id": review.id,
        "name": review.name,
        "roles": list(review.roles),
        "system": review.system,
        "department": review.department,
        "due": _time(review.due),
        "started": _time(review.started),
        "started_by": review.started_by,
        "revision": review.revision,
        "head": review.head,
        "closed": _time(review.closed),
        "closed_by": review.closed_by,
        "closed_head": review.closed_head,
        "totals": totals,
        "items": lines,
    }


def as_dict(review: Review, items: Iterable[Item]) -> dict[str, Any]:
    return {**_sealed_part(review, items), "digest": review.digest}


def digest_of(review: Review, items: Iterable[Item]) -> str:
    return sha256(msgspec.json.encode(_sealed_part(review, items), order="sorted")).hexdigest()


def names_of(users: Iterable[str | None]) -> dict[str, str]:
    """The users' current names, which the evidence's digest does not cover."""
    contacts = current().people.contacts(current().snapshot(), filter(None, users))
    return {id: contact.name for id, contact in contacts.items()}


def referral_reasons(review: Review) -> dict[int, str]:
    """Why each referred item's reviewer would remove it. Only the log keeps that for good."""
    c, entries = facts.table.c, tables.changes.c
    query = select(c.data, entries.reason).where(
        c.target == f"review:{review.id}", c.kind == REFERRED, c.revision == entries.revision
    )
    with current().database.reading() as connection:
        rows = connection.execute(query.order_by(c.revision))
        return {msgspec.json.decode(data)["item"]: reason for data, reason in rows}


def as_rows(review: Review, items: Sequence[Item]) -> Iterator[Sequence[str]]:
    """The CSV rows. Each names its review, so that it can be sorted or copied out."""
    yield _HEADER
    about = {
        "review": review.name,
        "review_revision": review.revision,
        "log_head": review.closed_head or review.head,
        "evidence_digest": review.digest,
    }
    referrals = referral_reasons(review)
    for batch in batches(items):
        names = names_of(user for i in batch for user in (i.user, i.decided_by, i.referred_by))
        for item in batch:
            cells = _line(item) | about
            cells |= {
                "item": item.id,
                "holder_name": names.get(item.user or ""),
                "reviewer_name": names.get(item.decided_by or ""),
                "reason": item.reason if item.decision else None,
                "referrer_name": names.get(item.referred_by or ""),
                "referral_reason": referrals.get(item.id),
                "people": ", ".join(item.people),
                "reviewers": ", ".join(item.reviewers),
                "remains": ", ".join(map(way_text, item.remains)),
            }
            yield ["" if cells[name] is None else str(cells[name]) for name in _HEADER]


def way_text(way: Way) -> str:
    limits = ", ".join(filter(None, (way.domain, way.objects)))
    return f"{way.role or way.pattern} given to {way.holder}" + (f" ({limits})" if limits else "")
