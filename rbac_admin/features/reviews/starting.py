"""Starting a review: its list of items is frozen at one revision."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import Connection

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.changes.validation import missing
from rbac_admin.engine.directories import owns_membership
from rbac_admin.engine.keys import UPDATE_RBAC, patterns_covering
from rbac_admin.engine.records import (
    Assignment,
    Department,
    Membership,
    Role,
    Rule,
    System,
    User,
    in_force,
)
from rbac_admin.features.notifications.feature import notify
from rbac_admin.features.reviews import integrity, notices, stored
from rbac_admin.features.reviews.records import STARTED, Review, Reviewed, renamed
from rbac_admin.features.reviews.reviewers import Panel, Reviewers
from rbac_admin.features.reviews.tables import items, reviews
from rbac_admin.installation import Installation
from rbac_admin.queries.holders import Reach
from rbac_admin.store.facts import Fact
from rbac_admin.store.jobs import Progress
from rbac_admin.store.rows import ROWS_AT_ONCE, batches, insert_rows, next_id, room_for
from rbac_admin.store.state import PolicyState
from rbac_admin.support import clock
from rbac_admin.support.bulk import collector_paused
from rbac_admin.support.errors import InvalidChange, NotAllowed, Problem
from rbac_admin.support.i18n import _

_UNDECIDED = (None,) * 8


class Choices(NamedTuple):
    """A review's filters. With none, it covers all access."""

    roles: Sequence[str] = ()
    system: str | None = None
    department: str | None = None


def choices_of(installation: Installation, id: int) -> Choices:
    """An earlier review's choices, under today's names."""
    with installation.database.reading() as connection:
        review, renames = stored.review(connection, id), stored.renames(connection, id)
    roles = [renamed(renames, "role", role) for role in review.roles]
    system = review.system and renamed(renames, "system", review.system)
    return Choices(roles, system, review.department)


def require_administrator(state: PolicyState, actor: str | None) -> None:
    if actor is not None and not state.can(actor, UPDATE_RBAC):
        raise NotAllowed(_("%(actor)s needs %(key)s to do this.", actor=actor, key=UPDATE_RBAC))


def check(state: PolicyState, choices: Choices, due: datetime | None) -> None:
    policy = state.policy
    problems = [
        Problem(missing(policy, kind, name), place)
        for place, kind, names, known in (
            ("roles", Role, choices.roles, policy.roles),
            ("system", System, [choices.system], policy.systems),
            ("department", Department, [choices.department], policy.departments),
        )
        for name in names
        if name is not None and name not in known
    ]
    if due and due <= clock.now():
        problems.append(Problem(_("The due date has passed."), "due"))
    if problems:
        raise InvalidChange(problems)


def start(
    installation: Installation,
    name: str,
    choices: Choices,
    *,
    actor: object = None,
    due: datetime | None = None,
    door: str = "code",
    progress: Progress | None = None,
) -> Review:
    read = fields.optional(fields.name)
    roles = sorted(fields.list_of(fields.name)(choices.roles))
    choices = Choices(roles, read(choices.system), read(choices.department))
    name, due = fields.name(name), fields.expiry(due)
    with installation.change(actor, door=door) as change:
        by = None if actor is None else installation.id_of(actor)
        starting = _Start(change, name, choices, by, due, progress or Progress())
        change.edit(starting.fix_list)
        change.attest(starting.facts)
        change.on_save(starting.save)
        notify(change, lambda: notices.started(starting.review, starting.reviewers()))
    return starting.review


class _Start:
    review: Review

    def __init__(
        self,
        change: Transaction,
        name: str,
        choices: Choices,
        actor: str | None,
        due: datetime | None,
        progress: Progress,
    ) -> None:
        self._change, self._name, self._choices = change, name, choices
        self._actor, self._due, self._progress = actor, due, progress
        self._panels: dict[Panel, int] = {}
        # Each is an item's columns from ``kind`` to ``people``, and the number of its panel.
        self._lines: list[tuple[tuple[Any, ...], int]] = []

    def reviewers(self) -> set[str]:
        return set().union(*self._panels)

    @collector_paused()
    def fix_list(self, draft: Draft) -> None:
        """Select the items and their reviewers. It runs again if another change comes first."""
        with draft.base.remembering():
            self._fix_list(draft.base)

    def _fix_list(self, state: PolicyState) -> None:
        require_administrator(state, self._actor)
        check(state, self._choices, self._due)
        self._progress(_("Reading who has what"))
        users = {user.id: user for user in state.reader.every(User)}
        memberships = state.reader.every(Membership)
        records = sorted(_selected(state, self._choices, memberships), key=_order)
        if not records:
            raise InvalidChange(_("These choices select nothing, so no review was started."))
        reviewers, reach = Reviewers(state, users, memberships), Reach(state)
        members = cache(lambda holder: reach.people([holder]))
        self._panels, self._lines = {}, []
        for batch in batches(records, ROWS_AT_ONCE):
            self._progress(_("Choosing the reviewers"), len(self._lines), 2 * len(records))
            reviewers.preload(batch)
            for record in batch:
                kind, _colon, name = (holder := record.target).partition(":")
                listed = members(holder) if kind in ("department", "leaders") else ()
                panel = reviewers.of(record, (name,) if kind == "user" else listed)
                if isinstance(record, Membership):
                    department = state.policy.departments[record.department]
                    at_source = owns_membership(users.get(record.user), department)
                    rest: tuple[Any, ...] = (None, None, None, record.leader, at_source)
                else:
                    rest = (record.domain, record.objects, record.expires, False, False)
                line = (record.KIND, holder, _name(record), *rest, stored.as_json(sorted(listed)))
                self._lines.append((line, self._panels.setdefault(panel, len(self._panels))))

    def facts(self, connection: Connection) -> list[Fact]:
        id, head = next_id(connection, reviews.c.id), self._change.base.head
        roles, system, department = self._choices
        self.review = Review(
            id=id,
            name=self._name,
            roles=tuple(roles),
            system=system,
            department=department,
            due=self._due,
            started=clock.now(),
            started_by=self._actor,
            revision=head.revision,
            head=f"{head.revision}:{head.digest}",
            size=len(self._lines),
        )
        digest = integrity.list_digest(line[:5] for line, _panel in self._lines)
        data = {"name": self._name, "size": len(self._lines), "list": digest}
        return [Fact(STARTED, f"review:{id}", None, data)]

    @collector_paused()
    def save(self, connection: Connection) -> None:
        id, size = self.review.id, len(self._lines)
        first, first_panel = next_id(connection, items.c.id), stored.next_panel(connection)
        stored.add_review(connection, self.review)
        stored.add_panels(connection, id, {first_panel + n: p for p, n in self._panels.items()})
        rows = (
            (first + n, id, *line, first_panel + panel, *_UNDECIDED)
            for n, (line, panel) in enumerate(self._lines)
        )
        with room_for(connection, size):
            for n, batch in enumerate(batches(rows, ROWS_AT_ONCE)):
                self._progress(_("Saving the list"), size + n * ROWS_AT_ONCE, 2 * size)
                insert_rows(connection, items, batch)


def _name(record: Reviewed) -> str:
    return record.related.partition(":")[2]


def _order(record: Reviewed) -> tuple[str, ...]:
    return record.target, *(part or "" for part in record.identity)


def _selected(
    state: PolicyState, choices: Choices, memberships: list[Membership]
) -> Iterator[Reviewed]:
    policy, (roles, system, department) = state.policy, choices
    grants: list[Assignment | Rule] = []
    if roles or system:
        chosen = [r for r in roles or policy.roles if system in (None, policy.roles[r].system)]
        grants += state.reader.find(Assignment, "role", chosen)
    else:
        grants += state.reader.every(Assignment)
    if not roles:
        rules = state.reader.find(Rule, "pattern", _patterns(state, system)) if system else None
        grants += (
            rule
            for rule in (state.reader.every(Rule) if rules is None else rules)
            if rule.effect == "allow" and rule.holder.startswith("user:")
        )
    if department:
        below = set(policy.departments_below([department]))
        inside = [member for member in memberships if member.department in below]
        holders = {f"{kind}:{id}" for id in below for kind in ("department", "leaders")}
        holders.update(member.target for member in inside)
        grants = [grant for grant in grants if grant.holder in holders]
        yield from inside
    now = state.now()
    yield from (grant for grant in grants if in_force(grant, now))


def _patterns(state: PolicyState, system: str) -> set[str]:
    """Every pattern that covers a key of the system."""
    policy = state.policy
    keys = (key for key in policy.permissions if policy.system_of(key) == policy.systems[system])
    return {f"*:{system}.*", *(pattern for key in keys for pattern in patterns_covering(key))}
