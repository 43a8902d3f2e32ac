"""Up to four steps by limited administrators, owners and reviewers give nobody more than is due.

A ledger starts with all that each person has or could switch on. A step adds only what its actor
may give. Nobody may ever have, or be able to switch on, anything that is not in the ledger.
"""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from rbac_admin import RBACError
from tests.support.naive_owners import World, differences, is_an_owners_change
from tests.support.naive_reach import QUESTIONS, ROWS, could_have, has, plus, role_gives

# Dan is a limited administrator. Lee owns roles, and reviews Eng as its leader. Cy owns a system.
PEOPLE = ["dan", "eve", "lee", "cy"]
RIGHTS = [f"{action}:rbac" for action in ("read", "create", "update", "delete")]
SWITCHED_ROLES = ["payer", "peek", "gate", "boss", "annex", "vault"]


def match(field, relation):
    return [{"resource": "pay", "field": field, "is": relation}]


def random_policy(rng, now):
    pick = rng.choice

    def some(*entries, chance=0.5):
        return [entry for entry in entries if rng.random() < chance]

    def given(to, role):
        return {"to": to, "role": role, "active": rng.random() < 0.7}

    off = rng.sample(SWITCHED_ROLES[:-1], rng.randint(0, 2))
    roles = [
        *({"name": name} for name in ("payer", "no-pay", "annex", "staff")),
        *({"name": name, "approvals": 0} for name in ("peek", "gate")),
        *({"name": name, "system": "blog"} for name in ("reader", "boss")),
        {"name": "vault", "approvals": 2, "inherits": ["annex"]},
    ]
    ending = pick([{}, *[{"expires": (now + timedelta(hours=1)).isoformat()}] * 3])
    return {
        "version": 1,
        "systems": [{"name": "blog"}],
        "permissions": ["pay:bill", "read:pay", "read:doc", "edit:blog.entry"],
        "departments": [{"id": "eng"}, {"id": "sub", "parent": "eng"}, {"id": "board"}],
        "users": [
            *({"id": id, "email": f"{id}@x.test", "departments": ["eng"]} for id in PEOPLE[:2]),
            {"id": "lee", "leads": ["eng"]},
            *({"id": id} for id in ("cy", "ann", "keeper")),
        ],
        "scopes": [
            {"name": "near", "match": pick([match("dept", "department"), match("mail", "email")])},
            {"name": "mine", "match": match("dept", "department")},
        ],
        "roles": [{**role, "enabled": role["name"] not in off} for role in roles],
        "rules": [
            {"to": "user:keeper", "allow": RIGHTS},
            {"to": "user:dan", "allow": [*RIGHTS, "read:doc"]},
            {"to": "role:payer", "allow": "pay:bill"},
            {"to": "role:no-pay", "deny": ["pay:bill", "read:pay"]},
            {"to": "role:peek", "allow": "read:pay", "objects": "near"},
            {"to": "role:vault", "allow": "read:pay", "objects": "mine"},
            *some(
                *({"to": to, "deny": "read:pay"} for to in ("user:dan", "department:sub")),
                {"to": "user:eve", "deny": "pay:bill"},
                chance=0.3,
            ),
        ],
        "assignments": [
            given(pick(["user:eve", "user:eve", "department:eng"]), "payer"),
            {"to": pick(["user:cy", "signed-in"]), "role": "reader"},
            *some({"to": "user:eve", "role": "no-pay"}, chance=0.7),
            *some(given("user:dan", "staff"), given("user:dan", "no-pay"), chance=0.3),
        ],
        "owners": [
            *({"to": "user:lee", "role": role} for role in ("payer", "vault")),
            {"to": "user:ann", "role": "vault"},
            {"to": "user:cy", "system": "blog", **ending},
            {"to": "role:boss", "system": "blog"},
        ],
        "eligible": [
            {"to": "user:eve", "role": "vault"},
            {"to": pick(["user:dan", "department:eng"]), "role": "gate"},
            {"to": pick(["signed-in", "user:dan", "role:gate", "role:staff"]), "role": "peek"},
        ],
    }


def random_edit(rng):
    """(actor, method, args, kwargs)"""
    pick, user = rng.choice, rng.choice(PEOPLE[:2])
    to, on = f"user:{user}", rng.random() < 0.5
    relation = pick([match("dept", "department_tree"), match("dept", "department")])
    return pick(
        [
            ("dan", "update_user", (user,), {"departments": [pick(["eng", "sub", "board"])]}),
            ("dan", "update_user", (user,), {"email": "ceo@x.test"}),
            ("dan", "update_user", ("eve",), {"enabled": on}),
            ("dan", "update_department", ("board",), {"parent": "eng"}),
            ("dan", "update_scope", (pick(["near", "mine"]),), {"match": relation}),
            ("dan", "revoke", pick([("user:dan", "read:pay"), ("user:eve", "pay:bill")]), {}),
            ("dan", "revoke", ("role:no-pay", pick(["read:pay", "pay:bill"])), {}),
            ("dan", "deny", (to, pick(["read:pay", "pay:bill"])), {}),
            ("dan", "allow", (f"role:{pick(SWITCHED_ROLES)}", pick(["read:doc", "pay:bill"])), {}),
            ("dan", "update_role", (pick(SWITCHED_ROLES),), {"enabled": on}),
            ("dan", "update_role", (pick(["staff", "gate"]),), {"inherits": ["peek"]}),
            ("dan", "assign", (to, pick(["staff", "no-pay", "peek"])), {"active": on}),
            (pick(["dan", "lee"]), "assign", (to, "payer"), {"active": on}),
            (pick(["dan", "lee"]), "unassign", (to, pick(["payer", "no-pay"])), {}),
            ("cy", "update_role", ("reader",), {"inherits": ["boss"]}),
            ("cy", "update_role", ("boss",), {"enabled": on}),
            ("cy", "allow", ("role:reader", "edit:blog.entry"), {}),
            ("cy", "assign", (pick([to, "user:cy"]), "boss"), {"active": on}),
            (None, "allow", ("role:annex", "pay:bill"), {}),
            (None, "update_scope", ("mine",), {"match": relation}),
        ]
    )


class Game:
    """One policy, in which Eve has asked for vault and Ann has given the first of two votes."""

    def __init__(self, rbac, rng):
        self.rbac, self.rng, self.now = rbac, rng, datetime.now(UTC)
        with rbac.change() as change:
            change.apply(random_policy(rng, self.now), prune=True)
        self.policy, self.revisions, self.steps = rbac.export(), [], []
        self.ledger = {user: set(could_have(self.policy, user, self.now)) for user in PEOPLE}
        self.request, self.votes = rbac.requests.create("eve", "vault", reason="x"), {}
        self.vote("ann")

    def edit(self):
        actor, method, args, kwargs = random_edit(self.rng)
        with self.rbac.change(actor) as change:
            getattr(change, method)(*args, **kwargs)
        return actor, method, args, kwargs

    def undo(self):
        actor = self.rng.choice(["dan", "dan", "lee", "cy"])
        revision = self.rng.choice(self.revisions or [self.rbac.snapshot().revision])
        with self.rbac.change(actor) as change:
            change.undo(revision)
        return actor, revision

    def take(self):
        user, role = self.rng.choice(PEOPLE[:2]), self.rng.choice(["peek", "gate"])
        self.rbac.requests.create(user, role, reason="x")
        return user, role

    def give_back(self):
        user = self.rng.choice(PEOPLE[:2])
        request = next(iter(self.rbac.requests.made_by(user)), self.request)
        self.rbac.requests.give_back(request.id, user)
        return user, request.role

    def review(self):
        actor, role = self.rng.choice(["lee", "lee", "dan"]), self.rng.choice(["no-pay", "payer"])
        review = self.rbac.reviews.start("q", roles=["no-pay", role])
        item = self.rng.choice(self.rbac.reviews.items(review.id))
        self.rbac.reviews.decide(item.id, actor, "remove")
        return (actor,)

    def vote(self, actor=None):
        actor = actor or self.rng.choice(["lee", "lee", "ann"])
        seen = self.rbac.snapshot().revision
        request = self.rbac.requests.approve(self.request.id, actor, seen_revision=seen)
        self.votes[actor] = role_gives(self.policy, "eve", "vault", self.now)
        if request.state == "approved":
            self.ledger["eve"] |= self.votes["ann"] & self.votes["lee"]
        return (actor,)

    def may_give(self, actor, user, before, after):
        """What an edit, an undo or a review by the actor may add to the ledger."""
        now, worlds = self.now, (World(before, self.now), World(after, self.now))
        gained = could_have(after, user, now) - could_have(before, user, now)
        if actor is None:
            return gained
        own = has(before, actor, now)
        lasting = {item[:2] for item in own if item[2:] == (True,)}
        if is_an_owners_change(*worlds, actor):
            if any(key[:2] == ("assignments", f"user:{user}") for key, *_ in differences(*worlds)):
                return gained if user != actor else set()
            return {item for item in gained if item[0] == "edit:blog.entry" or item[:2] in lasting}
        if actor != "dan":
            return set()
        # He passes on the keys that he has for every row, and his lasting delegations.
        lacking = {key for key, row in QUESTIONS if (key, row) not in own}
        for section, what in lasting:
            about = {"role": what} if isinstance(what, str) else {"system": what[1]}
            before = plus(before, section, {"to": f"user:{user}", **about})
        return could_have(before, user, now) | {q for q in QUESTIONS if q[0] not in lacking}

    def play(self, done):
        """Describes the first step after which someone has too much, if there is one."""
        moves = [self.edit] * 8 + [self.review, self.vote] * 2
        moves += [self.undo, self.take, self.give_back] * 2
        for _attempt in range(12):
            # A stale vote shows only if the second one comes after an edit.
            late = [self.vote] * 10 if len(self.steps) == 3 else []
            move, before = self.rng.choice(moves + late), self.policy
            try:
                actor, *details = move()
            except RBACError as error:
                done[type(error).__name__] += 1
                continue
            done[move.__name__] += 1
            self.steps.append((move.__name__, actor, *details))
            self.revisions.append(self.rbac.snapshot().revision)
            self.policy = after = self.rbac.export()
            for user in PEOPLE:
                if move in (self.edit, self.undo, self.review) and after != before:
                    self.ledger[user] |= self.may_give(actor, user, before, after)
                really = {q for q in QUESTIONS if self.rbac.can(user, q[0], obj=ROWS[q[1]])}
                if undue := (really | could_have(after, user, self.now)) - self.ledger[user]:
                    return {"user": user, "undue": undue, "steps": self.steps, "policy": before}
            if len(self.steps) == 4:
                break
        return None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_nobody_ends_with_access_that_they_could_not_be_given(rbac, seed):
    rng, done = random.Random(seed), Counter()
    for _ in range(30):
        assert Game(rbac, rng).play(done) is None
    assert done.keys() >= {"edit", "undo", "take", "give_back", "review", "vote", "EscalationError"}
