"""A user's page sums each key up over all domains and objects. It must agree with every check."""

import json

import pytest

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
