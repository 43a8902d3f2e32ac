"""On random policies the client, its filter and the server agree."""

from random import Random

import pytest
from sqlalchemy import delete, select

from rbac_admin import InvalidCheck
from rbac_admin.support import clock
from tests.engine.test_properties import EVERYONE, random_checks
from tests.nesting.test_agreement import KEYS, SHAPES, USERS, random_policy, random_rows
from tests.support.central import SERVICE, central_of
from tests.support.edits import DOMAINS, build_world, random_edit, try_edits
from tests.support.nested import define
from tests.tenants.test_tenants_agreement import with_tenants


def outcome(ask, *arguments, **options):
    try:
        found = ask(*arguments, **options)
    except InvalidCheck as error:
        return str(error)
    return (found.allowed, found.reason) if hasattr(found, "reason") else found


def compare(server, client, method, *arguments, **options):
    ours, theirs = (
        outcome(getattr(one, method), *arguments, **options) for one in (server, client)
    )
    assert theirs == ours, (method, arguments, options)
    return ours


@pytest.mark.parametrize("seed", range(3))
def test_after_every_edit(host, seed, advance):
    rng, start, rbac, seen = Random(seed), clock.now(), host.rbac, set()
    with host.app.app_context():
        build_world(rbac, rng, start, edits=25)
    with central_of(host) as central, host.app.app_context():
        access = central.client()
        for _edit in range(12):
            try_edits(rbac, [random_edit(rng, start, rbac.export())])
            advance(rng.choice([0, 0, 1500]))
            may = access.snapshot()
            for user in EVERYONE:
                compare(rbac, may, "permissions", user, domain=rng.choice(DOMAINS))
            for user, key, domain, obj in random_checks(rng, 80):
                seen.add(compare(rbac, may, "explain", user, key, domain=domain, obj=obj))
                compare(rbac, may, "explain", user, key, obj=obj)
                compare(rbac, may, "can", user, key, domain=domain, any_object=True)
    assert {(True, "granted"), (False, "no_rule")} <= seen
    assert {200, 304} == {status for status, _port in central.calls}


@pytest.mark.parametrize("shape", ["tree", "ring", "tenants"])
@pytest.mark.parametrize("seed", range(2))
def test_where_domains_nest(host, shape, seed):
    within, key_type, id_of = SHAPES.get(shape, SHAPES["tree"])
    models, rng, rbac = define(host, within, key_type), Random(f"{shape} {seed}"), host.rbac
    seen = set()
    with central_of(host) as central:
        with host.app.app_context():
            access = central.client(engine=host.db.engine)
        for name, model in models.items():
            access.expose(model, name, fields=["state", "owner"], within=within.get(name))
        for _round in range(2):
            rows, policy = random_rows(rng, within, id_of), random_policy(rng, id_of)
            things = [f"{name}:{row['id']}" for name in rows for row in rows[name]]
            if shape == "tenants":
                teams = with_tenants(rng, policy, things)
                rows["doc"][0]["owner"] = rng.choice(teams)
            policy["rules"].append(SERVICE)
            policy["users"].append({"id": "service"})
            with host.app.test_request_context():
                session = host.db.session
                for name, model in models.items():
                    session.connection().execute(delete(model.__table__))
                    session.add_all(model(**row) for row in rows[name])
                with rbac.change() as change:
                    change.apply(policy, prune=True)
                may = access.snapshot()
                for user in USERS:
                    compare(rbac, may, "permissions", user, domain=rng.choice(things))
                    for key in KEYS:
                        model = models[key.partition(":")[2]]
                        for domain in (None, rng.choice([*things, "app:M"])):
                            seen |= compare_rows(host, may, user, key, model, domain)
    assert {(True, "granted"), (False, "outside_domain"), (False, "no_rule")} <= seen


def compare_rows(host, may, user, key, model, domain):
    rbac, session = host.rbac, host.db.session
    rows = session.scalars(select(model)).all()
    answers = [compare(rbac, may, "explain", user, key, domain=domain, obj=row) for row in rows]
    where = may.filter(user, key, model, domain=domain)
    allowed = {row.id for row, (yes, _reason) in zip(rows, answers, strict=True) if yes}
    assert set(session.scalars(select(model.id).where(where))) == allowed, (user, key, domain)
    compare(rbac, may, "actions", user, key.partition(":")[2], rows, domain=domain)
    compare(rbac, may, "can", user, key, domain=domain, any_object=True)
    for unclear in (rows[0].id, f"0{rows[1].id}", f"{rows[2].id}x", {"state": "open"}):
        compare(rbac, may, "explain", user, key, domain=domain, obj=unclear)
    return set(answers)


def test_a_long_chain_of_roles_with_limits(central):
    roles = [{"name": f"r{n}", "inherits": [f"r{n - 1}"] * bool(n)} for n in range(300)]
    rules = [
        {"to": f"role:r{n}", ("allow", "deny")[n % 2]: "read:doc", "objects": f"doc:{n % 7}"}
        for n in range(300)
    ]
    given = [{"to": "user:ann", "role": "r299"}]
    central.host.apply(permissions=["read:doc"], roles=roles, rules=rules, assignments=given)
    may = central.client().snapshot()
    with central.host.app.app_context():
        answers = [
            compare(central.host.rbac, may, "can", "ann", "read:doc", obj=n) for n in range(8)
        ]
    assert answers.count(True) == 3
