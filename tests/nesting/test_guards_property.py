"""Sequences of changes in nested domains give nobody more than their actor may give."""

from collections import Counter
from datetime import UTC, datetime
from random import Random

import pytest

from rbac_admin import RBACError
from tests.support.naive import Naive
from tests.support.nested import POLICY

INSIDE = {
    **{"project:7": ["org:1"], "project:8": ["org:2"]},
    **{"folder:3": ["project:7"], "folder:4": ["folder:3"], "folder:5": ["project:8"]},
    **{"doc:41": ["folder:3"], "doc:42": ["folder:4"], "doc:43": ["folder:5"]},
}
# An administrator's change must be harmless wherever the rows are moved later.
MOVED = {**INSIDE, "folder:4": ["folder:5"], "folder:5": ["folder:3", "project:8"]}
THINGS = ["org:1", "org:2", *INSIDE]
NESTED = ("org", "project", "folder", "doc")
KEYS = {"viewer": ["read:doc", "read:folder"], "editor": POLICY["permissions"]}
PEOPLE = ["bob", "cat", "dan", "olga"]
RIGHTS = [f"{action}:rbac" for action in ("read", "create", "update", "delete")]
NOW = datetime.now(UTC)


def random_policy(random):
    """Dan is a limited administrator, and Olga an owner."""
    pick = random.choice
    denies = {
        (pick(["user:olga", "user:olga", "user:bob", "signed-in", "department:d"]), pick(THINGS))
        for _ in range(3)
    }
    return {
        **POLICY,
        "departments": [{"id": "d"}],
        "users": [{"id": id, "departments": ["d"] * (id != "dan")} for id in PEOPLE],
        "rules": [
            *POLICY["rules"],
            {"to": "user:dan", "allow": [*RIGHTS, *KEYS["viewer"]]},
            *({"to": to, "deny": pick(KEYS["editor"]), "domain": at} for to, at in sorted(denies)),
        ],
        "assignments": [
            {
                "to": "user:olga",
                "role": "editor",
                "domain": pick(["org:1", "project:7", "folder:3"]),
            },
            {"to": "user:bob", "role": "editor", "domain": pick(THINGS)},
        ],
        "owners": [{"to": "user:olga", "role": role, "domain": pick(THINGS[:5])} for role in KEYS],
    }


def access(policy, inside):
    """Each (user, key, thing) that is allowed."""
    model = Naive(policy, inside, NESTED)
    asked = ((user, key, thing) for user in PEOPLE for key in KEYS["editor"] for thing in THINGS)
    return {(user, key, thing) for user, key, thing in asked if model.can(user, key, NOW, thing)}


def olga_may_give(policy, role, domain):
    own_rules = [rule for rule in policy["rules"] if rule["to"] != "signed-in"]
    model = Naive({**policy, "rules": own_rules}, INSIDE, NESTED)
    owns = any(
        own["role"] == role and own["domain"] in model.ancestry(domain) for own in policy["owners"]
    )
    there = [thing for thing in THINGS if domain in model.ancestry(thing)]
    answers = {model.decide("olga", key, NOW, thing) for key in KEYS[role] for thing in there}
    return owns and answers.isdisjoint({(False, "override"), (False, "denied")})


def random_edit_of_dans(random, policy):
    pick, there = random.choice, {"domain": random.choice(THINGS)}
    to = pick(["user:bob", "user:cat", "user:dan", "department:d"])
    denies = [rule for rule in policy["rules"] if "deny" in rule]
    return pick(
        [
            ("assign", (to, pick(list(KEYS))), there),
            (pick(["allow", "deny"]), (to, pick(KEYS["editor"])), there),
            ("update_user", ("bob",), {"departments": []}),
            ("update_resource", ("doc",), {"within": []}),
            *(("revoke", (r["to"], r["deny"][0]), {"domain": r["domain"]}) for r in denies),
        ]
    )


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(2))
def test_owners_give_exactly_what_is_fair_and_administrators_no_more_than_they_have(tree, seed):
    random, rbac, seen = Random(seed), tree.rbac, Counter()
    for _game in range(20):
        with rbac.change() as change:
            change.apply(random_policy(random), prune=True)
        for _step in range(4):
            before, actor = rbac.export(), random.choice(["olga", "dan"])
            role, domain = random.choice(list(KEYS)), random.choice(THINGS)
            edit = ("assign", ("user:cat", role), {"domain": domain})
            method, arguments, limits = (
                edit if actor == "olga" else random_edit_of_dans(random, before)
            )
            try:
                with rbac.change(actor) as change:
                    getattr(change, method)(*arguments, **limits)
            except RBACError:
                saved = False
            else:
                saved = True
            seen[actor, saved] += 1
            about = actor, method, arguments, limits, before
            if actor == "olga":
                # Stating what is there already gives nothing.
                assert saved == olga_may_give(before, role, domain) or (
                    saved and not change.diff
                ), about
                continue
            for inside in (INSIDE, MOVED):
                had = access(before, inside)
                for _user, key, thing in access(rbac.export(), inside) - had:
                    assert ("dan", key, thing) in had, about
    assert len(seen) == 4, seen
