"""Someone's first ten minutes, in Chromium, against ``rbac-admin serve`` with a real clock."""

import sys
import time
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.databases import KINDS, scratch_database
from tests.support.hosts import ROOT
from tests.support.servers import announcing, call, environment
from tests.support.standalone import PASSWORD

pytestmark = pytest.mark.unmigrated

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect
expect.set_options(timeout=15_000)


@pytest.fixture(params=[kind for kind in KINDS if kind != "mysql"])
def server(request, tmp_path):
    """Its address, and the one-time link that it printed. On SQLite it makes its own database."""
    command = [sys.executable, "-m", "rbac_admin.cli.main", "serve", "--port", "0"]
    is_default = request.param == "sqlite"
    with (
        nullcontext("") if is_default else scratch_database(request.param, tmp_path) as url,
        announcing(command, cwd=ROOT, env=environment(url, tmp_path)) as (address, output),
    ):
        yield address, next(line.strip() for line in output if "/first-run" in line)


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def follow(within, name):
    within.get_by_role("link", name=name, exact=True).click()


def test_from_the_printed_link_to_the_audit_log(server, page):
    address, link = server
    for url in (address, link):
        page.goto(url)
        assert_accessible(page)
        assert_fits_phone(page)
    page.get_by_label("Sign-in name").fill("ann")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_label("Type it again").fill(PASSWORD)
    page.get_by_label("DevOps team").check()
    press(page, "Create administrator")
    side_bar = page.get_by_role("navigation", name="Pages", exact=True)

    follow(side_bar, "Roles")
    lowest = page.locator(".rbac-tree > li", has_text="admin-manager").locator("li li")
    expect(lowest).to_contain_text("devops-runner")

    follow(side_bar, "API tokens")
    page.get_by_label("Name", exact=True).fill("Trying it out")
    press(page, "Create token")
    token = page.locator("#new-token").inner_text()

    def check():
        status, reply = call(
            address, token, "check", {"user": "User4", "permission": "update:devops"}
        )
        assert status == 200
        return reply["allowed"], reply["reason"]

    assert check() == (False, "no_rule")

    follow(side_bar, "Matrix")
    roles = page.locator("th[data-role] a")
    expect(roles.filter(has_text="devops-runner")).to_be_visible()
    column = roles.all_inner_texts().index("devops-runner")
    page.locator('tr[data-key="update:devops"] td[data-was]').nth(column).click()
    page.get_by_label("Reason").fill("Runners mend their own jobs")
    press(page, "Review and save")
    expect(page.get_by_text("1 person gains 1 permission")).to_be_visible()
    assert_accessible(page)
    assert_fits_phone(page)
    assert check() == (False, "no_rule")
    press(page, "Save changes")
    expect(page.get_by_text("1 cell was saved.")).to_be_visible()
    assert check() == (True, "granted")

    page.get_by_label("Search users, roles and permissions").fill("User4")
    page.get_by_role("option", name="User4").click()
    press(page, "Allow or deny update:devops for a while")
    follow(page, "Until a date, or with limits…")
    page.get_by_label("Deny").check()
    page.get_by_label("Reason").fill("Not during the release")
    page.get_by_label("Expires").select_option("custom")
    expires = datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=8)
    field = page.get_by_label("Date and time in UTC")
    field.evaluate("(field, value) => (field.value = value)", f"{expires:%Y-%m-%dT%H:%M:%S}")
    press(page, "Add rule")
    expect(page.get_by_text("The rule was added.")).to_be_visible()
    assert check() == (False, "override")

    time.sleep(max(0, expires.timestamp() - time.time()))
    assert check() == (True, "granted")
    page.reload()
    expect(page.get_by_role("row", name="update:devops Allowed")).to_contain_text("Lapsed")

    follow(side_bar, "Audit log")
    entries = page.locator(".rbac-entry")
    expect(entries).to_have_count(3)
    for entry, *texts in [
        (0, "ann", "Denied update:devops to user User4 (until", "Not during the release"),
        (1, "ann", "Allowed update:devops to role devops-runner", "Runners mend their own jobs"),
        (2, "The system", "First run"),
    ]:
        for text in texts:
            expect(entries.nth(entry)).to_contain_text(text)
    follow(entries.last, "Change 1")
    expect(page.get_by_text("Added role devops-runner")).to_be_visible()
    expect(page.get_by_text("Gave role superuser to user ann")).to_be_visible()
    follow(side_bar, "Audit log")
    follow(page, "Sign-ins and refusals")
    expect(page.get_by_role("row", name="Token created")).to_contain_text("ann")
