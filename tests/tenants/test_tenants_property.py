"""Tenants' administrators act through every door, in sequences, against a literal model.

A move is first made by trusted code and undone. The model then says, from the two exports, whether
the actor may make it.
"""

from collections import Counter
from datetime import UTC, datetime
from itertools import chain
from json import dumps
from random import Random
from urllib.parse import urlencode

import pytest

from rbac_admin import RBACError
from tests.nesting.test_guards_property import INSIDE, NESTED, THINGS
from tests.support.api import caller
from tests.support.naive import Naive
from tests.support.nested import POLICY, plant
from tests.support.screens import send

TENANT_OF = {"mia": "org:1", "gus": "org:2"}
PEOPLE = ["mia", "gus", "bob", "cat"]
KEYS = [*POLICY["permissions"], "purge:doc"]
GLOBAL = ["viewer", "editor", "purger", "banned"]
NOW = datetime.now(UTC)


def first_policy(random):
    pick = random.choice
    names = [(tenant, f"{tenant}/{name}") for tenant in TENANT_OF.values() for name in "ab"]
    held = {
        (f"department:{team}", pick(GLOBAL), tenant) for tenant, team in random.sample(names, 2)
    }
    return {
        "version": 1,
        "permissions": KEYS,
        "roles": [
            *POLICY["roles"],
            *(
                {"name": "purger"},
                {"name": "banned"},
                {"name": "org-admin", "inherits": ["editor"]},
            ),
            *({"name": name, "domain": tenant} for tenant, name in names),
        ],
        "departments": [{"id": name, "domain": tenant} for tenant, name in names],
        "users": [
            {"id": id, "email": f"{id}@example.com", "departments": [pick(names)[1]]}
            for id in PEOPLE
        ],
        "rules": [
            *POLICY["rules"],
            {"to": "role:purger", "allow": "purge:doc"},
            {"to": "role:banned", "deny": "invite:member"},
            *({"to": f"role:{name}", "allow": pick(KEYS)} for _tenant, name in names),
            {"to": pick(["user:mia", "signed-in"]), "deny": "edit:doc", "domain": pick(THINGS)},
        ],
        "assignments": [
            *({"to": f"user:{u}", "role": "org-admin", "domain": t} for u, t in TENANT_OF.items()),
            *({"to": to, "role": role, "domain": domain} for to, role, domain in sorted(held)),
        ],
        "owners": [
            {"to": "role:org-admin", "tenant": True},
            *({"to": "role:org-admin", "role": role} for role in ("viewer", "banned")),
        ],
    }


class Model(Naive):
    def __init__(self, document):
        super().__init__(document, INSIDE, NESTED)
        self.document = document

    def access(self):
        asked = ((user, key, thing) for user in PEOPLE for key in KEYS for thing in THINGS)
        return {(user, key, at) for user, key, at in asked if self.can(user, key, NOW, at)}

    def facts(self):
        """The document, cut into parts that can be added and removed one by one."""
        found = {("given", a["to"], a["role"], a.get("domain")) for a in self.assignments}
        for to, rules in self.rules.items():
            found |= {("key", to, key) for rule in rules for key in rule.get("allow", [])}
        for name, role in self.roles.items():
            found |= {
                ("role", f"role:{name}"),
                *(("heir", f"role:{name}", r) for r in role.get("inherits", [])),
            }
            found |= {("enabled", f"role:{name}", name)} if role.get("enabled", True) else set()
        found |= {("team", f"department:{id}", parent) for id, parent in self.parents.items()}
        return found | {("in", holder, user) for user in PEOPLE for holder in self.holders(user)}

    def keys_of(self, role):
        own = {key for rule in self.rules.get(f"role:{role}", []) for key in rule.get("allow", [])}
        return own.union(*map(self.keys_of, self.roles[role].get("inherits", [])))

    def gives(self, role):
        is_on = self.roles[role].get("enabled", True)
        own = {key for rule in self.rules.get(f"role:{role}", []) for key in rule.get("allow", [])}
        return own.union(*map(self.gives, self.roles[role].get("inherits", []))) if is_on else set()

    def ones_own(self):
        """Without the denies that bind everyone."""
        return Model(
            {
                **self.document,
                "rules": [r for r in self.document["rules"] if r["to"] != "signed-in"],
            }
        )

    def things_in(self, domain):
        return [thing for thing in THINGS if domain in self.ancestry(thing)]


def is_fair(before, after, actor):
    tenant, own = TENANT_OF[actor], before.ones_own()
    tenants = before.tenants | after.tenants

    def holds(keys):
        return all(own.can(actor, key, NOW, at) for key in keys for at in own.things_in(tenant))

    def owns(role, domain):
        is_hers = role in ("viewer", "banned") or tenants[f"role:{role}"] == tenant
        return is_hers and domain in own.things_in(tenant)

    def may_give(role, domain, people):
        answers = {
            own.decide(actor, k, NOW, at) for k in after.gives(role) for at in own.things_in(domain)
        }
        is_denied = answers & {(False, "override"), (False, "denied")}
        return owns(role, domain) and actor not in people and not is_denied

    def held_by(model, holder):
        return [(a["role"], a["domain"]) for a in model.assignments if a["to"] == holder]

    old, new = before.facts(), after.facts()
    for kind, holder, *rest in old ^ new:
        is_added, is_ours = (kind, holder, *rest) in new, tenants.get(holder) == tenant
        if kind == "given" and is_added:
            people = [u for u in PEOPLE if holder in (f"user:{u}", *after.holders(u))]
            fair = (is_ours or holder.startswith("user:")) and may_give(*rest, people)
        elif kind == "given":
            lifts = rest[0] == "banned" and (is_ours or holder == f"user:{actor}")
            is_users = holder.startswith("user:") and owns(*rest)
            fair = not lifts and (is_ours or is_users or tenants[f"role:{rest[0]}"] == tenant)
        elif not is_ours:
            fair = False
        elif kind == "in" and is_added:
            fair = all(may_give(*one, rest) for one in held_by(after, holder))
        elif kind == "in":
            fair = all(role != "banned" for role, _domain in held_by(before, holder))
        elif kind == "key":
            fair = not is_added or holds(rest)
        else:
            fair = not is_added or kind not in ("heir", "enabled") or holds(after.keys_of(rest[0]))
        if not fair:
            return False
    return True


def random_move(random, model, actor):
    """A call of ``Change``, the same as a request to the API, and as a form."""
    pick, user = random.choice, random.choice(PEOPLE)
    tenant = pick([TENANT_OF[actor]] * 6 + ["org:1", "org:2"])
    role, other, team, parent = (f"{tenant}/{pick('aabbc')}" for _ in range(4))
    domain = pick(
        [tenant, pick(model.things_in(tenant)), pick(model.things_in(tenant)), pick(THINGS)]
    )
    key, given, email = pick(KEYS), pick([role, role, pick(GLOBAL)]), f"{user}@example.com"
    to, named = pick([(f"user:{user}", f"user:{email}"), (f"department:{team}",) * 2])
    old = pick(model.assignments)
    teams = [d for d in model.users[user].get("departments", []) if d.startswith(TENANT_OF[actor])]
    leads = [d for d in model.users[user].get("leads", []) if d in teams]
    was = "a" if ("key", f"role:{role}", key) in model.facts() else "u"
    switch = {"enabled": random.random() < 0.5}
    seen = {"holder": old["to"], "role": old["role"], "domain": old["domain"]}
    return tenant, pick(
        [
            (
                ("assign", [to, given], {"domain": domain}),
                ("POST", "assignments", {"to": named, "role": given, "domain": domain}),
                (
                    "give",
                    {},
                    {"person": named.removeprefix("user:"), "role": given, "where": domain},
                ),
            ),
            (
                ("unassign", [old["to"], old["role"]], {"domain": old["domain"]}),
                ("DELETE", "assignments", old),
                ("take", {}, {"seen": dumps(seen)}),
            ),
            (
                ("allow" if was == "u" else "revoke", [f"role:{role}", key], {}),
                ("POST" if was == "u" else "DELETE", "rules", {"to": f"role:{role}", "allow": key}),
                ("roles", {}, {"edits": dumps([[role, key, was, "a" if was == "u" else "u"]])}),
            ),
            (
                ("update_user", [user], {"departments": [*teams, team]}),
                ("POST", "teams/members", {"team": team, "user": email, "leader": team in leads}),
                ("team", {"id": team}, {"person": email}),
            ),
            (("update_user", [user], {"departments": teams[1:]}), None, None),
            (("update_user", [user], {"leads": [*leads, team]}), None, None),
            (
                ("update_department", [team], {"parent": parent}),
                team in model.parents
                and ("POST", "teams", {"id": team, "domain": tenant, "parent": parent}),
                None,
            ),
            (("update_department", [team], {"parent": None}), None, None),
            (
                ("update_role", [role], {"inherits": [other]}),
                role in model.roles
                and ("POST", "roles", {"name": role, "domain": tenant, "inherits": [other]}),
                None,
            ),
            (("update_role", [role], switch), None, None),
            (("add_role", [role], {"domain": tenant}), None, ("role/new", {}, {"name": role[-1]})),
            (("add_department", [team], {"domain": tenant}), None, None),
            (
                ("remove_role", [role], {}),
                ("DELETE", "roles", {"name": role}),
                ("role/remove", {"name": role}, {}),
            ),
        ]
    )


class Game:
    def __init__(self, host):
        self.host, self.rbac = host, plant(host).rbac
        host.apply(users=[{"id": id} for id in TENANT_OF])
        self.api = {actor: caller(host, actor) for actor in TENANT_OF}
        self.pages = {actor: host.client(actor) for actor in TENANT_OF}

    def model(self):
        with self.host.app.app_context():
            return Model(self.rbac.export())

    def call(self, actor, method, arguments, fields):
        """The new revision, if anything was saved."""
        try:
            with self.host.app.app_context(), self.rbac.change(actor) as change:
                getattr(change, method)(*arguments, **fields)
        except RBACError:
            return None
        return change.revision

    def post(self, actor, tenant, view, arguments, form):
        path = f"/rbac/tenant/{view}?{urlencode({'domain': tenant, **arguments})}"
        screen = send(self.pages[actor], path, form)
        assert screen.status < 500
        if "Who is affected" in screen:
            screen.confirm()


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(2))
def test_they_do_exactly_what_is_fair_and_give_nothing_outside(make_host, seed):
    random, game, seen = Random(seed), Game(make_host(WTF_CSRF_ENABLED=False)), Counter()
    for _game in range(6):
        game.call(None, "apply", [first_policy(random)], {"prune": True})
        for _step in range(20):
            actor, before = random.choice(["mia", "mia", "gus"]), game.model()
            tenant, (call, request, form) = random_move(random, before, actor)
            door = random.choice(
                ["code", "undo", "file", *["api"] * bool(request), *["page"] * bool(form)]
            )
            is_own = call[0] != "update_user" or all(
                d.startswith(TENANT_OF[actor]) for d in chain(*call[2].values())
            )
            if call[0] == "update_user":  # Trusted code has to state the user's other departments.
                ((field, stated),) = call[2].items()
                kept = [
                    d
                    for d in before.users[call[1][0]].get(field, [])
                    if not d.startswith(TENANT_OF[actor])
                ]
                made = game.call(None, call[0], call[1], {field: stated + kept})
            else:
                made = game.call(None, *call)
            wanted = game.model()
            undone = made and game.call(None, "undo", [made], {})
            if door == "api":
                method, path, body = request
                assert (
                    game.api[actor]
                    .open(f"/rbac/api/v1/{path}", method=method, json=body)
                    .status_code
                    < 500
                )
            elif door == "page":
                game.post(actor, tenant, *form)
            elif door == "undo" and undone:
                game.call(actor, "undo", [undone], {})
            elif door == "file" and call[0] == "assign":
                entry = {"to": call[1][0], "role": call[1][1], **call[2]}
                game.call(actor, "apply", [{"version": 1, "assignments": [entry]}], {})
            else:
                game.call(actor, *call)

            after, about = game.model(), (actor, door, call, before.document)
            # A form names its tenant, which has to be the actor's.
            is_fair_here = (door != "page" or tenant == TENANT_OF[actor]) and (
                is_own or door == "undo"
            )
            fair = bool(made) and is_fair(before, wanted, actor) and is_fair_here
            assert after.document == (wanted if fair else before).document, about
            for user, key, thing in after.access() - before.access():
                assert thing in after.things_in(TENANT_OF[actor]), about
                assert user != actor, about
                # Whoever puts a key into a role holds it. Giving the role is an owner's right.
                in_roles = (
                    before.keys_of(r) for r in before.roles if r.startswith(TENANT_OF[actor])
                )
                is_hers = before.ones_own().can(actor, key, NOW, thing)
                assert is_hers or key in {"invite:member", *before.keys_of("viewer")}.union(
                    *in_roles
                ), about
            seen[door, fair] += bool(made)
    assert len(+seen) == 10, seen
