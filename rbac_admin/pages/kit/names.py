"""What a thing of the policy is called on a page, and where its own page is."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from flask import request, url_for

from rbac_admin.engine.keys import (
    ANONYMOUS,
    CHECK_RBAC,
    CREATE_RBAC,
    DELETE_RBAC,
    ESCALATE_RBAC,
    READ_RBAC,
    SIGNED_IN,
    UPDATE_RBAC,
    is_wildcard,
    name_fault,
    short_name,
    split_holder,
    user_of,
)
from rbac_admin.engine.records import Department, Permission, User
from rbac_admin.feature import TargetPage
from rbac_admin.guards.decorators import viewer_can
from rbac_admin.installation import current
from rbac_admin.owners import ownership
from rbac_admin.pages.kit import picked_names
from rbac_admin.pages.kit.navigation import may_open
from rbac_admin.pages.kit.urls import in_a_tenant, is_embedded
from rbac_admin.queries.tenants import held_in
from rbac_admin.store.kinds import KINDS
from rbac_admin.support.i18n import N_, _

_USER_NAMES = "rbac_admin.user_names"

# The icon of each kind, the endpoint of its page, and the query argument that names it there.
_PAGES = {
    "user": TargetPage("person", "rbac.users.show", "id"),
    "role": TargetPage("person-badge", "rbac.roles.show", "name"),
    "group": TargetPage("collection", "rbac.groups.show", "name"),
    "department": TargetPage("building", "rbac.departments.show", "id"),
    "leaders": TargetPage("award", "rbac.departments.access", "id"),
    "permission": TargetPage("key", "rbac.permissions.show", "key"),
    "scope": TargetPage("funnel", "rbac.scopes.show", "name"),
    "system": TargetPage("boxes", "rbac.systems.index", "q"),
    "resource": TargetPage("box", "rbac.permissions.index", "q"),
}
_NO_PAGE = TargetPage("question-circle", "", "")
_EVERYBODY = {
    SIGNED_IN: (N_("Everyone signed in"), "people"),
    ANONYMOUS: (N_("Visitors not signed in"), "incognito"),
}
_BUILT_IN = {
    READ_RBAC: N_("See these admin pages"),
    CREATE_RBAC: N_("Add users, roles and permissions"),
    UPDATE_RBAC: N_("Give and take away access"),
    DELETE_RBAC: N_("Delete users, roles and permissions"),
    CHECK_RBAC: N_("Ask the API what anyone may do"),
    ESCALATE_RBAC: N_("Give more access than one has"),
}


class Named(NamedTuple):
    value: str
    label: str
    icon: str
    detail: str = ""
    # None if the thing is gone, or the viewer may not open its page.
    url: str | None = None


def _page_of(kind: str) -> TargetPage | None:
    of_features = (feature.target_pages.get(kind) for feature in current().features)
    return _PAGES.get(kind) or next(filter(None, of_features), None)


def named(kind: str, value: str, label: str = "", detail: str = "", exists: bool = True) -> Named:
    icon, endpoint, argument, _label = _page_of(kind) or _NO_PAGE
    arguments = {argument: value, "leaders": "1" if kind == "leaders" else None}
    url = _url(endpoint, **arguments) if exists else None
    return Named(value, label or value, icon, detail, url)


def _url(endpoint: str, **arguments: Any) -> str | None:
    return (
        url_for(endpoint, **arguments)
        if not (is_embedded() or in_a_tenant()) and may_open(endpoint)
        else None
    )


def load_users(ids: Iterable[str | None]) -> None:
    """Fetch together the names of the users whom a page is about to show."""
    known: dict[str, str] = request.environ.setdefault(_USER_NAMES, {})
    if missing := {id for id in ids if id and id not in known}:
        records = current().snapshot().reader.find(User, "id", missing)
        known.update(dict.fromkeys(missing, ""))
        known.update(picked_names.found_lately(missing - {user.id for user in records}))
        known.update((user.id, user.name) for user in records)
        told = current().people.told({id for id in missing if not known[id]})
        known.update((id, contact.name) for id, contact in told.items())


def _user_name(id: str) -> str:
    load_users([id])
    return str(request.environ[_USER_NAMES].get(id, ""))


def holder(text: str) -> Named:
    """Any holder, or the ``target`` of any record."""
    if text in _EVERYBODY:
        label, icon = _EVERYBODY[text]
        return Named(text, _(label), icon, url=_url("rbac.departments.everyone", holder=text))
    kind, name = split_holder(text)
    if (page := _page_of(kind)) is None:
        return Named(text, text, "question-circle")
    if kind == "user":
        return named(kind, name, _user_name(name))
    if kind == "permission":
        return permission(name)
    if page.label:
        return named(kind, name, _(page.label, number=name))
    policy = current().snapshot().policy
    if kind in ("department", "leaders"):
        label = policy.departments.get(name, Department(name)).name or shortened(text)
        if kind == "leaders":
            label = _("Leaders of %(department)s", department=label)
        return named(kind, name, label, exists=name in policy.departments)
    record = policy.named(KINDS[kind].record).get(name)
    return named(kind, name, shortened(text), getattr(record, "description", ""), bool(record))


def shortened(holder: str) -> str:
    """Its name. The tenant before it is left out, except on the administrators' own pages."""
    is_tenants = current().snapshot().policy.tenant_of(holder)
    is_short = is_tenants and (in_a_tenant() or not viewer_can(READ_RBAC))
    return short_name(holder) if is_short else split_holder(holder)[1]


def permission(pattern: str) -> Named:
    """A key or a wildcard."""
    exists = pattern in current().snapshot().policy.permissions
    return named("permission", pattern, detail=meaning(pattern), exists=exists)


def description(permission: Permission) -> str:
    """The built-in permissions are stored without one, so that it can be in any language."""
    built_in = _BUILT_IN.get(permission.key)
    return permission.description or (_(built_in) if built_in else "")


def meaning(pattern: str) -> str:
    """A key's description, or what a wildcard covers, in plain words."""
    if not is_wildcard(pattern):
        found = current().snapshot().policy.permissions.get(pattern)
        return description(found) if found else ""
    action, _colon, resource = pattern.partition(":")
    if resource == "*":
        if action == "*":
            return _("Every permission")
        return _("%(action)s on every resource", action=action)
    if not resource.endswith(".*"):
        return _("Every action on %(resource)s", resource=resource)
    if action == "*":
        return _("Everything in %(system)s", system=resource[:-2])
    return _("%(action)s on everything in %(system)s", action=action, system=resource[:-2])


def limit(text: str, label: str | None = None) -> Named:
    """A domain or objects: one thing, with the host's ``label`` for it if at hand, or a scope."""
    if ":" in text:
        shown = f"{label[:80]} ({text})" if label else text
        return Named(text, shown, "box", url=_url("rbac.objects.show", object=text))
    return holder(f"scope:{text}")


def picked(kind: str, value: str) -> str:
    """The label for a value that a picker of this kind gave."""
    is_holder = kind in ("holder", "assignee", "owner", "requester")
    if not (is_holder or kind in ("user", "department")):
        return value
    text = value if is_holder else f"{kind}:{value}"
    return holder(text).label if _may_be_told_of(text) else split_holder(text)[1] or text


def _may_be_told_of(text: str) -> bool:
    """A picker's value can be forged, and a tenant's administrator knows only their own."""
    state, viewer = current().snapshot(), current().user_id()
    if viewer_can(READ_RBAC):
        return True
    tenants = ownership.tenants(state, viewer)
    if tenant := state.policy.tenant_of(text):
        return tenant in tenants
    user = user_of(text)
    if tenants and user and not name_fault(user):
        return any(held_in(state, user, tenant) for tenant in tenants)
    return not tenants
