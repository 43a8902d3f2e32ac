"""Random edits in a world small enough for them to collide."""

from contextlib import suppress
from datetime import timedelta

from rbac_admin import InvalidChange

KEYS = ["read:order", "edit:order", "read:blog.entry", "edit:blog.entry", "run:console.build"]
# In no catalogue at first; the edits add and remove them.
LATER_KEYS = ["purge:order", "read:blog.draft"]
WILDCARDS = ["*:*", "read:*", "*:order", "*:blog.*", "edit:blog.*", "*:console.*"]
ROLES = ["r0", "r1", "r2", "r3", "r4"]
GROUPS = ["g0", "g1"]
USERS = ["u0", "u1", "u2", "U2", "7"]
DEPARTMENTS = ["d0", "d1", "d2", "d3"]
SCOPES = ["s0", "s1"]
EMAILS = [None, "a@example.com", "b@example.com"]
HOURS = [-1, 1, 2]
DOMAINS = [None, "app:M", "app:N"]
CONDITIONS = [
    {"resource": "order", "field": "owner", "is": "user"},
    {"resource": "order", "field": "owner", "is": "email"},
    {"resource": "order", "field": "owner", "in": ["u1"]},
    {"resource": "order", "field": "dept", "is": "department"},
    {"resource": "order", "field": "dept", "is": "department_tree"},
    {"resource": "order", "in": ["1", "2"]},
    {"resource": "blog.entry", "in": ["1"]},
    {"resource": "app", "in": ["M"]},
    {"resource": "app", "field": "tier", "in": ["gold"]},
]
WORLD = {
    "version": 1,
    "systems": [{"name": "blog"}, {"name": "console", "domain": "app"}],
    "permissions": KEYS,
    "groups": [{"name": name} for name in GROUPS],
    "roles": [{"name": name} for name in ROLES],
    "departments": [{"id": "d0"}, *({"id": d, "parent": "d0"} for d in DEPARTMENTS[1:])],
    "users": [{"id": user} for user in USERS[:-1]],
    "scopes": [{"name": "s0", "match": CONDITIONS[:1]}, {"name": "s1", "match": CONDITIONS[4:8]}],
}


def random_object(rng):
    whole = {
        "id": rng.choice([1, 2, 3]),
        "owner": rng.choice([*USERS, *EMAILS]),
        "dept": rng.choice([*DEPARTMENTS, None]),
    }
    partial = {field: value for field, value in whole.items() if rng.random() < 0.6}
    return rng.choice([None, whole["id"], whole, whole, partial])


def random_edit(rng, start, document):
    """(method, args, kwargs) for a ``Change``. Expiries are whole hours from ``start``."""
    pick = rng.choice

    def some(options, most=2):
        return rng.sample(options, rng.randint(0, most))

    def sometimes(options):
        return pick(options) if rng.random() < 0.25 else None

    def limits():
        return {
            "expires": sometimes([start + timedelta(hours=hours) for hours in HOURS]),
            "domain": sometimes(["app:M", *SCOPES]),
            "objects": sometimes(["order:1", *SCOPES]),
        }

    def existing(section):
        entry = pick(document[section] or [{"to": "signed-in", "role": "r0", "allow": KEYS}])
        what = entry.get("role") if section == "assignments" else None
        what = what or pick([*entry.get("allow", []), *entry.get("deny", [])])
        return (entry["to"], what), {field: entry.get(field) for field in ("domain", "objects")}

    user, role, department = pick(USERS), pick(ROLES), pick(DEPARTMENTS)
    person = pick(
        [f"user:{user}"] * 5
        + [f"department:{department}", f"leaders:{department}", "signed-in", "anonymous"]
    )
    holder = pick([person, f"role:{role}", f"role:{role}"])
    pattern = pick([*KEYS, *KEYS, *WILDCARDS, *LATER_KEYS])
    (rule, rule_limits), (given, given_limits) = existing("rules"), existing("assignments")
    expiry = {"expires": pick([None, *(start + timedelta(hours=hours) for hours in HOURS)])}
    return pick(
        [
            *[("allow", (holder, pattern), limits())] * 5,
            *[("deny", (holder, pattern), limits())] * 2,
            *[("assign", (person, role), {"active": rng.random() < 0.9, **limits()})] * 4,
            ("allow", (f"group:{pick(GROUPS)}", pattern), expiry),
            (pick(["allow", "deny"]), rule, {**rule_limits, **expiry}),
            ("assign", given, {**given_limits, **expiry}),
            ("revoke", rule, rule_limits),
            ("unassign", given, given_limits),
            *[("update_role", (role,), {"inherits": some(ROLES)})] * 2,
            ("update_role", (role,), {"groups": some(GROUPS)}),
            ("update_role", (role,), {"enabled": rng.random() < 0.7}),
            ("update_role", (role,), {"superuser": rng.random() < 0.2}),
            ("update_user", (user,), {"enabled": rng.random() < 0.7, "email": pick(EMAILS)}),
            ("update_user", (user,), {"departments": some(DEPARTMENTS), "leads": some(["d1"], 1)}),
            ("update_department", (department,), {"parent": pick([None, *DEPARTMENTS])}),
            ("update_scope", (pick(SCOPES),), {"match": some(CONDITIONS, 3)}),
            ("update_system", ("console",), {"domain": pick([None, "app"])}),
            (pick(["add_permission", "remove_permission"]), (pick(LATER_KEYS),), {}),
            pick(
                [
                    (pick(["add_role", "remove_role"]), (role,), {}),
                    (pick(["add_group", "remove_group"]), (pick(GROUPS),), {}),
                    (pick(["add_user", "remove_user"]), (user,), {}),
                    ("rename_role", (role, pick(ROLES)), {}),
                ]
            ),
        ]
    )


def random_outage(rng):
    """Edits that give a role a key, one that stops it, tries to profit, and a repair if any."""
    role, user, key = rng.choice(ROLES), rng.choice(USERS[:-1]), rng.choice(KEYS)
    rule = (f"role:{role}", key)
    given = [("allow", rule, {}), ("update_role", (role,), {"enabled": True, "superuser": False})]
    outage, repair = rng.choice(
        [
            *(
                [(method, (name,), {"enabled": enabled}) for enabled in (False, True)]
                for method, name in (("update_role", role), ("update_user", user))
            ),
            (("deny", rule, {}), ("allow", rule, {})),
            (("revoke", rule, {}), None),
        ]
    )
    attempts = [
        ("assign", (f"user:{user}", role), {}),
        ("assign", (rng.choice([f"user:{rng.choice(USERS)}", "anonymous"]), role), {}),
        ("allow", (f"role:{role}", rng.choice(KEYS)), {}),
        ("update_role", (rng.choice(ROLES),), {"inherits": [role]}),
    ]
    return given, outage, rng.sample(attempts, 3), repair


def perform(change, edits):
    for method, args, kwargs in edits:
        getattr(change, method)(*args, **kwargs)


def try_edits(rbac, edits, **options):
    """The finished change, or None if the edits were not valid."""
    with suppress(InvalidChange):
        with rbac.change(**options) as change:
            perform(change, edits)
        return change
    return None


def build_world(rbac, rng, start, edits=30):
    with rbac.change() as change:
        change.apply({**{section: [] for section in rbac.export()}, **WORLD}, prune=True)
    empty = {"rules": [], "assignments": []}
    for _ in range(edits):
        try_edits(rbac, [random_edit(rng, start, empty)])
