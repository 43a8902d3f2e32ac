"""What a sync did, or would do."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

import msgspec
from sqlalchemy import func, select

from rbac_admin.engine.keys import quoted
from rbac_admin.engine.records import Delta, User
from rbac_admin.features.directory.registry import Directory
from rbac_admin.store.audit_log import to_delta
from rbac_admin.store.database import Database
from rbac_admin.store.tables import changes, departments, users
from rbac_admin.support.i18n import N_, _, ngettext

_NOTES = {
    "no_administrator": N_(
        "Nobody who can administer access is left. Give update:rbac to someone from the command "
        "line."
    ),
    "separation": "",  # Worded by the change.
    "reused_id": N_(
        "The id %(id)s now belongs to someone else in the directory, so the user stays disabled. "
        "To let the newcomer in, remove the user, sync, and then restore the user."
    ),
    "suspended": N_(
        "%(id)s gains more access than the administrator who set their credentials had. Those "
        "are suspended until someone confirms or resets them on the user's page."
    ),
    "local_user": N_("%(id)s was left out, because a user from elsewhere has that id."),
    "local_department": N_(
        "The department %(id)s was left out, because a department from elsewhere has that id."
    ),
    "department_in_use": N_(
        "The department %(id)s is gone from the directory. It is kept while it has rules, roles, "
        "local members or departments below it."
    ),
    "bad_tree": N_(
        "The department %(id)s was not moved, because the tree would have a cycle or be too deep."
    ),
    "hidden_user": N_("%(id)s is outside the app's scope in the directory, and was left as is."),
    "hidden_department": N_(
        "The department %(id)s is outside the app's scope in the directory, and was left as is."
    ),
}
COUNTS = {
    "user_added": N_("People added"),
    "user_changed": N_("People updated"),
    "user_left": N_("People who left"),
    "user_returned": N_("People who came back"),
    "department_added": N_("Departments added"),
    "department_changed": N_("Departments updated"),
    "department_removed": N_("Departments removed"),
    "membership": N_("Memberships changed"),
}


class Note(msgspec.Struct, frozen=True):
    """Something for an administrator to look at. It is put in words for each reader."""

    kind: str
    id: str = ""

    def __str__(self) -> str:
        return self.id if self.kind == "separation" else _(_NOTES[self.kind], id=quoted(self.id))


class Report(msgspec.Struct, kw_only=True):
    dry_run: bool = False
    # The deletion threshold was exceeded, so nothing was saved.
    stopped: bool = False
    people: int = 0
    departments: int = 0
    counts: dict[str, int] = {}
    leavers: list[str] = []
    notes: list[Note] = []
    note_count: int = 0
    size: int = 0
    # The start of the change: each delta's kind and its two sides, as in the audit log.
    sample: list[tuple[str, str | None, str | None]] = []
    revision: int | None = None

    def counted(self) -> Iterator[tuple[str, int]]:
        return ((_(label), self.counts[key]) for key, label in COUNTS.items() if key in self.counts)

    def deltas(self) -> list[Delta]:
        return [to_delta(*sides) for sides in self.sample]

    def found(self) -> str:
        return _(
            "The directory lists %(people)s in %(departments)s.",
            people=ngettext("%(num)s person", "%(num)s people", self.people),
            departments=ngettext("%(num)s department", "%(num)s departments", self.departments),
        )


def by_urgency(notes: Iterable[Note]) -> list[Note]:
    order = list(_NOTES)
    return sorted(notes, key=lambda note: (order.index(note.kind), note.id))


def count(deltas: Iterable[Delta]) -> dict[str, int]:
    return dict(Counter(map(_counted_as, deltas)))


def _counted_as(delta: Delta) -> str:
    before, after = delta.before, delta.after
    if isinstance(before, User) and isinstance(after, User) and before.departed != after.departed:
        return "user_left" if after.departed else "user_returned"
    return "membership" if delta.kind == "membership" else f"{delta.kind}_{delta.action}"


class Census(NamedTuple):
    people: int
    departed: int
    departments: int
    revision: int | None
    changed: datetime | None


def take(database: Database, directory: Directory) -> Census:
    """Count a directory's records, and find its last change by the door and reason in the log."""
    people = select(func.count()).where(users.c.source == directory.name, ~users.c.deleted)
    counts = (
        people.where(~users.c.departed),
        people.where(users.c.departed),
        select(func.count()).where(departments.c.source == directory.name),
    )
    last = (
        select(changes.c.revision, changes.c.time)
        .where(changes.c.door == "sync", changes.c.reason.startswith(f"{directory.label} "))
        .order_by(changes.c.revision.desc())
        .limit(1)
    )
    with database.reading() as connection:
        present, departed, units = (connection.scalar(count) or 0 for count in counts)
        revision, changed = connection.execute(last).first() or (None, None)
    return Census(present, departed, units, revision, changed)
