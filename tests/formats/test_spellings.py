"""Ids and dates that a policy file spells in its own way."""

import json

import pytest

from tests.support.files import exported, refusal, succeed


@pytest.fixture
def host(make_host):
    return make_host("sqlite://", RBAC_TIMEZONE="Europe/London").apply(
        permissions=["read:pay", "edit:pay"],
        roles=[{"name": "temp"}],
        departments=[{"id": "Zürich"}],
        users=[{"id": "zoë"}, {"id": "a b"}],
        rules=[{"to": "signed-in", "allow": "read:pay"}],
    )


def file(**sections):
    return json.dumps({"version": 1, **sections}, indent=1)


@pytest.mark.parametrize(
    ("typed", "meant", "shown"),
    [("zoe\u0308", "zoë", r"zoe\u0308"), ("ZOË", "zoë", "ZOË"), ("a\xa0b", "a b", r"a\xa0b")],
)
def test_a_deny_does_not_go_to_a_twin(host, typed, meant, shown):
    content = file(rules=[{"to": f"user:{typed}", "deny": "read:pay"}])
    said = refusal(host, "apply", content)
    assert f'line 4, rules[0]: "{shown}" is new, but looks like' in said
    assert "--similar-ids match" in said
    succeed(host, "apply", content, "--similar-ids", "match")
    assert {"to": f"user:{meant}", "deny": ["read:pay"]} in exported(host)["rules"]
    assert len(exported(host)["users"]) == 2


EXEMPT = {"name": "s", "permissions": ["read:pay", "edit:pay"], "exempt": [{"user": "Zoë"}]}


@pytest.mark.parametrize(
    "sections",
    [
        {"users": [{"id": "Zoë"}]},
        {"users": [{"id": "bob"}], "assignments": [{"to": "user:Bob", "role": "temp"}]},
        {"owners": [{"to": "user:Zoë", "role": "temp"}]},
        {"separations": [EXEMPT]},
        {"departments": [{"id": "Zu\u0308rich"}]},
    ],
)
def test_a_twin_is_asked_about_wherever_it_stands(host, sections):
    assert "--similar-ids create" in refusal(host, "apply", file(**sections))


def test_an_export_with_twins_applies_anywhere(host, make_host):
    twins = file(users=[{"id": "Zoë"}], departments=[{"id": "zürich"}])
    succeed(host, "apply", twins, "--similar-ids", "create")
    export = succeed(host, "export").stdout_bytes
    for other in (
        host,
        make_host("sqlite://"),
        make_host("sqlite://").apply(users=[{"id": "zoë"}]),
    ):
        succeed(other, "apply", export)
        assert exported(other) == exported(host)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2997-07-31", "2997-07-31T23:00:00Z"),
        ("2997-01-31", "2997-02-01T00:00:00Z"),
        ("2997-07-31T18:00", "2997-07-31T17:00:00Z"),
        ("2997-07-31T18:00+02:00", "2997-07-31T16:00:00Z"),
    ],
)
def test_files_and_commands_read_a_date_alike(host, written, meant):
    succeed(host, "assign", None, "a", "temp", "--expires", written)
    succeed(host, "import-people", f"id,roles,expires\nb,temp,{written}")
    entry = f"{{to: 'user:c', role: temp, expires: {written!r}}}"
    succeed(host, "apply", f"version: 1\nassignments: [{entry}]")
    assert [a["expires"] for a in exported(host)["assignments"]] == [meant] * 3


@pytest.mark.parametrize(
    ("command", "content"),
    [("apply", file(users=[{"id": "le\u0301a"}])), ("import-people", "id\nle\u0301a")],
)
def test_a_new_id_that_nobody_would_type_is_pointed_out(host, command, content):
    assert r"""may not match the app's: "le\u0301a".""" in succeed(host, command, content).stderr
