"""Flask-Security's users and roles. A role's permissions are one comma-separated column."""

from sqlalchemy import Connection, Inspector, inspect

from rbac_admin.engine.keys import quoted
from rbac_admin.formats.converters.conversion import Conversion, escaped, fault_in, key_for
from rbac_admin.formats.converters.database import text_of
from rbac_admin.formats.converters.tables import add_users, rows_of, table_named
from rbac_admin.support.errors import SetupError


def convert(
    connection: Connection,
    *,
    user_id: str,
    user_table: str | None,
    role_table: str | None,
    link_table: str | None,
    role_keys: bool,
) -> Conversion:
    """A table that is not named is looked for."""
    result, inspector = Conversion(), inspect(connection)
    names = sorted(inspector.get_table_names())
    user_table = user_table or _only(
        [n for n in names if any(c["name"] == "fs_uniquifier" for c in inspector.get_columns(n))]
        or [name for name in names if name in ("user", "users")],
        "--user-table",
    )
    role_table = role_table or _only([n for n in names if n in ("role", "roles")], "--role-table")
    link_table = link_table or _only(
        [name for name in names if name == "roles_users"]
        or [n for n in names if all(_keys_to(inspector, n, to) for to in (user_table, role_table))],
        "--link-table",
    )
    result.notes.append(f"Read the tables {user_table}, {role_table} and {link_table}.")
    to_user, user_key = _link(inspector, link_table, user_table, "user_id")
    to_role, role_key = _link(inspector, link_table, role_table, "role_id")
    users = add_users(result, connection, table_named(connection, user_table), user_key, user_id)
    roles = _add_roles(result, connection, role_table, role_key, role_keys)
    links = table_named(connection, link_table)
    for user, role in rows_of(connection, links, to_user, to_role):
        if user in users and role in roles:
            result.assign(f"user:{users[user]}", roles[role])
    return result


def _only(candidates: list[str], option: str) -> str:
    if len(candidates) != 1:
        found = f"It could be {' or '.join(candidates)}." if candidates else "None was found."
        raise SetupError(f"Name the table with {option}. {found}")
    return candidates[0]


def _keys_to(inspector: Inspector, table: str, target: str) -> list[tuple[str, str]]:
    """Each column that refers to the target, with the column that it refers to."""
    schema, _dot, name = table.rpartition(".")
    return [
        (key["constrained_columns"][0], key["referred_columns"][0])
        for key in inspector.get_foreign_keys(name, schema or None)
        if key["referred_table"] == target.rpartition(".")[2] and len(key["referred_columns"]) == 1
    ]


def _link(inspector: Inspector, table: str, target: str, usual: str) -> tuple[str, str]:
    """Of several keys, such as user_id and granted_by, only the usual one will do."""
    keys = _keys_to(inspector, table, target)
    return keys[0] if len(keys) == 1 else (usual, dict(keys).get(usual, "id"))


def _add_roles(
    result: Conversion, connection: Connection, name: str, key: str, role_keys: bool
) -> dict[object, str]:
    table, roles = table_named(connection, name), {}
    optional = ["permissions"] if "permissions" in table.c else []
    if not optional:
        result.notes.append(f"The table {name} has no column permissions, so its roles have none.")
    for row_key, role, *stored in rows_of(connection, table, key, "name", *optional):
        role, place = text_of(role), f"{table.name} {row_key}"
        if role in result.roles:
            result.leave_out(place, f"Several roles have the name {quoted(role)}.")
        elif result.add_role(role, place):
            roles[row_key] = role
            keys = [key_for(one) for one in _permissions(result, place, *stored) if one]
            for one in (*keys, *([f"be:{escaped(role)}"] if role_keys else ())):
                if result.accepts(place, fault_in(one)):
                    result.add_rule(f"role:{role}", one)
    if not role_keys:
        result.notes.append("If the app checks roles, as roles_required does, add --role-keys.")
    return roles


def _permissions(result: Conversion, place: str, stored: object = None) -> list[str]:
    if isinstance(stored, list):  # An array or JSON column.
        return [text_of(one) for one in stored]
    if (text := text_of(stored)).startswith(("[", "{")):
        result.leave_out(place, f"The permissions {quoted(text)} are no comma-separated list.")
        return []
    return text.split(",")
