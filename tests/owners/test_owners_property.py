"""Random edits by owners and limited administrators, through each door, against a naive model."""

import random
from collections import Counter
from datetime import timedelta

import pytest

from rbac_admin import EscalationError, InvalidChange, NotAllowed
from rbac_admin.installation import current
from rbac_admin.support import clock
from tests.support.api import V1, caller
from tests.support.edits import perform
from tests.support.naive_owners import World, is_an_owners_change, needs_escalate
from tests.support.owner_forms import form_for, send_form

OWNERS, ADMINS = ["o0", "o1", "o2"], ["a0", "a1"]
PEOPLE = [*OWNERS, *ADMINS, "p0", "p1"]
PLAIN, BLOG = ["r0", "r1", "r2"], ["b0", "b1", "b2"]
ROLES = [*PLAIN, *BLOG]
KEYS = ["read:blog.entry", "edit:blog.entry", "read:order"]
DEPARTMENTS = ["d0", "d1", "d2"]
DOMAINS = ["app:M", "app:N", "s0", "s1"]
RIGHTS = [f"{action}:rbac" for action in ("read", "create", "update", "delete")]
BASE = {
    "version": 1,
    "systems": [{"name": "blog"}],
    "permissions": KEYS,
    "groups": [{"name": "g"}],
    "roles": [{"name": n} for n in PLAIN] + [{"name": n, "system": "blog"} for n in BLOG],
    "departments": [{"id": "d0"}, {"id": "d1", "parent": "d0"}, {"id": "d2"}],
    "users": [{"id": user} for user in PEOPLE],
    "scopes": [
        {"name": "s0", "match": {"resource": "app", "in": ["M"]}},
        {"name": "s1", "match": {"resource": "app", "in": ["M", "N"]}},
    ],
    "rules": [
        # The keeper is out of the edits' reach, so that the lock-out guard stays out of this.
        *({"to": f"user:{admin}", "allow": RIGHTS} for admin in (*ADMINS, "keeper")),
        *({"to": f"user:{admin}", "allow": ["*:blog.*", "*:order"]} for admin in ADMINS),
    ],
    "assignments": [{"to": "user:o1", "role": "r0", "domain": "s1"}],
    "owners": [
        {"to": "user:o2", "role": "r2", "domain": "s0"},
        {"to": "user:o0", "system": "blog"},
        {"to": "role:r0", "role": "r1"},
        {"to": "leaders:d0", "role": "r2", "among": "d0"},
    ],
}


def random_edit(rng, world, actor=None):
    """With an actor, it leans towards what they own, or few edits would come near a limit."""
    pick = rng.choice

    def maybe(options, chance=0.3):
        return pick(options) if rng.random() < chance else None

    def when():
        return maybe([world.now + timedelta(hours=hours) for hours in (-1, 1, 3)], 0.5)

    def holder():
        shared = [f"{kind}:{d}" for kind in ("department", "leaders") for d in DEPARTMENTS]
        return pick([f"user:{pick(PEOPLE)}"] * 2 + [pick(shared), f"role:{pick(ROLES)}"])

    owned = [
        (entry.get("role") or pick(BLOG), pick(limits or [None]))
        for entry, limits, _end in world.reaching(actor, "owners")
    ]
    role, domain = maybe(owned, 0.9 * bool(owned)) or (pick(ROLES), None)
    user = pick([*PEOPLE, actor or "p0"])
    to = maybe([f"department:{pick(DEPARTMENTS)}", "signed-in", "user:new"], 0.15) or f"user:{user}"
    limits = {"domain": maybe(DOMAINS, 0.4) or domain, "objects": maybe(["order:1"], 0.1)}
    given = world.sections["assignments"] or [{"to": to, "role": role}]
    old = pick([one for one in given if one["role"] == role] or given)
    same = (old["to"], old["role"]), {f: old.get(f) for f in ("domain", "objects")}
    switch = {"active": rng.random() < 0.8, "expires": when()}
    what = pick([{"role": pick(ROLES)}] * 3 + [{"system": "blog"}])
    ownership = {**what, "domain": maybe(DOMAINS), "among": maybe(DEPARTMENTS), "expires": when()}
    stated = {**pick(world.sections["owners"] or [{"to": to, "role": role}])}
    stated.pop("expires", None)
    owner = (stated.pop("to"),)
    setting = pick(
        [
            {"inherits": rng.sample(pick([BLOG, ROLES]), rng.randint(0, 1))},
            {"inherits": [pick(BLOG)]},
            {"enabled": rng.random() < 0.6},
            {"max_duration": pick([None, "2h", "9d"])},
            {"approvals": rng.randint(0, 2)},
            pick([{"superuser": False}, {"groups": ["g"]}, {"description": "x"}]),
            {"system": pick([None, "blog"])},
        ]
    )
    key = pick([*KEYS, "purge:blog.entry", "purge:order"])
    place = pick(["departments", "leads"])
    return pick(
        [("assign", (to, role), {**limits, **switch})] * 9
        + [("assign", same[0], {**same[1], **switch}), ("unassign", *same)] * 3
        + [("update_role", (role,), setting)] * 5
        + [("add_owner", (holder(),), ownership)] * (1 if actor else 6)
        + [("update_user", (user,), {place: [pick(DEPARTMENTS)]})] * 3
        + [
            ("add_owner", owner, {**stated, "expires": when()}),
            ("remove_owner", owner, stated),
            ("add_eligible", (holder(), role), {"domain": maybe(DOMAINS), "expires": when()}),
            ("add_role", ("b3",), {"system": pick(["blog", "blog", None]), **setting}),
            ("remove_role", (pick([role, "b3"]) if actor else "b3",), {}),
            ("rename_role", (role if actor else "b3", "b4"), {}),
            ("allow", (f"role:{role}", pick([key, "*:blog.*"])), {}),
            ("deny", (f"role:{role}", key), {}),
            ("allow", (to, key), {}),
            ("revoke", (f"role:{role}", key), {}),
            ("add_permission", (key,), {"route": maybe(["GET /x"])}),
            ("update_permission", (key,), pick([{"description": "x"}, {"route": "GET /y"}])),
            ("remove_permission", (key,), {}),
            ("update_user", (user,), {"enabled": user in OWNERS + ADMINS or rng.random() < 0.5}),
            ("update_department", (pick(DEPARTMENTS),), {"parent": maybe(DEPARTMENTS, 0.7)}),
            ("update_scope", ("s0",), {"match": {"resource": "app", "in": [pick("MN")]}}),
            ("add_separation", ("apart",), {"permissions": ["check:rbac", "escalate:rbac"]}),
            ("forget_object", ("app:N",), {}),
        ]
    )


def as_system(rbac, edits):
    try:
        with rbac.change() as change:
            perform(change, edits)
    except InvalidChange:
        return None
    return change.revision


def accepted(rbac, actor, edits):
    try:
        with rbac.change(actor, dry_run=True) as change:
            perform(change, edits)
    except (NotAllowed, EscalationError):
        return False
    return True


def accepted_by_api(client, method, args, options):
    body = {"to": args[0], "role": args[1], **options}
    body["expires"] = body.get("expires") and body["expires"].isoformat()
    send = client.post if method == "assign" else client.delete
    status = send(f"{V1}/assignments?dry_run=true", json=body).status_code
    assert status in (200, 403)
    return status == 200


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_every_door_accepts_exactly_what_the_model_does(make_host, seed):
    rng, host = random.Random(seed), make_host().apply(BASE)
    clients = {actor: caller(host, actor) for actor in OWNERS + ADMINS}
    rbac, now, seen = host.rbac, clock.now(), Counter()
    with host.app.app_context():
        for _ in range(30):
            as_system(rbac, [random_edit(rng, World(rbac.export(), now))])
        for _ in range(100):
            before = World(rbac.export(), now)
            owning = [user for user in OWNERS if any(before.reaching(user, "owners"))]
            actor = rng.choice([*owning, *owning, *OWNERS[1:], *ADMINS])
            edits = [random_edit(rng, before, actor) for _ in range(rng.choice([1, 1, 1, 2]))]
            if not (made := as_system(rbac, edits)):
                continue
            after = World(rbac.export(), now)
            undone = as_system(rbac, [("undo", (made,), {})])
            whole = {"separations": [], **after.sections}
            answers = {
                "code": accepted(rbac, actor, edits),
                "import": accepted(rbac, actor, [("apply", (whole,), {"prune": True})]),
                "undo": accepted(rbac, actor, [("undo", (undone,), {})]),
            }
            if len(edits) == 1 and edits[0][0] in ("assign", "unassign"):
                answers["api"] = accepted_by_api(clients[actor], *edits[0])
            fair = is_an_owners_change(before, after, actor)
            renames = any(method == "rename_role" for method, *_rest in edits)
            if len(edits) > 1 and not all(changes_something(rbac, edit) for edit in edits):
                del answers["code"]  # It is also refused for an idle step that is not the owner's.
            if fair or actor in OWNERS:
                assert set(answers.values()) == {fair}, (actor, edits, answers)
                seen["fair" if fair else "outside"] += 1
            elif not renames:
                assert len(set(answers.values())) == 1, (actor, edits, answers)
                why = needs_escalate(before, after, actor)
                assert not (why and answers["undo"]), (actor, edits, why)
                seen["escalates" if why else answers["undo"]] += 1
            if (
                answers["undo"]
                and after.roles.keys() >= set(ROLES)
                and any(after.reaching("o0", "owners"))
            ):
                with rbac.change(actor) as change:
                    change.undo(undone)
                assert rbac.export() == {k: v for k, v in whole.items() if k in rbac.export()}
    assert min(seen[outcome] for outcome in ("fair", "outside", "escalates", True)) > 0, seen


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_pages_save_exactly_what_the_model_accepts(make_host, seed):
    """A form has no dry run, so each edit is really sent, and the whole policy compared."""
    rng, host = random.Random(seed), make_host(WTF_CSRF_ENABLED=False).apply(BASE)
    clients = {actor: host.client(actor) for actor in OWNERS}
    rbac, now, seen = host.rbac, clock.now().replace(microsecond=0), Counter()
    with host.app.app_context():
        for _ in range(30):
            as_system(rbac, [random_edit(rng, World(rbac.export(), now))])
    for _ in range(200):
        with host.app.app_context():
            old, state, actor = rbac.export(), current().snapshot(), rng.choice([*OWNERS, "o0"])
            edit = random_edit(rng, World(old, now), actor)
            if not (made := as_system(rbac, [edit])):
                continue
            new = rbac.export()
            as_system(rbac, [("undo", (made,), {})])
            if not (form := form_for(state, *edit)):
                continue
        answer = send_form(clients[actor], *form)
        fair = is_an_owners_change(World(old, now), World(new, now), actor)
        with host.app.app_context():
            assert rbac.export() == (new if fair else old), (actor, edit, answer)
            if fair and edit[0] in ("remove_role", "rename_role"):
                as_system(rbac, [("undo", (current().snapshot().revision,), {})])
        seen[fair] += 1
    assert min(seen[True], seen[False]) >= 10, seen


def changes_something(rbac, edit):
    try:
        with rbac.change(dry_run=True) as change:
            perform(change, [edit])
    except InvalidChange:
        return True
    return bool(change.diff)
