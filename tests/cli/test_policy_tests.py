"""``test``: a policy file against a file of cases."""

import json
import re
from pathlib import Path

import pytest

from rbac_admin import policy_changed
from tests.support.converting import command
from tests.support.files import revision, run
from tests.support.hosts import ROOT

POLICY = """
version: 1
permissions: [read:order, edit:order]
scopes: [{name: north, match: [{resource: order, field: region, in: [north]}]}]
roles: [{name: clerk}]
assignments: [{to: "user:007", role: clerk, expires: 2030-01-31}]
rules:
  - {to: "role:clerk", allow: ["*:order"]}
  - {to: "user:007", deny: edit:order}
  - {to: "user:ann", allow: read:order, objects: north}
  - {to: "user:bob", allow: read:order, domain: "shop:1"}
  - {to: anonymous, allow: read:order}
"""
CASES = """cases:
  - {user: ann, permission: "read:order", object: {id: 7, region: north}, allowed: true}
  - {user: ann, permission: "read:order", object: 7, allowed: false, reason: no_rule}
  - {user: 007, permission: "read:order", at: 2030-01-31, allowed: true}
  - {user: 007, permission: "read:order", at: 2030-02-01T00:00:00Z, allowed: false}
  - {user: 007, permission: "edit:order", allowed: false, reason: override}
  - {role: clerk, permission: "edit:order", allowed: yes}
  - {user: bob, permission: "read:order", domain: "shop:1", allowed: true}
  - {user: null, permission: "read:order", allowed: true}
"""


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    (tmp_path / "repository").mkdir()
    monkeypatch.chdir(tmp_path / "repository")


def outcome(cases, policy=POLICY):
    Path("policy.yaml").write_text(policy)
    Path("cases.yaml").write_bytes(cases if isinstance(cases, bytes) else cases.encode())
    return command("test", "policy.yaml", "cases.yaml")


def test_it_passes_without_touching_an_installation(monkeypatch):
    monkeypatch.setenv("RBAC_DATABASE_URL", "sqlite:///live.db")
    monkeypatch.setenv("RBAC_AUTO_SETUP", "false")
    for saved in (CASES, CASES.replace("\n", "\r\n").encode("utf-16")):
        result = outcome(saved)
        assert (result.exit_code, result.output) == (0, "8 passed, 0 failed.\n")
    assert sorted(path.name for path in Path().iterdir()) == ["cases.yaml", "policy.yaml"]


def test_the_manuals_cases_pass():
    page = (ROOT / "docs/policy-file.md").read_text("utf-8")
    policy, cases = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    assert outcome(cases, policy).stdout.endswith("3 passed, 0 failed.\n")


def test_a_host_lends_its_time_zone_and_hears_nothing(make_host):
    host, heard = make_host(RBAC_TIMEZONE="America/New_York").apply("forum"), []
    outcome(CASES)
    before = revision(host)
    # The flask command pushes this context; its test runner does not.
    with host.app.app_context(), policy_changed.connected_to(lambda *_, **__: heard.append(1)):
        result = run(host, "test", POLICY, "cases.yaml")
    assert (result.exit_code, heard, revision(host)) == (1, [], before)
    assert "line 5, cases[3]" in result.stdout
    assert "7 passed, 1 failed." in result.stdout


def test_a_failure_is_explained():
    result = outcome(CASES.replace("false, reason: override", "true").replace("no_rule", "denied"))
    assert result.exit_code == 1
    for expected in (
        "FAILED cases.yaml, line 3, cases[1]: read:order should be denied (denied) for user:ann",
        "FAILED cases.yaml, line 6, cases[4]: edit:order should be allowed for user:007",
        "denied (override)\nA rule of user:007 denies edit:order.",
        "6 passed, 2 failed.",
    ):
        assert expected in result.stdout


def test_it_lists_the_rules_that_no_case_touched_and_warns_of_a_misspelt_key():
    cases = [
        {"user": "007", "permission": "edit:order", "at": "2029-01-01", "allowed": False},
        {"user": "bob", "permission": "read:order", "domain": "shop:2", "allowed": False},
        {"user": "ann", "permission": "read:ordr", "allowed": False},
    ]
    result = outcome(json.dumps({"cases": cases}))
    heading, *rules = result.stdout.split("\n\n")[0].splitlines()
    assert (result.exit_code, heading, len(rules)) == (0, "Rules that no case touched:", 3)
    assert all(any(who in rule for rule in rules) for who in ("ann", "bob"))
    assert 'Did you mean "read:order"?' in result.stderr


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ("{user: a, permission: 'a:b'}", "The field allowed is missing"),
        ("{permission: 'a:b', allowed: no}", "Give either user or role"),
        ("{user: a, role: clerk, permission: 'a:b', allowed: no}", "Give either user or role"),
        ("{role: clerks, permission: 'a:b', allowed: no}", 'Did you mean "clerk"?'),
        ("{user: a, permission: 'a:*', allowed: no}", "is not a permission key"),
        ("{user: a, permission: 'a:b', allowed: maybe}", "Expected true or false"),
        ("{user: a, permission: 'a:b', allowed: no, objects: 7}", 'Did you mean "object"?'),
        ("{user: a, permission: 'a:b', allowed: no, object: [7]}", "An object is an id"),
        ("{user: a, permission: 'a:b', allowed: no, at: soon}", "is not a date"),
        ("{user: a, permission: 'a:b', allowed: no, reason: because}", "is not one of"),
        ("{user: a, permission: 'a:b', allowed: no, domain: 7}", "is a bare id"),
        ("{user: a, user: b}", "already stated"),
        ("ann", "A case has"),
    ],
)
def test_a_bad_case_exits_2_with_its_line(case, said):
    result = outcome(f"{CASES}  - {case}\n")
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("cases.yaml, line 10")
    assert said in result.stderr


def test_a_bad_policy_or_a_file_without_cases_exits_2():
    result = outcome(CASES, POLICY.replace("role: clerk", "role: clerks"))
    assert (result.exit_code, result.stderr[:19]) == (2, "policy.yaml, line 6")
    for cases in ("", "cases: []", "- {user: ann}", POLICY):
        result = outcome(cases)
        assert (result.exit_code, "at least one case" in result.stderr) == (2, True)
