"""The policies that are measured, each with checks whose answers are known beforehand."""

import gzip
import json
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Check = tuple[str, str, bool]

SAMPLED_USERS = 1000
DEPTH = 20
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
