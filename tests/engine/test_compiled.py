"""The compiled check, held to the naive model through edits, expiries and threads."""

import gc
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from werkzeug.local import LocalProxy

from rbac_admin import InvalidChange, InvalidCheck
from rbac_admin.engine import check_arguments, compiler
from rbac_admin.engine.keys import matches
from rbac_admin.engine.keysets import KeySpace
from rbac_admin.engine.question import Question
from rbac_admin.installation import current_state
from rbac_admin.support import clock
from tests.support.edits import (
    DOMAINS,
    KEYS,
    LATER_KEYS,
    USERS,
    build_world,
    random_edit,
    random_object,
    try_edits,
)
from tests.support.hosts import recorded_queries
from tests.support.naive import Naive

EVERYONE = [*USERS, "stranger", None]
START = datetime(2100, 1, 1, tzinfo=UTC)
TICK = timedelta(microseconds=1)
# The edits' grants expire on the hour. The last moment is a clock that was put back.
MOMENTS = [
    START + timedelta(hours=hours) + ticks * TICK
    for hours, ticks in [(0, 0), (1, -1), (1, 0), (2, -1), (2, 0), (-1, -1)]
]


class Model:
    def __init__(self, **fields):
        vars(self).update(fields)


@pytest.fixture
def set_clock(monkeypatch):
    def set_to(moment):
        monkeypatch.setattr(time, "time", moment.timestamp)
        assert clock.now() == moment

    set_to(START)
    return set_to


def random_checks(rng, rounds=1):
    return [
        (user, key, rng.choice(DOMAINS), random_object(rng))
        for user in EVERYONE
        for key in [*KEYS, *LATER_KEYS] * rounds
    ]


def assert_agrees(model, checks):
    state, now = current_state(), clock.now()
    for user, key, domain, obj in checks:
        expected = model.decide(user, key, now, domain, obj)
        assert state.check(user, key, domain, obj) == expected, (user, key, domain, obj, now)
        assert state.check(user, key) == model.decide(user, key, now), (user, key, now)
        if isinstance(obj, dict):
            assert state.check(user, key, domain, SimpleNamespace(**obj)) == expected
            assert state.check(user, key, domain, Model(**obj)) == expected
            # One class of proxy stands for a model, and then for a mapping.
            for real in Model(**obj), obj:
                assert state.check(user, key, domain, LocalProxy(lambda r=real: r)) == expected
        assert state.check(user, key, None, obj) == model.decide(user, key, now, None, obj)


@pytest.mark.parametrize("seed", range(6))
def test_answers_and_reasons_follow_every_edit(rbac, set_clock, seed):
    rng = random.Random(seed)
    build_world(rbac, rng, START, edits=40)
    document = rbac.export()
    for _ in range(30):
        try_edits(rbac, [random_edit(rng, START, document) for _ in range(rng.choice([1, 2]))])
        document = rbac.export()
        assert_agrees(Naive(document), random_checks(rng, 2))


@pytest.mark.parametrize("seed", range(6))
def test_a_grant_ends_at_the_very_moment_of_its_expiry(rbac, set_clock, seed):
    rng = random.Random(seed)
    build_world(rbac, rng, START, edits=90)
    model, checks = Naive(rbac.export()), random_checks(rng, 4)
    answers = set()
    for moment in MOMENTS:
        set_clock(moment)
        assert_agrees(model, checks)
        answers.add(tuple(model.decide(u, k, moment, d, o) for u, k, d, o in checks))
    assert len(answers) > 1


@pytest.mark.parametrize(
    ("bound", "size"), [("_MAX_BYTES", 0), ("_MAX_BYTES", 15), ("_MAX_FOR_FORMULAS", 30)]
)
def test_answers_stay_right_when_there_is_no_room(rbac, set_clock, monkeypatch, bound, size):
    monkeypatch.setattr(compiler, bound, size)
    rng = random.Random(1)
    build_world(rbac, rng, START, edits=60)
    assert_agrees(Naive(rbac.export()), random_checks(rng, 4))


@pytest.mark.thorough
def test_threads_that_compile_at_once_agree_with_the_model(make_host, set_clock):
    host, rng = make_host(RBAC_CACHED_USERS=3), random.Random(2)
    with host.app.app_context():
        build_world(host.rbac, rng, START, edits=60)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with host.app.app_context(), ThreadPoolExecutor(4) as pool:

            def ask(state, model, checks):
                for user, key, domain, obj in checks:
                    expected = model.decide(user, key, START, domain, obj)
                    assert state.check(user, key, domain, obj) == expected

            # Each revision is still being asked about while the next takes over its cache.
            jobs = []
            for _ in range(8):
                document = host.rbac.export()
                given = current_state(), Naive(document)
                jobs += [pool.submit(ask, *given, random_checks(rng)) for _ in range(4)]
                try_edits(host.rbac, [random_edit(rng, START, document)])
            for job in jobs:
                job.result()
    finally:
        sys.setswitchinterval(interval)


def test_keys_objects_and_domains_need_no_question(rbac, set_clock, monkeypatch):
    rng = random.Random(3)
    build_world(rbac, rng, START, edits=60)
    model = Naive(rbac.export())
    checks = [
        check
        for check in random_checks(rng, 3)
        if model.decide(*check[:2], START)[1] not in ("user_disabled", "domain_required")
        and check[1] in model.keys
    ]
    monkeypatch.delattr(Question, "answer")
    assert len(checks) > 50
    assert_agrees(model, checks)


def test_a_long_chain_of_limited_roles_keeps_users_apart(rbac):
    depth, rng = 40, random.Random(0)
    owner = {"resource": "order", "field": "owner"}
    with rbac.change() as change:
        change.add_permission("read:order")
        change.add_scope("own", match=[{**owner, "is": "user"}])
        change.add_scope("anns", match=[{**owner, "in": ["ann"]}])
        for level in range(depth):
            change.add_role(f"r{level}", inherits=[f"r{level - 1}"] if level else [])
            change.allow(f"role:r{level}", "read:order", objects=f"order:{level}")
            if level % 9 == 0:
                effect = change.deny if level % 2 else change.allow
                effect(f"role:r{level}", "read:order", objects=rng.choice(["own", "anns"]))
    for level in range(0, depth, 3):
        with rbac.change() as change:
            for user in ("ann", "bob"):
                change.assign(f"user:{user}", f"r{level}", domain=f"app:{level}")
    checks = [
        (user, "read:order", f"app:{level}", {"id": rng.randrange(2 * depth), "owner": whose})
        for user in ("ann", "bob")
        for level in range(0, depth, 3)
        for whose in ("ann", "bob", "\0user")
    ]
    assert_agrees(Naive(rbac.export()), checks)


@pytest.mark.parametrize("most_domains", [20_000, 2])
def test_a_domain_means_the_same_however_often_it_is_named(rbac, monkeypatch, most_domains):
    monkeypatch.setattr(check_arguments, "_MAX_DOMAINS", most_domains)
    monkeypatch.setattr(check_arguments, "_MAX_DOMAIN", 10)
    check_arguments.KNOWN_DOMAINS.clear()
    ids = ["7", "a:b", "longer than those that are kept"]
    with rbac.change() as change:
        for system, resource in ("ci", "app"), ("crm", "tenant"):
            change.add_system(system, domain=resource)
            change.add_permission(f"run:{system}.job")
        for role, effect in ("runner", change.allow), ("barred", change.deny):
            change.add_role(role)
            effect(f"role:{role}", "run:*")
        for id in [*ids, "closed"]:
            change.assign("user:ann", "runner", domain=f"app:{id}")
        change.assign("user:ann", "barred", domain="app:closed")
    for _again in range(2):
        assert all(rbac.can("ann", "run:ci.job", domain=f"app:{id}") for id in ids)
        assert not any(rbac.can("ann", "run:ci.job", domain=d) for d in ("app:closed", "app:8"))
        assert rbac.can("ann", "run:ci.job", domain=["app:7"])
        for bare in ("7", 7):
            assert rbac.can("ann", "run:ci.job", domain=bare)
            assert not rbac.can("ann", "run:crm.job", domain=bare)
        for malformed in ("7", "app:", ["app:7", "app:8"], [["app:7"]]):
            with pytest.raises(InvalidCheck):
                rbac.can("ann", "read:rbac", domain=malformed)
    assert len(check_arguments.KNOWN_DOMAINS) <= most_domains


def test_a_listed_value_cannot_pass_for_a_relation(rbac):
    with pytest.raises(InvalidChange), rbac.change() as change:
        change.add_scope("s", match=[{"resource": "order", "in": ["\0user"]}])
    with pytest.raises(InvalidChange), rbac.change() as change:
        change.allow("user:ann", "read:rbac", objects="rbac:\0user")


def test_a_change_to_a_role_reloads_nobody_and_a_move_only_the_members(make_host):
    writer, worker = make_host(), make_host()
    writer.apply(
        permissions=["read:order"],
        roles=[{"name": "base"}, {"name": "clerk", "inherits": ["base"]}],
        departments=[{"id": "sales"}, {"id": "north"}, {"id": "shop", "parent": "north"}],
        users=[{"id": "ann"}, {"id": "bob", "departments": ["shop"]}],
        assignments=[
            {"to": holder, "role": "clerk"} for holder in ("user:ann", "department:sales")
        ],
    )

    def answers_and_loads():
        with worker.app.test_request_context(), recorded_queries() as queries:
            return [worker.rbac.can(user, "read:order") for user in ("ann", "bob")], len(queries)

    assert answers_and_loads()[0] == [False, False]
    writer.apply(rules=[{"to": "role:base", "allow": "read:order"}])
    assert answers_and_loads() == ([True, False], 0)
    writer.apply(permissions=["edit:order"], departments=[{"id": "north", "name": "North"}])
    assert answers_and_loads() == ([True, False], 0)
    writer.apply(departments=[{"id": "north", "parent": "sales"}])
    assert answers_and_loads() == ([True, True], 1)


def test_changes_to_roles_leave_no_old_policy_in_memory(rbac):
    def compilers():
        gc.collect()
        return sum(type(thing) is compiler.Compiler for thing in gc.get_objects())

    with rbac.change() as change:
        change.add_role("r")
        change.assign("signed-in", "r")
    before = compilers()
    for number in range(20):
        with rbac.change() as change:
            effect = change.allow if number % 2 else change.deny
            effect("role:r", "read:rbac", objects="rbac:1")
        assert rbac.can(f"u{number}", "read:rbac", obj=1) is bool(number % 2)
    assert compilers() - before < 4


def test_a_wildcards_mask_holds_the_keys_that_it_matches():
    resources = ["a", "a.b", "a.b.c", "a.bc", "ab", "a.*", "a.b.*", "b.a", "z.*", "*"]
    keys = [f"{action}:{resource}" for action in ("get", "getAll", "*") for resource in resources]
    plain = [key for key in keys if "*" not in key]
    space = KeySpace(plain)
    for pattern in keys:
        assert list(space.keys(space.mask([pattern]))) == [k for k in plain if matches(pattern, k)]
