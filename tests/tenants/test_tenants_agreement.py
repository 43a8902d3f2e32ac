"""With tenants' roles and teams in random policies, every way of asking agrees with the model."""

from random import Random

import pytest
from sqlalchemy import delete

from tests.nesting.test_agreement import KEYS, SHAPES, USERS, compare, random_policy, random_rows
from tests.support.naive import Naive
from tests.support.nested import define


def with_tenants(random, policy, things):
    """A project is a tenant too, and so is a domain that does not nest."""
    tenants, pick = ["org:1", "org:2", "project:1", "app:M"], random.choice
    policy["scopes"].append(
        {
            "name": "ours",
            "match": [
                {"resource": "doc", "field": "owner", "is": pick(["department", "department_tree"])}
            ],
        }
    )
    roles, teams, grants = [], [], {}
    for tenant in tenants:
        x, y, top, inner = (f"{tenant}/{name}" for name in ("x", "y", "top", "inner"))
        policy["roles"] += [
            {"name": x, "domain": tenant, "enabled": random.random() < 0.85},
            {"name": y, "domain": tenant, "inherits": [x]},
        ]
        policy["departments"] += [
            {"id": top, "domain": tenant},
            {"id": inner, "domain": tenant, "parent": top},
        ]
        roles += [x, y]
        teams += [top, inner]
        for role in (x, y):
            limit = pick(
                [{}, {}, {"objects": "mine"}, {"objects": "ours"}, {"domain": pick(things)}]
            )
            policy["rules"].append({"to": f"role:{role}", "allow": random.sample(KEYS, 2), **limit})
    for user in policy["users"]:
        own = random.sample(teams, 2)
        user |= {"departments": user["departments"] + own, "leads": own[:1]}
    holders = [
        f"{kind}:{team}" for team in teams for kind in ("department", "department", "leaders")
    ]
    for _ in range(30):
        holder = pick(
            [
                pick(holders),
                pick(holders),
                f"user:{pick(USERS)}",
                pick(["signed-in", "department:d"]),
            ]
        )
        grant = {
            "to": holder,
            "domain": pick([pick(things), pick(things), pick(tenants), "places"]),
        }
        grant |= pick([{}, {}, {}, {"objects": "unlocked"}])
        if holder in holders and random.random() < 0.2:
            grants[str(grant)] = (
                "rules",
                {**grant, pick(["allow", "deny"]): [pick([*KEYS, "*:doc"])]},
            )
        else:
            own = [role for role in roles if role.rpartition("/")[0] in holder] or roles
            role = pick(
                [
                    pick(own),
                    pick(own),
                    pick(roles),
                    pick("abcs") if holder in holders else pick(roles),
                ]
            )
            grants[str(grant), role] = ("assignments", {**grant, "role": role})
    for section, grant in grants.values():
        policy[section].append(grant)
    policy["rules"] = [r for r in policy["rules"] if r["to"] != "signed-in" or "deny" not in r]
    return teams


@pytest.mark.parametrize("seed", range(3))
def test_every_question_agrees_with_the_model(any_host, seed):
    within, key_type, id_of = SHAPES["tree"]
    models, random, answers = define(any_host, within, key_type), Random(seed), set()
    for _round in range(2):  # The second policy is reached by deltas, with the first in memory.
        rows, policy = random_rows(random, within, id_of), random_policy(random, id_of)
        parents = {
            f"{resource}:{row['id']}": [
                f"{parent}:{row[column]}"
                for parent, column in within.get(resource, {}).items()
                if row[column] is not None
            ]
            for resource in rows
            for row in rows[resource]
        }
        teams = with_tenants(random, policy, list(parents))
        for row in rows["doc"][:2]:
            row["owner"] = random.choice(teams)
        for row in rows["project"]:
            row["org_id"] = random.choice([1, 2])
            parents[f"project:{row['id']}"] = [f"org:{row['org_id']}"]
        naive = Naive(policy, parents, nested=rows)
        with any_host.app.test_request_context():
            session = any_host.db.session
            for resource, model in models.items():
                session.connection().execute(delete(model.__table__))
                session.add_all(model(**row) for row in rows[resource])
            with any_host.rbac.change() as change:
                change.apply(policy, prune=True)
            for key in ("read:doc", "edit:doc", "read:project"):
                resource = key.partition(":")[2]
                for domain in (None, random.choice(["org:1", "app:M"])):
                    answers |= compare(
                        any_host, naive, key, models[resource], rows[resource], domain
                    )
    assert (True, "granted") in answers or (True, "superuser") in answers
