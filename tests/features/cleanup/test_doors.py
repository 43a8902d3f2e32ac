"""The Clean-up page and the three commands."""

import json

import pytest

from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.screens import send

OLD = "2020-01-01T00:00:00Z"
POLICY = {
    "version": 1,
    "permissions": ["read:order", "edit:order", "pay:invoice"],
    "users": [{"id": "bob", "name": "Bob Ray"}, {"id": "cy", "name": "Cy <b>Orr"}],
    "roles": [{"name": "root", "superuser": True}, {"name": "payer"}],
    "rules": [
        {"to": "role:payer", "allow": "pay:invoice"},
        {"to": "user:aud", "allow": "read:rbac"},
        {"to": "user:old", "allow": "read:order", "expires": OLD},
        {"to": "user:old", "deny": "edit:order", "expires": OLD},
        *({"to": f"user:{u}", "allow": ["read:order", "edit:order"]} for u in ("bob", "cy", "di")),
    ],
    "assignments": [
        {"to": "user:ann", "role": "root"},
        {"to": "user:bob", "role": "payer"},
        {"to": "user:cy", "role": "payer"},
        {"to": "user:old", "role": "payer", "expires": OLD},
    ],
}


@pytest.fixture
def office(make_office):
    return make_office(None, POLICY, RBAC_RECORD_USE=True)


@pytest.fixture
def later(office, days):
    """All has been used but the role payer."""
    days(91)
    with office.app.app_context():
        office.host.rbac.ensure("aud", "read:rbac")
        for user in ("bob", "cy", "di"):
            for key in ("read:order", "edit:order"):
                office.host.rbac.ensure(user, key)
    return office


def run(office, *arguments):
    return office.app.test_cli_runner().invoke(args=["rbac", *arguments])


def test_the_overview_leads_to_a_page_that_says_when_it_will_know(office):
    page = office.open("/").follow("Clean-up")
    assert "Use has been recorded since" in page
    assert "Too early to tell" in page
    assert "Find unused access" not in page.controls


def test_without_recording_the_page_and_the_command_name_the_setting(make_office):
    office = make_office(policy=POLICY)
    assert "RBAC_RECORD_USE" in office.open("/cleanup")
    result = run(office, "unused")
    assert result.exit_code == 2
    assert "RBAC_RECORD_USE" in result.output


def test_ticked_grants_are_previewed_removed_and_gone_from_the_list(later):
    page = later.open("/cleanup").press("Find unused access")
    assert len(page.rows) == 2
    assert "Cy <b>Orr" in page.rows[1]
    assert "Tick the grants" in page.press("Remove the selected")
    preview = page.press("Remove the selected", grant=page.values("grant")[0])
    assert "Loses pay:invoice" in preview
    assert later.can("bob", "pay:invoice")
    assert len(preview.confirm().rows) == 1
    assert not later.can("bob", "pay:invoice")
    assert later.can("cy", "pay:invoice")


def test_all_means_those_that_match_the_search(later):
    later.open("/cleanup").press("Find unused access")
    later.open("/cleanup", q="ray").press("Remove all 1").confirm()
    assert not later.can("bob", "pay:invoice")
    assert later.can("cy", "pay:invoice")


def test_a_grant_that_was_used_after_the_search_is_not_removed(later):
    page = later.open("/cleanup").press("Find unused access")
    preview = page.press("Remove the selected", grant=page.values("grant"))
    with later.app.app_context():
        later.host.rbac.ensure("bob", "pay:invoice")
    assert "used or changed since" in preview.submit()
    assert later.can("cy", "pay:invoice")
    page.press("Remove all 2").confirm()
    assert later.can("bob", "pay:invoice")
    assert not later.can("cy", "pay:invoice")


def test_lapsed_grants_are_cleared_but_for_a_deny(make_office, database_url):
    office = make_office(database_url, POLICY)
    assert len(office.open("/cleanup", tab="lapsed", q="payer").rows) == 1
    page = office.open("/cleanup").follow("Long lapsed").press("Remove all 2").confirm()
    assert "Nothing lapsed that long ago" in page
    left = office.holdings("old")
    assert (left.assignments, [rule.effect for rule in left.rules]) == ((), ["deny"])


def test_a_suggestion_becomes_a_role(office):
    page = office.open("/cleanup", tab="roles").press("Look for roles")
    assert "Replaces 6 overrides" in page
    refused = page.press("Preview the role", name="payer")
    assert refused.status == 422
    assert "already exists" in refused
    assert refused.values("name") == ["payer"]
    done = refused.press("Preview the role", name="orders").confirm()
    assert "No roles to suggest" in done
    assert office.holdings("di").rules == ()
    assert office.can("di", "edit:order")


def test_the_list_drops_what_has_gone_since_the_search(office, days):
    office.apply(departments=[{"id": "d"}], assignments=[{"to": "department:d", "role": "payer"}])
    days(91)
    assert "Remove all 10" in office.open("/cleanup").press("Find unused access").controls
    roles = office.open("/cleanup", tab="roles").press("Look for roles")
    roles.press("Preview the role", name="orders").confirm()
    page = office.open("/cleanup")
    assert "edit:order" not in page
    assert "These are the first" not in page
    assert "What changes 4" in page.press("Remove all 4")


def test_a_reader_can_search_and_is_offered_and_allowed_no_fix(later):
    page = later.open("/cleanup", by="aud").press("Find unused access")
    roles = later.open("/cleanup", by="aud", tab="roles").press("Look for roles")
    assert len(page.rows) == 2
    assert "Suggestion 1" in roles
    assert not page.values("grant")
    assert "Preview the role" not in roles.controls
    token = {"csrf_token": roles.values("csrf_token")[0]}
    for path in ("remove", "roles"):
        refusal = send(later.client("aud"), f"/rbac/cleanup/{path}", token)
        assert refusal.status == 403
        assert "You need the permission" in refusal


@pytest.mark.parametrize("days", ["0", "x", "-3", "99999", "9" * 5000])
def test_a_bad_window_gets_an_error_page(office, days):
    assert office.open("/cleanup", days=days).status == 400


def test_the_commands_list_and_fix(later):
    listed = json.loads(run(later, "unused", "--json").stdout)
    assert [one["holder"] for one in listed] == ["user:bob", "user:cy"]
    assert "role payer" in run(later, "unused").stdout
    assert "Nothing counts as unused" in run(later, "unused", "--days", "200").stderr
    assert "dry run" in run(later, "unused", "--remove", "--dry-run").stdout
    assert later.can("bob", "pay:invoice")
    assert "Saved as revision" in run(later, "unused", "--remove").stdout
    assert not later.can("bob", "pay:invoice")
    assert len(json.loads(run(later, "lapsed", "--json").stdout)) == 2
    run(later, "lapsed", "--remove")
    assert run(later, "lapsed").stdout == "No long-lapsed grants.\n"
    assert "users: bob, cy, di" in run(later, "suggest-roles").stdout
    assert "no suggestion 2" in run(later, "suggest-roles", "--accept", "2", "x").stderr
    assert "Saved as revision" in run(later, "suggest-roles", "--accept", "1", "orders").stdout
    assert [given.role for given in later.holdings("di").assignments] == ["orders"]


@pytest.mark.parametrize(
    "arguments", ["unused --days 0", "lapsed --dry-run", "lapsed --json --remove"]
)
def test_a_bad_command_exits_with_2(office, arguments):
    assert run(office, *arguments.split()).exit_code == 2


def test_in_a_browser(later, serve, page):
    page.goto(f"{serve(later.app)}/login?user=ann")
    page.get_by_role("link", name="Clean-up").click()
    page.get_by_role("button", name="Find unused access").click()
    page.get_by_label("Select all shown").check()
    assert_accessible(page)
    assert_fits_phone(page)
    page.get_by_role("button", name="Remove the selected").click()
    page.get_by_role("button", name="Remove", exact=True).click()
    page.get_by_text("No unused access").wait_for()
    page.get_by_role("link", name="Suggested roles").click()
    page.get_by_role("button", name="Look for roles").click()
    page.get_by_label("Name of the new role").fill("orders")
    assert_accessible(page)
    assert_fits_phone(page)
    page.get_by_role("button", name="Preview the role").click()
    page.get_by_role("button", name="Create the role").click()
    page.get_by_text("No roles to suggest").wait_for()
    assert not later.can("bob", "pay:invoice")
    assert later.holdings("bob").rules == ()
