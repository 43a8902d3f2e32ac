"""The notice that access is about to expire."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import cache, partial

from sqlalchemy import select

from rbac_admin.engine.keys import split_holder
from rbac_admin.engine.records import Assignment, Grant, RecordId, Rule
from rbac_admin.feature import Reminder
from rbac_admin.features.notifications.feature import install
from rbac_admin.features.notifications.notices import Kind, Notice
from rbac_admin.installation import Installation
from rbac_admin.queries.holders import Reach
from rbac_admin.store import tables
from rbac_admin.store.past import edits_of
from rbac_admin.store.rows import batches, read_records
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import N_

EXPIRING = Kind(
    "access.expiring",
    N_("Access is about to expire: %(access)s"),
    N_("%(access)s, given to %(holder)s, expires at %(expires)s."),
    holders=("holder",),
    times=("expires",),
)

_PEOPLE = ("user", "department", "leaders")


def due_reminders(installation: Installation) -> Iterator[Reminder]:
    lead = timedelta(days=install(installation).settings.expiry_notice_days)
    state = installation.store.latest()
    now, roles = state.now(), state.policy.roles
    given, rules = tables.assignments.c, tables.rules.c
    with installation.database.reading() as connection:
        assigned = read_records(
            connection, Assignment, given.expires > now, given.expires <= now + lead, given.active
        )
        allowed = read_records(connection, Rule, rules.expires > now, rules.expires <= now + lead)
    grants: list[Grant] = [a for a in assigned if a.role in roles and roles[a.role].enabled]
    grants += [rule for rule in allowed if rule.effect == "allow"]
    reach = Reach(state)
    for batch in batches(g for g in grants if split_holder(g.holder)[0] in _PEOPLE):
        starts = cache(partial(_last_edited, state, batch))
        for grant in batch:
            assert grant.expires is not None
            once = EXPIRING.name, grant.identity, grant.expires
            yield Reminder(once, grant.expires, partial(_notice, grant, now, starts, reach))


def _notice(
    grant: Grant, now: datetime, starts: Callable[[], dict[RecordId, datetime]], reach: Reach
) -> Notice | None:
    assert grant.expires is not None
    # Warn only in a grant's last quarter, or an eight-hour grant would warn as soon as it is made.
    if (grant.expires - now) * 4 > grant.expires - starts().get(grant.identity, now):
        return None
    if not (people := reach.people([grant.holder])):
        return None
    name = grant.role if isinstance(grant, Assignment) else grant.pattern
    limits = ", ".join(filter(None, (grant.domain, grant.objects)))
    return EXPIRING.to(
        people,
        "/me",
        holder=grant.holder,
        kind=grant.KIND,
        access=f"{name} ({limits})" if limits else name,
        expires=grant.expires,
    )


def _last_edited(state: PolicyState, grants: Sequence[Grant]) -> dict[RecordId, datetime]:
    revisions = {delta.record.identity: revision for revision, delta in edits_of(state, grants)}
    c = tables.changes.c
    query = select(c.revision, c.time).where(c.revision.in_(set(revisions.values())))
    with state.reader.database.reading() as connection:
        times = {row.revision: row.time for row in connection.execute(query)}
    return {identity: times[revision] for identity, revision in revisions.items()}
