"""Which of many requests have a vote of one person's that still stands, in a few queries."""

from bisect import bisect
from collections.abc import Hashable, Iterable

from sqlalchemy import func, select

from rbac_admin.engine.records import Membership, User
from rbac_admin.features.requests.records import Request
from rbac_admin.features.requests.widening import widened_since
from rbac_admin.store import tables
from rbac_admin.store.reader import held_by_a_user
from rbac_admin.store.state import PolicyState

c = tables.deltas.c


def already_approved(state: PolicyState, actor: str, requests: Iterable[Request]) -> set[int]:
    """The ids, for a list. Requests that are alike are judged once; an approval judges its own."""
    cast = {one: vote.revision for one in requests for vote in one.votes if vote.user == actor}
    if not cast:
        return set()
    shared_edits, last_edited = _edits_since(state, min(cast.values()))
    widened: dict[Hashable, bool] = {}
    standing = set()
    for request, revision in cast.items():
        person = state.subject(request.user_id)
        alike = (
            bisect(shared_edits, revision),
            (request.role, request.domain, *request.names_at(revision)),
            (person.departments, person.email is None),
            request.id if last_edited.get(request.holder, 0) > revision else None,
        )
        if alike not in widened:
            widened[alike] = bool(widened_since(state, request, revision))
        if not widened[alike]:
            standing.add(request.id)
    return standing


def _edits_since(state: PolicyState, revision: int) -> tuple[list[int], dict[str, int]]:
    """The revisions that edited the shared policy, and when each user last changed or moved."""
    since = c.revision.between(revision + 1, state.revision)
    shared = select(c.revision).distinct().where(since, ~held_by_a_user(c.target))
    personal = select(c.target, func.max(c.revision)).where(
        since, c.kind.in_([User.KIND, Membership.KIND])
    )
    with state.reader.database.reading() as connection:
        edited = connection.execute(personal.group_by(c.target))
        last_edited = {row[0]: row[1] for row in edited}
        return sorted(connection.scalars(shared)), last_edited
