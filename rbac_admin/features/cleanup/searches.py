"""The two searches that read every user, as jobs whose result any worker can show."""

from typing import ClassVar, TypeVar

import msgspec

from rbac_admin.engine.records import owner_of
from rbac_admin.features.cleanup.recording import UseLog
from rbac_admin.features.cleanup.suggestions import RoleSuggestion, suggest_roles
from rbac_admin.features.cleanup.unused import UnusedGrant, as_record, unused_grants
from rbac_admin.features.cleanup.window import Window
from rbac_admin.store import jobs
from rbac_admin.store.database import Database
from rbac_admin.store.state import PolicyState
from rbac_admin.store.store import Store

# A result is one row of the database, and is read for each page.
MAX_GRANTS = 5000
MAX_ROLES = 100
# Wait this long for the job, so that a small policy's result is ready when the page reloads.
_WAIT_SECONDS = 2


class UnusedFound(msgspec.Struct, frozen=True):
    KIND: ClassVar[str] = "unused"

    days: int
    grants: list[UnusedGrant]
    total: int
    # The revision that was searched.
    revision: int = 0

    def left_in(self, state: PolicyState) -> "UnusedFound":
        """Without the grants that have been removed or edited since the search."""
        if state.revision == self.revision:
            return self
        records = [as_record(one) for one in self.grants]
        holdings = state.reader.many_holdings(set(filter(None, map(owner_of, records))))
        held = {record for own in holdings.values() for record in own.records()}
        for holder in {record.holder for record in records if not owner_of(record)}:
            held.update(state.policy.about(holder))
        left = [one for one, record in zip(self.grants, records, strict=True) if record in held]
        return UnusedFound(self.days, left, self.total - len(records) + len(left), state.revision)


class RolesFound(msgspec.Struct, frozen=True):
    KIND: ClassVar[str] = "suggest-roles"

    min_people: int
    min_permissions: int
    roles: list[RoleSuggestion]
    total: int


R = TypeVar("R", UnusedFound, RolesFound)


def look_for_unused(store: Store, use: UseLog, days: int, actor: str) -> None:
    """Raises ``AlreadyRunning``."""

    def work(progress: jobs.Progress) -> UnusedFound | None:
        window = Window(store.latest(), use, days)
        if not window.is_full:
            return None  # An empty list would later pass for an answer.
        found = unused_grants(window, progress)
        return UnusedFound(days, found[:MAX_GRANTS], len(found), window.state.revision)

    _start(store, UnusedFound.KIND, work, actor)


def look_for_roles(store: Store, min_people: int, min_permissions: int, actor: str) -> None:
    """Raises ``AlreadyRunning``."""

    def work(progress: jobs.Progress) -> RolesFound:
        found = suggest_roles(store.latest(), min_people, min_permissions, progress)
        return RolesFound(min_people, min_permissions, found[:MAX_ROLES], len(found))

    _start(store, RolesFound.KIND, work, actor)


def _start(store: Store, kind: str, work: jobs.Work, actor: str) -> None:
    jobs.start(store.database, kind, work, actor=actor, exclusive=True, wait=_WAIT_SECONDS)


def latest(database: Database, kind: type[R]) -> tuple[jobs.Job | None, R | None]:
    job = jobs.latest(database, kind.KIND)
    return job, result_of(job, kind)


def result_of(job: jobs.Job | None, kind: type[R]) -> R | None:
    return (
        msgspec.convert(job.result, kind) if job and job.kind == kind.KIND and job.result else None
    )
