"""What a thing of the policy is called on a page, and where its own page is."""

from collections.abc import Iterable
from typing import NamedTuple

from flask import request

from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN, split_holder
from rbac_admin.engine.records import Department, User
from rbac_admin.i18n import _
from rbac_admin.installation import current
from rbac_admin.pages.kit.navigation import may_open
from rbac_admin.pages.kit.urls import link

_USER_NAMES = "rbac_admin.user_names"

# The icon of each kind, the endpoint of its page, and the query argument that names it there.
_KINDS = {
    "user": ("person", "rbac.users.show", "id"),
    "role": ("person-badge", "rbac.roles.show", "name"),
    "group": ("collection", "rbac.groups.show", "name"),
    "department": ("building", "rbac.departments.show", "id"),
    "leaders": ("award", "rbac.departments.show", "id"),
    "permission": ("key", "rbac.permissions.show", "key"),
    "scope": ("funnel", "rbac.scopes.show", "name"),
    "system": ("boxes", "rbac.systems.index", "q"),
    "resource": ("box", "rbac.permissions.index", "q"),
}


class Named(NamedTuple):
    value: str
    label: str
    icon: str
    detail: str = ""
    # None if the thing is gone, or the viewer may not open its page.
    url: str | None = None


def named(kind: str, value: str, label: str = "", detail: str = "", exists: bool = True) -> Named:
    icon, endpoint, argument = _KINDS[kind]
    url = link(endpoint, **{argument: value}) if exists and may_open(endpoint) else None
    return Named(value, label or value, icon, detail, url)


def load_users(ids: Iterable[str | None]) -> None:
    """Fetch in one query the names of the users whom a page is about to show."""
    known: dict[str, str] = request.environ.setdefault(_USER_NAMES, {})
    if missing := {id for id in ids if id and id not in known}:
        known.update(dict.fromkeys(missing, ""))
        users = current().snapshot().reader.find(User, "id", missing)
        known.update((user.id, user.name) for user in users)


def _user_name(id: str) -> str:
    load_users([id])
    return str(request.environ[_USER_NAMES].get(id, ""))


def holder(text: str) -> Named:
    """Any holder, or the ``target`` of any record."""
    if text == SIGNED_IN:
        return Named(text, _("Everyone signed in"), "people")
    if text == ANONYMOUS:
        return Named(text, _("Visitors not signed in"), "incognito")
    kind, name = split_holder(text)
    if kind not in _KINDS:
        return Named(text, text, "question-circle")
    if kind == "user":
        return named(kind, name, _user_name(name))
    policy = current().snapshot().policy
    if kind in ("department", "leaders"):
        label = policy.departments.get(name, Department(name)).name or name
        if kind == "leaders":
            label = _("Leaders of %(department)s", department=label)
        return named(kind, name, label, exists=name in policy.departments)
    record = getattr(policy, f"{kind}s").get(name)
    return named(kind, name, detail=record.description if record else "", exists=bool(record))


def permission(key: str) -> Named:
    return holder(f"permission:{key}")


def limit(text: str) -> Named:
    """A domain or objects: one thing, or a scope."""
    return Named(text, text, "box") if ":" in text else holder(f"scope:{text}")


def picked(kind: str, value: str) -> str:
    """The label for a value that a picker of this kind gave."""
    if kind in ("holder", "assignee"):
        return holder(value).label
    return holder(f"{kind}:{value}").label if kind in ("user", "department") else value
