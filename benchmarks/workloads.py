"""The policies that are measured, each with checks whose answers are known beforehand."""

import gzip
import json
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path
from typing import Any, NamedTuple

Check = tuple[str, str, bool]

SAMPLED_USERS = 1000
DEPTH = 20
ACTIONS = ("read", "edit", "drop")
FAR = "2999-01-01T00:00:00Z"


@dataclass
class Workload:
    name: str
    document: dict[str, Any]
    checks: list[Check]
    # The same policy for the peers; empty where it uses what they cannot say.
    roles_of: dict[str, list[str]]
    keys_of: dict[str, list[str]]


def _flat(name: str, roles_of: dict[str, list[str]], keys_of: dict[str, list[str]]) -> Workload:
    rng = random.Random(0)
    catalogue = sorted({key for keys in keys_of.values() for key in keys})
    checks = []
    for user in rng.sample(sorted(roles_of), SAMPLED_USERS):
        held = {key for role in roles_of[user] for key in keys_of[role]}
        checks.append((user, rng.choice(sorted(held)), True))
        while (other := rng.choice(catalogue)) in held:
            pass
        checks.append((user, other, False))
    rng.shuffle(checks)
    document = {
        "version": 1,
        "permissions": catalogue,
        "roles": [{"name": role} for role in keys_of],
        "rules": [{"to": f"role:{role}", "allow": keys} for role, keys in keys_of.items()],
        "assignments": assignments(roles_of),
    }
    return Workload(name, document, checks, roles_of, keys_of)


def assignments(roles_of: dict[str, list[str]]) -> list[dict[str, str]]:
    return [{"to": f"user:{u}", "role": role} for u, roles in roles_of.items() for role in roles]


def plain(users: int) -> Workload:
    roles_of = {f"user{i}": [f"role{i // 10}"] for i in range(users)}
    keys_of = {f"role{i}": [f"read:data{i // 10}"] for i in range(users // 10)}
    return _flat(f"{users:,} users", roles_of, keys_of)


def deep(users: int) -> Workload:
    """Grants lie 20 roles down, a deny half-way, and every user has two expiring overrides."""
    data = range(users // 100)
    roles = [{"name": f"role{i}", "inherits": [f"c{i // 10}-1"]} for i in range(users // 10)]
    rules: list[dict[str, Any]] = []
    for d in data:
        roles += [{"name": f"c{d}-{n}", "inherits": [f"c{d}-{n + 1}"]} for n in range(1, DEPTH)]
        roles.append({"name": f"c{d}-{DEPTH}"})
        granted = [f"{action}:data{d}" for action in ("read", "edit", "drop")]
        rules.append({"to": f"role:c{d}-{DEPTH}", "allow": granted})
        rules.append({"to": f"role:c{d}-{DEPTH // 2}", "deny": f"drop:data{d}"})
    for i in range(users):
        own = {"allow": f"send:data{i // 100}", "deny": f"edit:data{i // 100}"}
        rules.append({"to": f"user:user{i}", "expires": FAR, **own})
    answers = {"read": True, "send": True, "edit": False, "drop": False}
    rng = random.Random(0)
    checks = [
        (f"user{i}", f"{action}:data{i // 100}", answers[action])
        for i in rng.sample(range(users), SAMPLED_USERS)
        for action in (rng.choice(["read", "send"]), rng.choice(["edit", "drop"]))
    ]
    rng.shuffle(checks)
    document = {
        "version": 1,
        "permissions": [f"{action}:data{d}" for d in data for action in answers],
        "roles": roles,
        "rules": rules,
        "assignments": assignments({f"user{i}": [f"role{i // 10}"] for i in range(users)}),
    }
    return Workload(f"{users:,} users, deep", document, checks, {}, {})


def read_google_cloud(path: Path) -> dict[str, Any]:
    with gzip.open(path) as file:
        return json.load(file)


def google_cloud(policy: dict[str, Any], users: int) -> Workload:
    """Each generated user has one to three of the roles that grant something."""
    keys_of = {rule["to"].removeprefix("role:"): rule["allow"] for rule in policy["rules"]}
    keys_of = {role: [keys] if isinstance(keys, str) else keys for role, keys in keys_of.items()}
    rng, roles = random.Random(0), sorted(keys_of)
    roles_of = {f"user{i}": rng.sample(roles, rng.randint(1, 3)) for i in range(users)}
    workload = _flat(f"Google Cloud, {users:,} users", roles_of, keys_of)
    workload.document = {**policy, "assignments": workload.document["assignments"]}
    return workload


class NewCheck(NamedTuple):
    user: str
    key: str
    domain: str | None
    obj: dict[str, Any] | None
    allowed: bool


@dataclass
class NewChecks:
    """A policy, and rounds of one check for each sampled user. No check is asked twice."""

    document: dict[str, Any]
    rounds: list[list[NewCheck]]
    # Each user's roles, with the domain that each is limited to.
    roles_of: dict[str, list[tuple[str, str | None]]]
    keys_of: dict[str, list[str]]


def _office(users: int, domains: Sequence[str | None]) -> NewChecks:
    """A hundred roles, each with every action on ten of 200 resources. A user has three."""
    rng = random.Random(0)
    catalogue = [[f"{action}:data{number}" for action in ACTIONS] for number in range(200)]
    keys_of = {f"role{n}": list(chain(*rng.sample(catalogue, 10))) for n in range(100)}
    roles_of = {
        f"user{n}": [(role, rng.choice(domains)) for role in rng.sample(list(keys_of), 3)]
        for n in range(users)
    }
    document = {
        "version": 1,
        "permissions": list(chain(*catalogue)),
        "roles": [{"name": role} for role in keys_of],
        "rules": [{"to": f"role:{role}", "allow": keys} for role, keys in keys_of.items()],
        "assignments": [
            {"to": f"user:{user}", "role": role, **({"domain": domain} if domain else {})}
            for user, held in roles_of.items()
            for role, domain in held
        ],
    }
    return NewChecks(document, [], roles_of, keys_of)


def _with_rounds(
    case: NewChecks, rounds: int, draw: Callable[[random.Random, str, bool], NewCheck]
) -> NewChecks:
    """``draw`` is asked for an allowed or a denied check, again until it gives a new one."""
    rng, seen = random.Random(0), set()
    users = rng.sample(sorted(case.roles_of), SAMPLED_USERS)
    for number in range(rounds):
        checks = []
        for position, user in enumerate(users):
            allowed = (number + position) % 2 == 0
            while (check := draw(rng, user, allowed)).allowed != allowed or repr(check) in seen:
                pass
            seen.add(repr(check))
            checks.append(check)
        case.rounds.append(rng.sample(checks, len(checks)))
    return case


def _with_new_keys(case: NewChecks, rounds: int) -> NewChecks:
    catalogue = sorted(set(chain(*case.keys_of.values())))

    def draw(rng: random.Random, user: str, allowed: bool) -> NewCheck:
        lists = [case.keys_of[role] for role, _domain in case.roles_of[user]]
        key = rng.choice(rng.choice(lists) if allowed else catalogue)
        return NewCheck(user, key, None, None, any(key in keys for keys in lists))

    return _with_rounds(case, rounds, draw)


def new_keys(users: int, rounds: int) -> NewChecks:
    return _with_new_keys(_office(users, [None]), rounds)


def new_keys_of(workload: Workload, rounds: int) -> NewChecks:
    """Only users who hold enough keys for every round are sampled."""
    roles_of = {
        user: [(role, None) for role in roles]
        for user, roles in workload.roles_of.items()
        if any(len(workload.keys_of[role]) >= rounds for role in roles)
    }
    return _with_new_keys(NewChecks(workload.document, [], roles_of, workload.keys_of), rounds)


def new_objects(users: int, rounds: int) -> NewChecks:
    """Half of the roles may also act on the user's own orders. A denied order is another's."""
    case = _office(users, [None])
    keys, ids = [f"{action}:order" for action in ACTIONS], count()
    own = {"name": "own", "match": [{"resource": "order", "field": "owner", "is": "user"}]}
    case.document["permissions"] += keys
    case.document["scopes"] = [own]
    for role in list(case.keys_of)[::2]:
        case.document["rules"].append({"to": f"role:{role}", "allow": keys, "objects": "own"})
        case.keys_of[role] = case.keys_of[role] + keys
    case.roles_of = {
        user: held
        for user, held in case.roles_of.items()
        if any(keys[0] in case.keys_of[role] for role, _domain in held)
    }

    def draw(rng: random.Random, user: str, allowed: bool) -> NewCheck:
        owner = user if allowed else f"user{rng.randrange(users)}"
        order = {"id": next(ids), "owner": owner}
        return NewCheck(user, rng.choice(keys), None, order, owner == user)

    return _with_rounds(case, rounds, draw)


def in_domains(users: int, rounds: int) -> NewChecks:
    """A denied check names a key that the user holds, in the domain of another of their roles."""
    apps = [f"app:{number}" for number in range(50)]
    case = _office(users, apps)

    def draw(rng: random.Random, user: str, allowed: bool) -> NewCheck:
        held = case.roles_of[user]
        role, domain = rng.choice(held)
        key = rng.choice(case.keys_of[role])
        if not allowed:
            domain = rng.choice([d for _role, d in held if d != domain] or apps)
        holds = any(d == domain and key in case.keys_of[r] for r, d in held)
        return NewCheck(user, key, domain, None, holds)

    return _with_rounds(case, rounds, draw)
