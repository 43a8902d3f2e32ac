"""The role pages in a real browser."""

import pytest

from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.office import SHOP

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect


@pytest.fixture
def shop(make_office, tmp_path):
    return make_office(f"sqlite:///{tmp_path / 'shop.db'}", SHOP)


@pytest.fixture
def visit(shop, serve):
    expect.set_options(timeout=15_000)
    base = serve(shop.app)

    def go(page, path, user=None):
        if user:
            page.request.get(f"{base}/login?user={user}&next=/login")
        page.goto(f"{base}/rbac/{path}")

    return go


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def tab_to(page, target):
    for _ in range(60):
        if target.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"The Tab key does not reach {target}")


def cell(page, key, column):
    return page.locator(f'tr[data-key="{key}"] td[data-was]').nth(column)


def test_the_matrix_by_keyboard_through_filter_conflict_preview_and_save(shop, visit, page):
    visit(page, "matrix?roles=viewer,clerk&q=order", "ann")
    count = page.locator("#matrix-count")
    expect(count).to_be_hidden()
    tab_to(page, cell(page, "delete:order", 0))
    # The whole resource for clerk skips the cell that expires; then one cell for viewer.
    press(page, "ArrowUp", "ArrowRight", "d")
    expect(count).to_have_text("Unsaved edits: 2")
    expect(cell(page, "edit:order", 1)).to_have_attribute("data-value", "a")
    press(page, "Delete", "ArrowLeft", "ArrowDown", "ArrowDown", "Space")
    expect(page.locator("#matrix-detail")).to_contain_text("viewer · edit:order: Allow. Edited")

    search = page.get_by_role("searchbox", name="Search permissions")
    search.fill("edit:blog")
    expect(count).to_have_text("Unsaved edits: 1 (not on this page: 1)")
    tab_to(page, cell(page, "edit:blog.entry", 0))
    press(page, "ArrowLeft", "Space")
    expect(count).to_have_text("Unsaved edits: 3 (not on this page: 1)")
    page.reload()
    expect(cell(page, "edit:blog.entry", 1)).to_have_attribute("data-value", "a")

    shop.apply(rules=[{"to": "role:clerk", "deny": "edit:blog.entry"}])
    tab_to(page, page.get_by_label("Reason"))
    page.keyboard.type("Ticket 7")
    press(page, "Enter")
    expect(page.locator("#matrix-conflicts")).to_contain_text("clerk · edit:blog.entry")
    expect(count).to_have_text("Unsaved edits: 2 (not on this page: 1)")
    assert_accessible(page)
    assert_fits_phone(page)
    page.get_by_label("Reason").press("Enter")
    expect(page.get_by_text("1 person gains 2 permissions")).to_be_visible()
    expect(page.get_by_label("Reason")).to_have_value("Ticket 7")
    page.get_by_label("Reason").press("Enter")
    expect(page.get_by_text("2 cells were saved.")).to_be_visible()
    expect(search).to_have_value("edit:blog")
    expect(count).to_be_hidden()
    assert shop.can("eve", "edit:order")
    assert not shop.state.role_can("clerk", "edit:blog.entry")


def test_a_refused_escalation_names_the_permission_and_keeps_the_edits(shop, visit, page):
    visit(page, "matrix?roles=helpdesk", "cat")
    cell(page, "delete:order", 0).click()
    cell(page, "read:order", 0).dblclick()
    page.get_by_role("button", name="Review and save").click()
    expect(page.locator("[data-problem]")).to_contain_text("delete:order")
    assert not shop.can("cat", "delete:order")
    page.locator("#matrix-count").click()
    page.locator("#matrix-edits li", has_text="delete:order").get_by_role("button").click()
    press(page, "Escape")
    page.get_by_role("button", name="Review and save").click()
    page.get_by_role("button", name="Save changes").click()
    expect(cell(page, "read:order", 0)).to_have_attribute("data-was", "d")


def test_the_matrix_without_scripts(shop, visit, new_page):
    page = new_page(java_script_enabled=False)
    visit(page, "matrix?roles=viewer,auditor", "ann")
    page.get_by_label("Set all of order for viewer").select_option(label="Allow")
    page.get_by_label("delete:order, viewer").select_option(label="Deny")
    page.get_by_role("button", name="Review and save").click()
    page.get_by_role("button", name="Save changes").click()
    expect(page.get_by_text("2 cells were saved.")).to_be_visible()
    effects = {rule.pattern: rule.effect for rule in shop.state.policy.rules_of("role:viewer")}
    assert effects == {"read:order": "allow", "edit:order": "allow", "delete:order": "deny"}


def test_the_tree_by_keyboard(shop, visit, page):
    visit(page, "roles?q=manager", "ann")
    tab_to(page, page.get_by_role("button", name="Beneath manager"))
    press(page, "ArrowRight")
    expect(page.get_by_role("link", name="clerk", exact=True)).to_be_visible()
    press(page, "ArrowDown")
    expect(page.get_by_role("button", name="Beneath clerk")).to_be_focused()
    tab_to(page, page.get_by_role("button", name="Actions for clerk"))
    assert_fits_phone(page)
    press(page, "Enter")
    assert_accessible(page)
    tab_to(page, page.get_by_role("button", name="Unlink from manager"))
    press(page, "Enter")
    expect(page.get_by_text("1 person loses 1 permission")).to_be_visible()
    page.get_by_label("Reason").press("Enter")
    expect(page.get_by_text("manager no longer inherits clerk.")).to_be_visible()
    expect(page.get_by_role("searchbox", name="Search roles")).to_have_value("manager")
    assert not shop.can("bob", "edit:order")


def test_giving_a_role_for_a_week_and_meeting_a_cycle(shop, visit, page):
    visit(page, "roles/show?name=clerk", "ann")
    page.get_by_role("link", name="Give to someone").click()
    page.get_by_label("Give it to").fill("orr")
    page.get_by_role("option", name="Eve Orr").click()
    page.get_by_label("Expires").select_option("1w")
    page.get_by_role("button", name="Give role").click()
    expect(page.get_by_role("row", name="Eve Orr").first).to_contain_text("left")
    assert shop.can("eve", "edit:order")
    page.get_by_role("link", name="Inheritance").click()
    page.get_by_label("Inherit another role").fill("manager")
    page.get_by_label("Inherit another role").press("Enter")
    expect(page.get_by_text("clerk → manager → clerk")).to_be_visible()
