"""What the worker processes of the production tests do."""

import itertools
import multiprocessing
import pkgutil
from contextlib import suppress

from rbac_admin import InvalidChange, LockoutError, NotAllowed, cli, create_app, pages
from tests.support.hosts import Host

_PARTS = [
    module.name
    for package in (cli, pages)
    for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
]
# Each worker is forked from a process that has done the slow imports and nothing else.
processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload([__name__, "alembic.command", "psycopg", "pymysql", *_PARTS])

ROLES_PER_CHANGE = 20


def connect(url):
    patience = {"connect_args": {"timeout": 60}} if url.startswith("sqlite") else {}
    host = Host(url, SQLALCHEMY_ENGINE_OPTIONS=patience)
    host.app.app_context().push()
    return host.rbac


def start_standalone(data_dir):
    app = create_app({"RBAC_DATA_DIR": data_dir, "RBAC_DATABASE_URL": ""})
    return app.secret_key, app.test_client().get("/sign-in").status_code


def run_together(target, url, count):
    """Run ``target(url, number, barrier)`` in that many processes, which must all succeed."""
    barrier = processes.Barrier(count, timeout=120)
    workers = [processes.Process(target=target, args=(url, n, barrier)) for n in range(count)]
    try:
        for worker in workers:
            worker.start()
        for worker in workers:
            worker.join(180)
        assert [worker.exitcode for worker in workers] == [0] * count
    finally:
        for worker in workers:
            if worker.is_alive():
                worker.kill()


def write_and_link(url, number, barrier):
    """Starts on an empty database with the others, then adds one link of a ring each round."""
    rbac = connect(url)
    barrier.wait()
    for round in range(5):
        with rbac.change() as change:
            change.add_role(f"r{round}-{number}")
        barrier.wait()
        with suppress(InvalidChange), rbac.change() as change:
            following = (number + 1) % barrier.parties
            change.update_role(f"r{round}-{number}", inherits=[f"r{round}-{following}"])
        with rbac.change() as change:
            change.assign("user:shared", f"r{round}-{number}")


def remove_an_administrator(url, number, barrier):
    """Each has passed the guards, on the same revision, before either saves."""
    rbac = connect(url)
    for victim in (1 - number, number):
        with suppress(LockoutError, NotAllowed), rbac.change(actor=f"admin{number}") as change:
            change.revoke(f"user:admin{victim}", "update:rbac")
            barrier.wait()
        barrier.wait()
        assert len(rbac.who_can("update:rbac")) == 1
        barrier.wait()
        with rbac.change() as change:
            change.allow(f"user:admin{number}", "update:rbac")
        barrier.wait()


def write_until_killed(url, name, started):
    rbac = connect(url)
    for count in itertools.islice(itertools.count(), 500):
        with rbac.change(reason=f"{name}-{count}") as change:
            for part in range(ROLES_PER_CHANGE):
                change.add_role(f"{name}-{count}-{part}")
                change.allow(f"role:{name}-{count}-{part}", "read:rbac")
            started.send(True)


def swap_the_way_in(url, rounds):
    """Every revision allows read:rbac and denies check:rbac; a mix of two revisions does not."""
    rbac = connect(url)
    for round in range(rounds):
        old, new = ("a", "b") if round % 2 == 0 else ("b", "a")
        with rbac.change() as change:
            change.allow(f"role:{old}", "check:rbac")
            change.deny(f"role:{old}", "read:rbac")
            change.deny(f"role:{new}", "check:rbac")
            change.allow(f"role:{new}", "read:rbac")
            for user in range(10):
                change.unassign(f"user:{user}", old)
                change.assign(f"user:{user}", new)
        with rbac.change() as change:
            change.update_user(round % 10, name=f"Round {round}")
