"""The expected decisions in tests/cases, which a separate implementation produced."""

import json
from pathlib import Path

import pytest

from tests.support.hosts import example

CASES = [
    pytest.param(case, id=f"{file.stem}-{case['name']}")
    for file in sorted((Path(__file__).parents[1] / "cases").glob("*.jsonl"))
    for case in map(json.loads, file.read_text(encoding="utf-8").splitlines())
]


@pytest.mark.parametrize("case", CASES)
def test_every_case_gives_its_answer_and_reason(rbac, case):
    with rbac.change() as change:
        change.apply(case["policy"])
    on_record = {user["id"] for user in case["policy"]["users"]}
    for check in case["checks"]:
        user, key = check["user"], check["permission"]
        about = {"domain": check.get("domain"), "obj": check.get("object")}
        decision = rbac.explain(user, key, **about)
        assert (decision.allowed, decision.reason) == (check["allowed"], check["reason"]), check
        assert rbac.can(user, key, **about) is check["allowed"], check
        by_a_rule = decision.reason in ("superuser", "override", "granted", "denied")
        assert bool(decision.rules) == by_a_rule, check
        if user in on_record:
            assert (user in rbac.who_can(key, **about)) == check["allowed"], check


def test_the_devops_example_gives_21_pairs(any_rbac):
    with any_rbac.change() as change:
        change.apply(example("devops"))
    counts = [len(any_rbac.permissions(f"User{n}")) for n in (1, 2, 3, 4)]
    assert counts == [12, 4, 4, 1]
    assert any_rbac.verify_audit()
