"""Flask-AppBuilder's tables, which Superset has too. They hold no deny and no inheritance."""

import re
from collections.abc import Mapping, Sequence

from sqlalchemy import Connection, inspect

from rbac_admin.engine.keys import ANONYMOUS, name_fault, quoted
from rbac_admin.formats.converters.conversion import Conversion, escaped, fault_in
from rbac_admin.formats.converters.tables import add_users, table_named

#: ``FAB_ROLES``: for each role, regular expressions for a view and for a permission.
BuiltinRoles = Mapping[str, Sequence[tuple[re.Pattern[str], re.Pattern[str]]]]

# Some releases store a built-in role's expressions as if they were names, and others nothing.
_is_regex = re.compile(r"\.[*+]|^\^|\$$").search
_ADVICE = "Give the app's FAB_ROLES with --builtin-roles, or {} if it has none."
_PERMISSIONS = """
    SELECT pv.id, p.name, v.name FROM ab_permission_view pv
    JOIN ab_permission p ON p.id = pv.permission_id JOIN ab_view_menu v ON v.id = pv.view_menu_id
    ORDER BY pv.id
"""


def convert(
    connection: Connection, *, user_id: str, public_role: str, builtin: BuiltinRoles | None
) -> Conversion:
    """``builtin`` is None if the user has not said what the app's are."""
    result, rows = Conversion(), connection.exec_driver_sql
    users = add_users(result, connection, table_named(connection, "ab_user"), "id", user_id)
    named = rows("SELECT id, name FROM ab_role ORDER BY id").all()
    roles = {id: name for id, name in named if result.add_role(name, f"ab_role {id}")}
    _add_rules(result, connection, roles, public_role, builtin)
    for user, role in rows("SELECT user_id, role_id FROM ab_user_role"):
        if user in users and role in roles:
            result.assign(f"user:{users[user]}", roles[role])
    if inspect(connection).has_table("ab_group"):  # Older releases have no groups.
        _add_groups(result, connection, users, roles)
    return result


def _add_rules(
    result: Conversion,
    connection: Connection,
    roles: Mapping[int, str],
    public_role: str,
    builtin: BuiltinRoles | None,
) -> None:
    rows = connection.exec_driver_sql
    names = {id: (action, view) for id, action, view in rows(_PERMISSIONS)}
    keys = {id: f"{escaped(action)}:{escaped(view)}" for id, (action, view) in names.items()}
    result.keys.update(key for key in keys.values() if not fault_in(key))
    stored: dict[int, list[int]] = {}
    for role, id in rows("SELECT role_id, permission_view_id FROM ab_permission_view_role"):
        if id in keys:
            stored.setdefault(role, []).append(id)

    def allow(holder: str, ids: Sequence[int]) -> None:
        for id in sorted(ids):
            if result.accepts(f"ab_permission_view {id}", fault_in(keys[id])):
                result.add_rule(holder, keys[id])

    for role, name in roles.items():
        own = stored.get(role, [])
        if builtin and name in builtin:
            # The configuration replaces the role's rows, except for visitors.
            allow(ANONYMOUS, own if name == public_role else [])
            own = [
                id
                for id, (action, view) in names.items()
                if any(views.match(view) and acts.match(action) for views, acts in builtin[name])
            ]
        elif name == public_role:
            result.assign(ANONYMOUS, name)
        if builtin is None and any(_is_regex(part) for id in own for part in names[id]):
            result.leave_out(
                f"ab_role {role}", f"{quoted(name)} has regular expressions. {_ADVICE}"
            )
            continue
        if builtin is None and not own and name != public_role:
            result.notes.append(f"The role {quoted(name)} has no permissions. {_ADVICE}")
        allow(f"role:{name}", own)
    if public_role not in result.roles:
        result.notes.append(f"There is no role {quoted(public_role)}, so visitors get nothing.")


def _add_groups(
    result: Conversion,
    connection: Connection,
    users: Mapping[object, str],
    roles: Mapping[int, str],
) -> None:
    """A group of people is a department here."""
    rows = connection.exec_driver_sql
    named = rows("SELECT id, name FROM ab_group ORDER BY id").all()
    groups = {id: name for id, name in named if result.accepts(f"ab_group {id}", name_fault(name))}
    result.departments.update(groups.values())
    for user, group in rows("SELECT user_id, group_id FROM ab_user_group ORDER BY group_id"):
        if user in users and group in groups:
            result.users[users[user]].setdefault("departments", []).append(groups[group])
    for group, role in rows("SELECT group_id, role_id FROM ab_group_role"):
        if group in groups and role in roles:
            result.assign(f"department:{groups[group]}", roles[role])
