"""On random trees and policies, every way of asking agrees with a literal model."""

from datetime import UTC, datetime
from random import Random
from uuid import UUID

import pytest
from sqlalchemy import Integer, String, Uuid, delete
from sqlalchemy.orm import aliased

from rbac_admin.installation import current
from rbac_admin.queries.allowed_people import people_allowed
from tests.support.naive import Naive
from tests.support.nested import WITHIN, define

SHAPES = {
    "tree": (WITHIN, Integer, int),
    # Two resources that contain each other, and a row with two parents.
    "ring": (
        {
            "project": {"org": "org_id", "folder": "folder_id"},
            "folder": {"folder": "parent_id", "project": "project_id"},
            "doc": {"folder": "folder_id", "project": "project_id"},
        },
        String(20),
        lambda n: f"k{n}",
    ),
    "uuid": (WITHIN, Uuid, lambda n: UUID(int=n * 0xABC)),
}
USERS = ["u0", "u1", "u2", "u3"]
KEYS = ["read:doc", "edit:doc", "read:folder", "read:project", "read:org"]
ROWS = 5


def random_rows(random, within, id_of):
    """Some keys are null, and some name the row 6, which is missing."""
    return {
        resource: [
            {
                "id": id_of(n),
                "state": random.choice(["open", "locked", None]),
                "owner": random.choice(USERS),
                **{
                    column: id_of(random.randint(1, ROWS + 1)) if random.random() < 0.65 else None
                    for column in within.get(resource, {}).values()
                },
            }
            for n in range(1, ROWS + 1)
        ]
        for resource in ("org", "project", "folder", "doc")
    }


def random_policy(random, id_of):
    def id():
        return str(id_of(random.randint(1, ROWS + 1)))

    def thing(resources=("org", "project", "folder", "folder", "doc")):
        return f"{random.choice(resources)}:{id()}"

    def limits():
        domain = random.choice([None, thing(), thing(), thing(), "places", "others", "app:M"])
        objects = random.choice([None, None, None, thing(["doc", "folder"]), "mine", "unlocked"])
        return {name: one for name, one in (("domain", domain), ("objects", objects)) if one}

    unlocked = {"resource": "doc", "field": "state", "not_in": ["locked"]}
    scopes = {
        "places": [{"resource": r, "in": [id(), id()]} for r in ("project", "folder")],
        "others": [{"resource": random.choice(["org", "folder"]), "not_in": [id(), id()]}],
        "mine": [{"all": [unlocked, {"resource": "doc", "field": "owner", "is": "user"}]}],
        "unlocked": [unlocked, {"resource": "folder", "not_in": [id()]}],
    }
    people = [*(f"user:{user}" for user in USERS), "signed-in", "department:d"]
    roles = ["role:a", "role:b", "role:c"]
    rules = {}
    for holder in [*roles, *random.choices(people + roles, k=7)]:
        pattern, plain = random.choice([*KEYS, "*:*", "*:doc", "read:*"]), holder in roles
        rule = {"to": holder, **({} if plain and random.random() < 0.6 else limits())}
        effect = "allow" if random.random() < 0.65 else "deny"
        rules[str(rule), pattern] = {**rule, effect: [pattern]}
    given = [
        {"to": random.choice(people), "role": random.choice("aabbccs"), **limits()}
        for _ in range(7)
    ]
    return {
        "version": 1,
        "permissions": KEYS,
        "systems": [],
        "departments": [{"id": "d"}],
        "users": [{"id": user, "departments": ["d"] * (user < "u2")} for user in USERS],
        "roles": [
            *({"name": "a"}, {"name": "b", "inherits": ["a"]}, {"name": "c"}),
            {"name": "s", "superuser": True},
        ],
        "scopes": [{"name": name, "match": match} for name, match in scopes.items()],
        "rules": list(rules.values()),
        "assignments": given,
    }


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(2))
def test_every_question_agrees_with_the_model(any_host, shape, seed):
    within, key_type, id_of = SHAPES[shape]
    models, random = define(any_host, within, key_type), Random(f"{shape} {seed}")
    answers = set()
    for _round in range(2):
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
        naive = Naive(policy, parents, nested=rows)
        with any_host.app.test_request_context():
            session = any_host.db.session
            for resource, model in models.items():
                session.connection().execute(delete(model.__table__))
                session.add_all(model(**row) for row in rows[resource])
            with any_host.rbac.change() as change:
                change.apply(policy, prune=True)
            for key in KEYS:
                resource = key.partition(":")[2]
                for domain in (None, random.choice([*parents, "app:M"])):
                    answers |= compare(
                        any_host, naive, key, models[resource], rows[resource], domain
                    )
    assert {(True, "granted"), (False, "outside_domain"), (False, "no_rule")} <= answers


def compare(host, naive, key, model, rows, domain):
    rbac, session, now = host.rbac, host.db.session, datetime.now(UTC)
    objects = [session.get(model, row["id"]) for row in rows]
    expected = {u: [naive.decide(u, key, now, domain, row) for row in rows] for u in USERS}
    action, resource = key.split(":")
    for user, answers in expected.items():
        about, allowed = (user, key, domain), [yes for yes, _reason in answers]
        assert [rbac.can(user, key, domain=domain, obj=obj) for obj in objects] == allowed, about
        decisions = [rbac.explain(user, key, domain=domain, obj=obj) for obj in objects]
        assert [(one.allowed, one.reason) for one in decisions] == answers, about
        actions = rbac.actions(user, resource, objects, domain=domain)
        assert [action in own for own in actions] == allowed, about
        table = aliased(model) if user == "u1" else model
        where = rbac.filter(user, key, table, domain=domain)
        wanted = {row["id"] for row, yes in zip(rows, allowed, strict=True) if yes}
        assert set(session.scalars(host.db.select(table.id).where(where))) == wanted, about
        if user == "u2":  # It is false for the others, and never null.
            assert len(session.scalars(host.db.select(table.id).where(~where)).all()) == ROWS - len(
                wanted
            )
        assert not wanted or rbac.can(user, key, domain=domain, any_object=True), about
        assert rbac.can(user, key, domain=domain) == naive.can(user, key, now, domain), about
    for n, obj in enumerate(objects):
        people = [user for user in USERS if expected[user][n][0]]
        assert rbac.who_can(key, domain=domain, obj=obj) == people
        by_id = [user for user in USERS if naive.can(user, key, now, domain, str(obj.id))]
        assert sorted(people_allowed(current().snapshot(), key, domain, str(obj.id))) == by_id
    return {answer for answers in expected.values() for answer in answers}
