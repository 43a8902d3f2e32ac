"""Old events, denials and jobs go when asked, and the audit log never does."""

import re
from contextlib import suppress

from rbac_admin import Denied, NotAllowed
from rbac_admin.installation import current
from rbac_admin.store import jobs


def leave_traces(host, user):
    with host.app.app_context():
        with suppress(NotAllowed), host.rbac.change(user) as change:
            change.add_role("mine")
        with suppress(Denied):
            host.rbac.ensure(user, "read:rbac")
        host.rbac.shadow(True, user, "read:rbac")
        for _run in range(2):
            jobs.run(current().database, user, lambda _progress: None)
        host.rbac.shutdown()


def prune(host, *options):
    result = host.app.test_cli_runner().invoke(args=["rbac", "prune", *options])
    return [int(count) for count in re.findall(r": (\d+)", result.stdout)]


def test_only_the_command_deletes_and_only_what_is_old(make_host, database_url, advance):
    host = make_host(database_url, RBAC_RECORD_DENIALS=True, RBAC_RETENTION_DAYS=30)
    leave_traces(host.apply("company"), "earlier")
    advance(40 * 86400)
    leave_traces(host, "later")
    assert host.app.test_cli_runner().invoke(args=["rbac", "upgrade"]).exit_code == 0
    with host.app.app_context():
        before = host.rbac.verify_audit()

    assert prune(host, "--days", "50") == [0, 0, 0, 0]
    assert prune(host, "--dry-run") == prune(host) == [1, 1, 1, 1]
    assert prune(host) == [0, 0, 0, 0]
    with host.app.app_context():
        assert jobs.latest(current().database, "earlier", succeeded=True)
        assert host.rbac.verify_audit() == before
    advance(40 * 86400)
    assert prune(host) == [1, 1, 1, 1]
