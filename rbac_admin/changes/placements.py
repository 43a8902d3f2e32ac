"""Bringing a person's memberships into line with what a directory or a provider says."""

from collections.abc import Mapping

from rbac_admin.changes.draft import Draft
from rbac_admin.engine.directories import owns_membership
from rbac_admin.engine.records import Department, Membership, User


def is_from(draft: Draft, source: str, department: str) -> bool:
    """Whether the department exists, and is that source's."""
    record = draft.get(Department, department)
    return record is not None and record.source == source


def held_from(draft: Draft, source: str, user: str) -> dict[str, Membership]:
    """The user's memberships of the source's departments, by department."""
    held = draft.about(f"user:{user}", Membership)
    return {m.department: m for m in held if is_from(draft, source, m.department)}


def place_user(draft: Draft, source: str, user: str, wanted: Mapping[str, bool | None]) -> None:
    """Of the source's departments, leave the user in exactly these.

    Each says whether the user leads it. None leaves that as it is.
    """
    held = held_from(draft, source, user)
    for department in sorted({*held, *wanted}):
        if department not in wanted:
            draft.delete(held[department])
        elif is_from(draft, source, department) and (
            wanted[department] is not None or department not in held
        ):
            draft.put(Membership(user, department, bool(wanted[department])))


def place_members(draft: Draft, department: str, wanted: Mapping[str, bool]) -> None:
    """Put these users in or take them out, where that is for the department's source to say."""
    record = draft.get(Department, department)
    draft.preload_users(wanted)
    for user, belongs in wanted.items():
        if owns_membership(draft.get(User, user), record):
            membership = Membership(user, department)
            if not belongs:
                draft.delete(membership)
            elif draft.current(membership) is None:
                draft.put(membership)
