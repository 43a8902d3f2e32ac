"""Finding permissions and roles, alike on their own pages and in the matrix."""

from collections.abc import Iterable

from rbac_admin.engine.keys import resource_of, system_name_of
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Permission, Role
from rbac_admin.pages import kit
from rbac_admin.pages.kit.names import description
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _


def kinds() -> dict[str, str]:
    return {"operation": _("Operation"), "page": _("Page"), "url": _("URL"), "data": _("Data")}


def role_text(role: Role) -> str:
    return f"{role.name} {role.description} {role.system or ''}"


def permission_text(permission: Permission) -> str:
    return f"{permission.key} {description(permission)} {permission.route or ''}"


def by_resource(keys: Iterable[str]) -> list[str]:
    return sorted(sorted(keys), key=resource_of)  # Twice over texts is quicker than once by pairs.


def filtered_keys(policy: Policy) -> list[str]:
    """The keys that pass the query arguments ``q``, ``system`` and ``kind``, in order."""
    system, kind = kit.chosen("system", "system"), kit.argument("kind")
    permissions = kit.matching(
        policy.permissions.values(),
        kit.argument("q"),
        permission_text,
    )
    keys_on: dict[str, list[str]] = {}
    for permission in permissions:
        if not kind or permission.kind == kind:
            keys_on.setdefault(resource_of(permission.key), []).append(permission.key)
    # Until a whole name is typed, every system that starts so.
    wanted = {system} & policy.systems.keys() or {
        name for name in policy.systems if name.casefold().startswith(system.casefold())
    }
    places = []
    for resource, keys in keys_on.items():
        owner = system_name_of(keys[0])
        if owner in wanted or not system:
            # People come for their own permissions, so the built-in ones are last.
            group = (0, owner) if owner in policy.systems else (1 + (resource == "rbac"), "")
            places.append((group, resource))
    return [key for _group, resource in sorted(places) for key in sorted(keys_on[resource])]


def searched(state: PolicyState, keys: Iterable[str], query: str) -> list[str]:
    """The keys whose name or description matches, in order."""
    catalogue = state.policy.permissions
    return by_resource(kit.matching(keys, query, lambda key: permission_text(catalogue[key])))
