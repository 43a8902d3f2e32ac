"""Many processes and threads on one database."""

import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from rbac_admin.installation import current
from rbac_admin.store import audit_log
from tests.support import workers
from tests.support.workers import processes, run_together

pytestmark = [pytest.mark.slow, pytest.mark.unmigrated]


def test_eight_writers_lose_nothing_and_make_no_cycle(database_url, make_host):
    run_together(workers.write_and_link, database_url, 8)
    host = make_host(database_url)
    with host.app.app_context():
        document, verification = host.rbac.export(), host.rbac.verify_audit()
    assert len(document["roles"]) == len(document["assignments"]) == 5 * 8
    links = Counter(role["name"][:2] for role in document["roles"] if role.get("inherits"))
    assert links == {f"r{round}": 7 for round in range(5)}
    assert (verification.problems, verification.entries) == ((), 5 * (8 + 7 + 8))


def test_two_administrators_cannot_remove_each_other_or_themselves_at_once(database_url, make_host):
    rules = [{"to": f"user:admin{number}", "allow": "update:rbac"} for number in (0, 1)]
    host = make_host(database_url).apply(rules=rules)
    run_together(workers.remove_an_administrator, database_url, 2)
    with host.app.app_context():
        refusals = host.db.session.scalars(text("SELECT detail FROM rbac_events ORDER BY id")).all()
    assert "needs update:rbac" in refusals[0]
    assert "no enabled person" in refusals[1]


def test_a_killed_writer_leaves_each_change_whole_or_absent(database_url, make_host):
    host, rng = make_host(database_url).apply(roles=[]), random.Random(0)
    for attempt in range(50):
        heard, started = processes.Pipe(duplex=False)
        writer = processes.Process(
            target=workers.write_until_killed, args=(database_url, f"w{attempt}", started)
        )
        writer.start()
        try:
            for _ in range(rng.choice([1, 2])):
                assert heard.poll(60)
                heard.recv()
            time.sleep(rng.uniform(0, 0.02))
        finally:
            writer.kill()
            writer.join()
    with host.app.app_context():
        with host.rbac.change(reason="last") as change:
            change.add_group("nobody-holds-the-lock")
        document, verification = host.rbac.export(), host.rbac.verify_audit()
        logged = set(host.db.session.scalars(text("SELECT reason FROM rbac_changes"))) - {"last"}
    whole = dict.fromkeys(logged, workers.ROLES_PER_CHANGE)
    assert whole
    assert Counter(role["name"].rpartition("-")[0] for role in document["roles"]) == whole
    assert len(document["rules"]) == len(document["roles"])
    assert verification.problems == ()


def test_a_writer_reads_although_the_pool_is_empty(database_url, make_host):
    pool = {"pool_size": 1, "max_overflow": 0, "pool_timeout": 1}
    host = make_host(database_url, SQLALCHEMY_ENGINE_OPTIONS=pool).apply(roles=[{"name": "a"}])
    with host.app.app_context():
        database = current().database
        with database.reading(), database.transaction() as writing:
            head = audit_log.lock_head(writing)
            with database.reading() as reading:
                assert audit_log.read_head(reading) == head


def test_threads_get_only_answers_of_a_committed_revision(database_url, make_host):
    patience = {"connect_args": {"timeout": 60}} if database_url.startswith("sqlite") else {}
    host = make_host(database_url, RBAC_CACHED_USERS=4, SQLALCHEMY_ENGINE_OPTIONS=patience).apply(
        roles=[{"name": "a"}, {"name": "b"}],
        rules=[{"to": "role:a", "allow": "read:rbac"}],
        assignments=[{"to": f"user:{user}", "role": "a"} for user in range(10)],
    )
    writer = processes.Process(target=workers.swap_the_way_in, args=(database_url, 40))
    writer.start()
    done = threading.Event()

    def check(seed):
        rng, revisions = random.Random(seed), set()
        while not done.is_set():
            with host.app.test_request_context():
                for user in rng.sample(range(10), 5):
                    assert host.rbac.can(user, "read:rbac")
                    assert not host.rbac.can(user, "check:rbac")
                revisions.add(host.rbac.snapshot().revision)
        return revisions

    with ThreadPoolExecutor(4) as pool:
        seen = pool.map(check, range(4))
        writer.join(120)
        done.set()
        writer.kill()
    assert len(set().union(*seen)) > 5
    assert writer.exitcode == 0
