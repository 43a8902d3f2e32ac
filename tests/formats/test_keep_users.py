"""Roles in git beside shares made at run time, and a preview for CI that cannot write."""

import json

import pytest

from tests.support.api import V1, add_callers, caller, problem
from tests.support.files import exported, revision, run, succeed

BROKEN = {"name": "a", "inherits": "missing"}
IN_GIT = {
    "version": 1,
    "permissions": ["read:doc"],
    "roles": [{"name": "viewer"}, {"name": "api-root", "superuser": True}],
    "users": [{"id": "ann"}],
    "assignments": [{"to": "user:ann", "role": "viewer"}],
    "rules": [{"to": "role:viewer", "allow": "read:doc"}],
    "owners": [],
    "eligible": [],
}


@pytest.fixture
def live(host):
    return add_callers(host.apply(IN_GIT)).apply(
        users=[{"id": "ann", "enabled": False}, {"id": "cat", "name": "Cat"}],
        assignments=[{"to": "user:bob", "role": "viewer", "domain": "folder:3"}],
        rules=[{"to": "user:bob", "deny": "read:doc", "objects": "doc:7"}],
        owners=[{"to": "user:cat", "role": "viewer"}],
        eligible=[{"to": "user:bob", "role": "viewer"}],
    )


def by_command(host):
    succeed(host, "apply", json.dumps(IN_GIT), "--prune", "--keep-users")


def by_api(host):
    reply = caller(host, "root").post(f"{V1}/policy?prune=true&keep_users=true", json=IN_GIT)
    assert reply.status_code == 200, reply.text


def by_python(host):
    with host.app.app_context(), host.rbac.change() as change:
        change.apply(IN_GIT, prune=True, keep_users=True)


@pytest.mark.parametrize("prune", [by_command, by_api, by_python])
def test_pruning_takes_only_what_is_shared(live, prune):
    before = exported(live)
    live.apply(
        roles=[{"name": "stray"}],
        assignments=[{"to": "signed-in", "role": "viewer"}],
        rules=[{"to": "role:viewer", "allow": "*:doc"}],
        eligible=[{"to": "signed-in", "role": "viewer"}],
    )
    prune(live)
    assert exported(live) == before


def test_a_check_sees_no_drift_in_users_grants(live):
    def check(*options):
        return run(live, "apply", json.dumps(IN_GIT), "--check", *options)

    assert [check("--prune").exit_code, check("--prune", "--keep-users").exit_code] == [1, 0]
    assert ["lacks" in check().stderr, "lacks" in check("--keep-users").stderr] == [True, False]
    succeed(live, "unassign", None, "ann", "viewer")
    assert check("--prune", "--keep-users").exit_code == 1  # The file states that one.


def test_read_rbac_previews_a_policy_and_saves_nothing(live):
    reader, url = caller(live, "reader"), f"{V1}/policy?dry_run=true"
    proposed = {**IN_GIT, "rules": [{"to": "user:reader", "allow": "*:*"}]}
    before = revision(live)
    preview = reader.post(url, json=proposed)
    assert (preview.status_code, preview.json["saved"]) == (200, False)
    assert preview.json == caller(live, "root").post(url, json=proposed).json
    assert "no role" in problem(reader.post(url, json={**IN_GIT, "roles": [BROKEN]}), 400)
    for saving in (f"{V1}/policy", f"{V1}/policy?dry_run=false"):
        assert "update:rbac" in problem(reader.post(saving, json=proposed), 403)
    problem(caller(live, "service").post(url, json=proposed), 403)
    assert revision(live) == before
    live.apply(rules=[{"to": "anonymous", "allow": "read:rbac"}])
    problem(live.client().post(url, json=proposed), 401)
