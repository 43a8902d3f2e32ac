"""An app's own tables, read by two queries. A deny in any of a user's roles beats every allow."""

from collections.abc import Iterator

from sqlalchemy import Connection

from rbac_admin.engine.keys import name_fault, pattern_fault, quoted
from rbac_admin.formats.converters.conversion import Conversion, escaped, fault_in, key_for
from rbac_admin.formats.converters.database import run_query, text_of
from rbac_admin.support.errors import SetupError

# Each field, with what its column may be called. The first two are required.
_ASSIGNMENT = {
    "user": ("user", "user_id"),
    "role": ("role", "role_name"),
    "active": ("active", "is_active", "enabled"),
    "domain": ("domain",),
}
_RULE = {
    "role": ("role", "role_name"),
    "permission": ("permission", "key", "action"),
    "resource": ("resource",),
    "effect": ("effect",),
    "domain": ("domain",),
}
# Such a column must not pass for a role or an allow just by where it stands.
_MISLEADING = ("user", "user_id", "to", "holder", "deny", "denied")
_SWITCHES = {
    **dict.fromkeys(("1", "\x01", "true", "t", "yes", "y"), True),
    **dict.fromkeys(("0", "\x00", "false", "f", "no", "n", ""), False),
}

# By field. A null is None.
_Row = dict[str, str | None]


def convert(
    connection: Connection,
    *,
    assignments: str,
    rules: str,
    user_id: str | None,
    domain_resource: str,
) -> Conversion:
    result = Conversion()

    def limit(row: _Row, place: str) -> tuple[str | None, bool]:
        """The row's domain, and whether it can be expressed."""
        if (name := row.get("domain")) is None:
            return None, True
        is_valid = result.accepts(place, name_fault(name))
        return f"{domain_resource}:{name}" if is_valid else None, is_valid

    denies: dict[str, list[tuple[str, str | None]]] = {}
    for place, row in _rows(connection, rules, "--rules", _RULE):
        role = row["role"] or ""
        has_role, (domain, is_valid) = result.add_role(role, place), limit(row, place)
        if row["permission"] is None:  # An outer join gives this for a role that has none.
            continue
        key, effect = _key(row), (row.get("effect", "allow") or "").lower()
        if effect == "allow":
            if result.accepts(place, fault_in(key)) and has_role and is_valid:
                result.add_rule(f"role:{role}", key, "allow", domain)
            continue
        if effect != "deny":
            result.leave_out(place, f"The effect {quoted(effect)} is not allow or deny.")
        if "*" in f"{row['permission']}{row.get('resource')}":
            result.leave_out(place, "A star in a deny may be a wildcard. List what it denies.")
            key = "*:*"
        if result.accepts(place, pattern_fault(key)):
            denies.setdefault(role, []).append((key, domain))
            if has_role:
                result.add_rule(f"role:{role}", key, "deny", domain)

    columns = {**_ASSIGNMENT, "user": (user_id.lower(),)} if user_id else _ASSIGNMENT
    for place, row in _rows(connection, assignments, "--assignments", columns, user_id):
        user, active = row["user"] or "", (row.get("active", "1") or "").lower()
        if active not in _SWITCHES:
            result.leave_out(place, f"{quoted(active)} does not say whether the user is active.")
        if not result.add_user(user, place, enabled=_SWITCHES.get(active, False)):
            continue
        if (given := row["role"]) is not None:
            has_role, (domain, is_valid) = result.add_role(given, place), limit(row, place)
            if has_role and is_valid:
                result.assign(f"user:{user}", given, domain)
            else:  # The role is left out, but what it denies must stay denied.
                for key, where in denies.get(given, ()):
                    result.add_rule(f"user:{user}", key, "deny", where or domain)
    return result


def _key(row: _Row) -> str:
    permission = row["permission"] or ""
    if "resource" in row:
        return f"{escaped(permission)}:{escaped(row['resource'] or '')}"
    return key_for(permission)


def _rows(
    connection: Connection,
    query: str,
    option: str,
    fields: dict[str, tuple[str, ...]],
    wanted: str | None = None,
) -> Iterator[tuple[str, _Row]]:
    """A column goes by its name. Those with other names fill the required fields, in order."""
    names, rows = run_query(connection, query, option)
    names = [name.lower() for name in names]
    if wanted and wanted.lower() not in names:
        raise SetupError(f"{option} gives no column {quoted(wanted)}.")
    at: dict[str, int] = {}
    for field, aliases in fields.items():
        if found := [index for index, name in enumerate(names) if name in aliases]:
            at[field] = found[0]
    spare = [index for index in range(len(names)) if index not in at.values()]
    first, second, *optional = fields
    lacking = [field for field in (first, second) if field not in at]
    # A column that we passed over might be a limit, such as an expiry.
    if len(spare) != len(lacking) or any(names[index] in _MISLEADING for index in spare):
        raise SetupError(
            f"{option} must give {first} and {second}, and may give {', '.join(optional)}. "
            f"It gives {', '.join(names)}. Name the columns with AS."
        )
    at.update(zip(lacking, spare, strict=True))
    for number, row in enumerate(rows, 1):
        cells = {field: None if row[i] is None else text_of(row[i]) for field, i in at.items()}
        yield f"{option}, row {number}", cells
