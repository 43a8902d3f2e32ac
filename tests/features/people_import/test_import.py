"""What an import does to the people who are already there."""

import itertools
import time

import pytest

from rbac_admin.engine.records import Department, Membership, User
from rbac_admin.installation import current
from tests.support.files import CLEAN_PEOPLE, exported, refusal, revision, succeed
from tests.support.hosts import recorded_queries

ANN = {"id": "ann", "name": "Ann", "email": "ann@example.com", "departments": ["2"], "leads": ["2"]}
GIVEN = {"to": "user:ann", "role": "staff", "active": False, "expires": "2999-01-01T00:00:00Z"}


@pytest.fixture
def host(make_host):
    return make_host("sqlite://").apply(
        roles=[{"name": "staff"}, {"name": "no"}],
        departments=[
            {"id": "1", "name": "Co"},
            {"id": "2", "name": "Sales", "parent": "1"},
            {"id": "3", "name": "R/D", "parent": "1"},
        ],
        users=[{"id": "00417", "enabled": False}, ANN],
        assignments=[GIVEN],
    )


def bring(host, content, *options):
    return succeed(host, "import-people", content, *options).stderr


def user(host, user_id):
    return next(entry for entry in exported(host)["users"] if entry["id"] == user_id)


def test_a_dry_run_saves_nothing_and_a_second_import_changes_nothing(host):
    host.apply(departments=[{"id": "1", "name": "Company"}])
    before = revision(host)
    shown = succeed(host, "import-people", CLEAN_PEOPLE, "--dry-run").stdout
    assert ("Users: 3 added, 1 changed" in shown, revision(host)) == (True, before)
    bring(host, CLEAN_PEOPLE)
    assert succeed(host, "import-people", CLEAN_PEOPLE).stdout == "Nothing to change.\n"
    assert revision(host) == before + 1


def test_missing_columns_and_empty_cells_change_nothing(host):
    before = exported(host)
    bring(host, "id\nann\n00417")
    said = bring(
        host, "id,name,email,departments,leads,roles,enabled,expires\nann,,,,,staff,,\n00417"
    )
    assert exported(host) == before
    assert "lapsed or switched off for: Ann (ann)" in said
    assert "still without access: 00417" in said


def test_roles_are_added_and_terms_change_only_as_stated(host):
    bring(host, "id,roles,expires\nann,NO,2998-01-01\nann,staff,2998-06-30")
    assert exported(host)["assignments"] == [
        {"to": "user:ann", "role": "no", "expires": "2998-01-02T00:00:00Z"},
        {**GIVEN, "expires": "2998-07-01T00:00:00Z"},
    ]
    said = bring(host, "id,roles,expires,roles_active\nann,no; staff,never,yes")
    assert exported(host)["assignments"] == [{"to": "user:ann", "role": r} for r in ("no", "staff")]
    assert "extended or switched back on for: Ann (ann)" in said
    twice = "id,roles,expires\nann,no,2998-01-01\nann,no,"
    assert "row 3, roles: Row 2 says otherwise" in refusal(host, "import-people", twice)


def test_enabling_and_restoring_are_told(host):
    with host.app.app_context(), host.rbac.change() as change:
        change.remove_user("ann")
    assert "left out because" in bring(host, "id,roles\nann,staff")
    assert exported(host)["assignments"] == []
    said = bring(host, "id,enabled\nann,yes\n00417,yes")
    assert "restored by this file: Ann (ann)" in said
    assert "enabled by this file: 00417" in said
    assert not any("enabled" in entry for entry in exported(host)["users"])


def test_departments_are_left_only_on_request(host):
    moved = "id,departments\nann,co/r/d/Lab"
    assert "do not list: Ann (ann)" in bring(host, moved)
    assert user(host, "ann") == {**ANN, "departments": ["2", "Co/R/D/Lab"]}
    assert exported(host)["departments"][3:] == [{"id": "Co/R/D/Lab", "name": "Lab", "parent": "3"}]
    assert "Taken out of" in bring(host, moved, "--replace-departments")
    assert user(host, "ann")["departments"] == ["Co/R/D/Lab"]


@pytest.mark.parametrize(("answer", "department"), [("match", "2"), ("create", "Sales")])
def test_a_department_without_its_path_is_asked_about(host, answer, department):
    content = "id,departments\nbob,Sales"
    assert f"--short-departments {answer}" in refusal(host, "import-people", content)
    bring(host, content, "--short-departments", answer)
    assert user(host, "bob")["departments"] == [department]


@pytest.mark.parametrize(("answer", "named"), [("match", "00417"), ("create", "417")])
def test_an_id_that_lost_its_zeros_is_asked_about(host, answer, named):
    assert f"--similar-ids {answer}" in refusal(host, "import-people", "id,name\n417,Bo")
    bring(host, "id,name\n417,Bo", "--similar-ids", answer)
    assert [u["id"] for u in exported(host)["users"] if u.get("name") == "Bo"] == [named]


def test_what_a_directory_owns_stays(host):
    records = [
        Department("d1", "Ding", source="dingtalk"),
        Department("d2", "Dong", source="dingtalk"),
        User("dee", "Dee", departed=True, source="dingtalk"),
        Membership("dee", "d1"),
    ]
    with host.app.app_context(), current().change() as change:
        change.edit(lambda draft: [draft.put(record) for record in records])
    content = "id,name,departments,roles,enabled\ndee,Other,Dong|Co,staff,yes"
    said = bring(host, content, "--replace-departments")
    expected = {"id": "dee", "name": "Dee", "enabled": False, "departments": ["1", "d1"]}
    assert user(host, "dee") == {**expected, "source": "dingtalk"}
    assert {"to": "user:dee", "role": "staff"} in exported(host)["assignments"]
    assert said.count("directory") == 3


def test_a_long_import_shows_progress_and_makes_few_queries(host, monkeypatch):
    content = "id,departments,roles\n" + "".join(f"u{n},Co/T{n % 9},staff\n" for n in range(2000))
    ticks = itertools.count(time.time(), 3)
    monkeypatch.setattr(time, "time", lambda: next(ticks))
    with recorded_queries() as queries:
        said = bring(host, content)
    assert "Comparing with the people on record: 1,000 of 2,000" in said
    assert len(queries) < 100


def test_a_role_name_that_fits_two_roles_is_not_guessed(host):
    host.apply(roles=[{"name": "team lead"}, {"name": "team  lead", "superuser": True}])
    said = refusal(host, "import-people", "id,roles\nbob,team\u3000lead\n")
    assert 'could be any of "team  lead", "team lead"' in said
    bring(host, "id,roles\nbob,Team Lead\ncat,TEAM  LEAD\n")
    given = {(a["to"], a["role"]) for a in exported(host)["assignments"]}
    assert {("user:bob", "team lead"), ("user:cat", "team  lead")} <= given


def test_an_id_that_starts_like_a_footer_is_a_person(host):
    ids = ["total.smith", "printed-media", "exported@example.com"]
    said = bring(host, "id,name\n" + "".join(f"{id},\n" for id in ids) + "Total:,3\n")
    assert [user(host, id) for id in ids] == [{"id": id} for id in ids]
    assert 'Row 5 is not a person: "Total:"' in said


@pytest.mark.parametrize("command", ["apply", "import-people"])
def test_half_a_character_is_refused_with_its_line(host, command):
    said = refusal(host, command, b"version: 1\nroles: [{name: a+2AA-}]\n", "--encoding", "utf-7")
    assert "line 2: The text here is not valid utf-7." in said
