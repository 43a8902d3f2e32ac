"""A user's page sums each key up over all domains and objects. It must agree with every check."""

import json

import pytest

from rbac_admin.engine.records import Membership
from rbac_admin.installation import current
from rbac_admin.queries import user_access
from tests.support.hosts import ROOT


@pytest.mark.parametrize("name", ["roles", "scopes", "examples"])
def test_no_summary_contradicts_an_expected_decision(make_host, name):
    lines = (ROOT / "tests" / "cases" / f"{name}.jsonl").read_text(encoding="utf-8").splitlines()
    results = set()
    for case in map(json.loads, lines[:3]):
        with make_host("sqlite://").apply(case["policy"]).app.app_context():
            state = current().snapshot()
            for check in case["checks"]:
                subject, key = state.subject(check["user"]), check["permission"]
                if key not in state.policy.permissions or check["reason"] == "domain_required":
                    continue
                row = user_access.access_to(state, subject, key, check.get("domain"))
                results.add(row.result)
                assert row.result != "allowed" or check["allowed"], check
                if check["allowed"]:
                    assert row.result in ("allowed", "partly"), check
                    assert row.sources or row.overrides, check
                    assert key in user_access.keys_of(state, subject).possible, check
    assert results >= {"allowed", "denied", "none"}


@pytest.mark.parametrize("limit", [{}, {"objects": "order:17"}])
def test_a_key_has_the_same_sources_with_a_limit_and_without(host, limit):
    holders = {"user:bob": "own", "role:staff": "role", "leaders:10": "led", "signed-in": "all"}
    host.apply(
        permissions=[f"{action}:order" for action in holders.values()],
        roles=[{"name": "staff"}],
        departments=[{"id": "10"}],
        rules=[{"to": to, "allow": f"{action}:order", **limit} for to, action in holders.items()],
        assignments=[{"to": "department:10", "role": "staff"}],
    )
    with host.app.app_context():
        with current().change() as change:
            change.edit(lambda draft: draft.put(Membership("bob", "10", leader=True)))
        held = user_access.held_by(current().snapshot(), "bob", None, None)
        assert {one.permission.key: one.sources for one in held} == {
            "own:order": ("direct",),
            "role:order": ("role", "department"),
            "led:order": ("department",),
            "all:order": ("everyone",),
        }
