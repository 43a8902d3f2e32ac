"""Finding permissions and roles, alike on their own pages and in the matrix."""

from rbac_admin.engine.keys import resource_of, system_name_of
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Role
from rbac_admin.i18n import _
from rbac_admin.pages import kit


def kinds() -> dict[str, str]:
    return {"operation": _("Operation"), "page": _("Page"), "url": _("URL"), "data": _("Data")}


def role_text(role: Role) -> str:
    return f"{role.name} {role.description} {role.system or ''}"


def filtered_keys(policy: Policy) -> list[str]:
    """The keys that pass the query arguments ``q``, ``system`` and ``kind``, in order."""
    system, kind = kit.argument("system").strip(), kit.argument("kind")
    permissions = kit.matching(
        policy.permissions.values(),
        kit.argument("q"),
        lambda permission: f"{permission.key} {permission.description} {permission.route or ''}",
    )
    by_resource: dict[str, list[str]] = {}
    for permission in permissions:
        if not kind or permission.kind == kind:
            by_resource.setdefault(resource_of(permission.key), []).append(permission.key)
    # Until a whole name is typed, every system that starts so.
    wanted = {system} & policy.systems.keys() or {
        name for name in policy.systems if name.casefold().startswith(system.casefold())
    }
    places = []
    for resource, keys in by_resource.items():
        owner = system_name_of(keys[0])
        if owner in wanted or not system:
            places.append((owner if owner in policy.systems else "", resource))
    return [key for _owner, resource in sorted(places) for key in sorted(by_resource[resource])]
