"""All that a person has or could switch on, found by trying everything. It shares no code."""

import json
from functools import lru_cache
from itertools import combinations

from tests.support.naive import Naive
from tests.support.naive_owners import NEVER, World

# A row for each way in which a scope can tell people apart.
ROWS = {
    **{place: {"id": 1, "dept": place, "mail": "-"} for place in ("eng", "sub", "board", "-")},
    **{name: {"id": 1, "dept": "-", "mail": f"{name}@x.test"} for name in ("dan", "eve", "ceo")},
}
QUESTIONS = [
    *((key, "-") for key in ("pay:bill", "read:doc", "edit:blog.entry", "escalate:rbac")),
    *(("read:pay", row) for row in ROWS),
]


def plus(document, section, *entries):
    return {**document, section: [*document.get(section, ()), *entries]}


def has(document, user, now):
    """Questions answered yes, and delegations as (section, what, whether it lasts)."""
    model, world = Naive(document), World(document, now)
    found = {(key, row) for key, row in QUESTIONS if model.can(user, key, now, obj=ROWS[row])}
    for (section, what, *_where), end in world.powers(user).items():
        found |= {(section, what, False), (section, what, end == NEVER)}
    return found


def could_have(document, user, now):
    return _could_have(json.dumps(document), user, now)


@lru_cache(maxsize=256)
def _could_have(text, user, now):
    document, found = json.loads(text), set()
    switches = [(role, "enabled") for role in document["roles"]]
    switches += [(one, "enabled") for one in document["users"] if one["id"] == user]
    switches += [
        (given, "active")
        for given in document["assignments"]
        if given["to"] == f"user:{user}" or not given["to"].startswith("user:")
    ]
    off = [(entry, field) for entry, field in switches if not entry.get(field, True)]
    for on in (some for n in range(len(off) + 1) for some in combinations(range(len(off)), n)):
        for n, (entry, field) in enumerate(off):
            entry[field] = n in on
        waiting, seen = [None], set()
        for role in waiting:
            taken = [{"to": f"user:{user}", "role": role}] if role else []
            access = has(plus(document, "assignments", *taken), user, now)
            further = {item[1] for item in access if item[0] == "eligible"} - seen
            waiting += further
            seen |= further
            found |= access
    return frozenset(found)


def role_gives(document, user, role, now):
    """What the user could have with this role and nothing else."""
    only = {
        section: [entry for entry in document.get(section, ()) if entry["to"].startswith("role:")]
        for section in ("rules", "owners", "eligible")
    }
    only["assignments"] = [{"to": f"user:{user}", "role": role}]
    return could_have({**document, **only}, user, now)
