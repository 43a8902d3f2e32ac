import subprocess
import sys
import threading
import time

import pytest

from rbac_admin import InvalidChange
from rbac_admin.installation import current
from rbac_admin.store import jobs
from rbac_admin.support.i18n import language


def database_of(host):
    with host.app.app_context():
        current().set_up()
        return current().database


def eventually(look):
    for _ in range(1200):
        if found := look():
            return found
        time.sleep(0.05)
    raise AssertionError("It never happened.")


def test_another_worker_sees_progress_and_result_and_cannot_start_a_second(
    any_host, make_host, database_url
):
    database, other = database_of(any_host), database_of(make_host(database_url))
    go_on = threading.Event()

    def work(progress):
        progress("Reading", 3, 10)
        go_on.wait(60)
        return {"language": language.get(), "revision": current().snapshot().revision}

    spoken = language.set("zh_Hans")
    with any_host.app.app_context():
        job_id = jobs.start(database, "pull", work, actor="ann", exclusive=True)
        revision = current().snapshot().revision
    language.reset(spoken)
    try:
        eventually(lambda: jobs.find(other, job_id).done)
        job = jobs.latest(other, "pull")
        assert (job.running, job.actor, job.message, job.total) == (True, "ann", "Reading", 10)
        with pytest.raises(jobs.AlreadyRunning):
            jobs.run(other, "pull", lambda progress: None, exclusive=True)
    finally:
        go_on.set()
    result = eventually(lambda: jobs.find(other, job_id).result)
    assert result == {"language": "zh_Hans", "revision": revision}
    assert jobs.run(other, "pull", lambda progress: 7, exclusive=True) == 7


@pytest.mark.parametrize(
    ("error", "shown"),
    [(InvalidChange("No such role."), "No such role."), (OSError("token=1"), "server's log")],
)
def test_only_our_own_errors_are_shown_also_in_memory(rbac, error, shown):
    def work(progress):
        raise error

    current().set_up()
    job = jobs.find(current().database, jobs.start(current().database, "pull", work))
    assert job.status == "failed"
    assert shown in job.error


def test_progress_does_not_wait_for_the_jobs_own_write_lock(host):
    database = database_of(host)

    def work(progress):
        with database.transaction() as connection:
            connection.execute(jobs.table.update().values(actor="locked"))
            progress("Saving", 1, 2)
            time.sleep(0.7)
            progress("Saving", 2, 2)
        return "saved"

    assert jobs.run(database, "import", work) == "saved"
    job = jobs.latest(database, "import")
    assert (job.status, job.actor) == ("done", "locked")


@pytest.mark.slow
def test_a_job_whose_process_died_fails_and_frees_its_kind(host, advance):
    database = database_of(host)
    script = f"""
import os
from rbac_admin.installation import current
from rbac_admin.store import jobs
from tests.support.hosts import Host
with Host({str(database.engine.url)!r}).app.app_context():
    jobs.run(current().database, "pull", lambda progress: os._exit(9), exclusive=True)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    assert jobs.latest(database, "pull").running
    advance(jobs.DEAD_AFTER.total_seconds() + 1)
    dead = jobs.latest(database, "pull")
    assert (dead.status, "process ended" in dead.error) == ("failed", True)
    assert jobs.run(database, "pull", lambda progress: 1, exclusive=True) == 1


def test_old_jobs_go_but_the_last_good_one_stays(host, advance):
    database = database_of(host)
    ids = []
    for number in range(3):
        jobs.run(database, "pull", lambda progress, number=number: number)
        ids.append(jobs.latest(database, "pull").id)
        advance(jobs.KEPT_FOR.total_seconds() + 1)
    assert [bool(jobs.find(database, job_id)) for job_id in ids] == [False, True, True]
    assert jobs.latest(database, "pull", succeeded=True).result == 2
