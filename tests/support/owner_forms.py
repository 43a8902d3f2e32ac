"""An edit, as the form that an owner would send for it from Roles I manage."""

from urllib.parse import urlencode

from rbac_admin.engine.records import Assignment, Rule
from rbac_admin.pages.kit.stale_edits import token
from tests.support.screens import send


def form_for(state, method, args, options):
    """The path, the query and the fields; None if the pages have no form for this edit."""
    if method in ("assign", "unassign"):
        return _about_assignment(state, method, *args, options)
    name = args[0].removeprefix("role:")
    if method in ("allow", "deny") and args[0].startswith("role:"):
        return "rule/new", {"role": name}, {"pattern": args[1], "effect": method}
    if method == "revoke":
        rule = next(r for r in state.about(args[0]) if type(r) is Rule and r.pattern == args[1])
        return "rule/remove", {"role": name}, {"seen": token(rule)}
    editable = options.keys() <= {"description", "enabled", "inherits"}
    if method in ("update_role", "rename_role") and editable:
        role = state.policy.roles[name]
        fields = {
            "name": args[-1],
            "description": role.description,
            "enabled": role.enabled,
            "inherits": list(state.policy.inherits.get(name, ())),
            **options,
        }
        return "role/edit", {"role": name}, {"seen": token(role), **fields}
    if method == "remove_role":
        return "role/remove", {"role": name}, {}
    if method == "add_permission" and not options["route"]:
        return "permission/new", {"system": "blog"}, {"key": name}
    if method == "remove_permission":
        return "permission/remove", {"key": name}, {}
    return None


def _about_assignment(state, method, holder, role, options):
    new = Assignment(holder, role, **options)
    old = next((r for r in state.about(holder) if r.identity == new.identity), None)
    if method == "unassign":
        return "take", {}, {"seen": token(old)}
    if old and old.expires == new.expires:
        return "switch", {}, {"seen": token(old)}
    if new.expires and new.expires <= state.now():
        return None
    until = {"expires": "custom" if new.expires else "never", "expires_at": new.expires}
    if old and old.active == new.active:
        limits = {"holder": holder, "role": role, "domain": new.domain, "objects": new.objects}
        return "extend", limits, {"seen": token(old), **until}
    if not old and new.active and not new.objects and holder.startswith("user:"):
        return "give", {"role": role}, {"person": holder[5:], "domain": new.domain or "", **until}
    return None


def send_form(client, path, query, fields):
    """Post it, and confirm the preview if there is one."""
    url = f"/rbac/managed/{path}?{urlencode({k: v for k, v in query.items() if v})}"
    stated = {k: v for k, v in fields.items() if v not in (None, False)}
    stated["_here"] = "/rbac/managed"
    answer = send(client, url, {k: v if isinstance(v, list) else str(v) for k, v in stated.items()})
    assert answer.status in (200, 403, 404, 422), answer
    return answer.confirm() if "Who is affected" in answer else answer
