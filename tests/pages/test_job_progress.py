"""A job's progress is its owner's."""

from threading import Event

from rbac_admin.store import jobs


def test_only_the_owner_sees_a_jobs_progress(standalone):
    standalone.add_account("ann", superuser=True).add_account("bob", superuser=True)
    ann, bob, over = standalone.client("ann"), standalone.client("bob"), Event()
    with standalone.app.app_context():
        job = jobs.start(
            standalone.installation.database, "trial", lambda _: over.wait(30), actor="ann"
        )
    try:
        own, theirs = (client.get(f"/jobs/progress?id={job}") for client in (ann, bob))
    finally:
        over.set()
    assert "Starting" in own.text
    assert (theirs.status_code, theirs.text) == (204, "")
    assert "HX-Refresh" not in theirs.headers
