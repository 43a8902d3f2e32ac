"""Journeys through these pages in Chromium."""

import pytest

from tests.support.browser import assert_accessible, assert_fits_phone

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect
expect.set_options(timeout=15_000)


@pytest.fixture
def office(make_office, tmp_path):
    return make_office(f"sqlite:///{tmp_path / 'office.db'}")


@pytest.fixture
def root(office, serve, page):
    url = serve(office.app)
    page.goto(f"{url}/login?user=ann")
    return f"{url}/rbac"


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def test_mute_someone_for_a_day_learn_why_and_undo_it(office, root, page):
    page.get_by_label("Search users, roles and permissions").fill("bob")
    page.get_by_role("option", name="Bob Ray").click()
    button(page, "Allow or deny post:comment for a while").click()
    assert_accessible(page)
    button(page.get_by_role("group", name="Deny for"), "1 day").click()
    row = page.get_by_role("row", name="post:comment")
    expect(button(row, "Deny")).to_have_attribute("aria-pressed", "true")
    expect(row).to_contain_text("left")
    assert not office.can("bob", "post:comment")

    row.get_by_role("link", name="Why?").click()
    expect(page.get_by_role("heading", name="Denied")).to_be_visible()
    expect(page.get_by_text("The user's own deny wins.")).to_be_visible()
    assert_accessible(page)
    assert_fits_phone(page)
    page.get_by_label("User", exact=True).fill("seller")
    button(page, "Check").click()
    expect(page.get_by_role("heading", name="Allowed")).to_be_visible()
    assert "user=seller" in page.url

    page.get_by_role("link", name="Audit log").click()
    button(page, "Undo change 2").click()
    expect(page.get_by_text("1 person gains 1 permission")).to_be_visible()
    assert not office.can("bob", "post:comment")
    button(page, "Undo the change").click()
    expect(page.get_by_text("Change 2 was undone.")).to_be_visible()
    assert office.can("bob", "post:comment")


def test_give_a_role_until_a_day_then_see_who_did_and_undo_it(office, root, page):
    search = page.get_by_label("Search users, roles and permissions")
    search.fill("bob")
    page.get_by_role("option", name="Bob Ray").click()
    form = page.locator("form", has=button(page, "Give role"))
    form.get_by_label("Role", exact=True).fill("clerk")
    form.get_by_label("Expires").select_option("custom")
    moment = form.get_by_label("Date and time in UTC")
    moment.fill("2099-01-02" + moment.input_value()[10:])
    button(form, "Give role").click()
    expect(page.get_by_role("row", name="clerk").first).to_contain_text("Jan 2, 2099, 23:59")
    assert office.can("bob", "delete:order")

    search.fill("clerk")
    page.get_by_role("option", name="clerk").click()
    page.get_by_role("link", name="History").click()
    newest = page.locator(".rbac-entry").first
    expect(newest).to_contain_text("Gave role clerk to user Bob Ray")
    newest.get_by_role("button", name="Undo").click()
    button(page, "Undo the change").click()
    expect(page.get_by_text("was undone.")).to_be_visible()
    assert not office.can("bob", "delete:order")


def test_the_toggle_keeps_the_search_and_the_focus(office, root, page):
    page.goto(f"{root}/users/show?id=bob")
    page.get_by_role("searchbox", name="Find any permission").fill("throw")
    allow = button(page.get_by_role("row", name="delete:order"), "Allow")
    allow.press("Space")
    expect(allow).to_have_attribute("aria-pressed", "true")
    expect(allow).to_be_focused()
    expect(page.get_by_role("searchbox", name="Find any permission")).to_have_value("throw")
    assert office.can("bob", "delete:order")


def test_the_last_administrator_cannot_switch_themselves_off(office, root, page):
    with office.change() as change:
        change.remove_user("help")
    page.goto(f"{root}/users/show?id=ann")
    page.get_by_role("switch", name="root is active").click()
    expect(page.get_by_text("nobody could administer access")).to_be_visible()
    expect(page.get_by_role("switch", name="root is active")).to_be_checked()
    assert office.can("ann", "update:rbac")


def test_a_department_opens_by_keyboard(root, page):
    page.goto(f"{root}/departments")
    button(page, "Beneath Sales").press("ArrowRight")
    expect(page.get_by_role("link", name="Sales North")).to_be_visible()


def test_a_picker_names_the_id_that_it_holds(root, page):
    page.goto(f"{root}/departments/move?id=21")
    name = page.locator(".rbac-picked")
    expect(name).to_have_text("Sales")
    page.get_by_label("Inside").fill("eng")
    expect(name).to_be_hidden()
    page.get_by_role("option", name="Engineering").click()
    expect(page.get_by_label("Inside")).to_have_value("10")
    expect(name).to_have_text("Engineering")


def test_an_open_menu_follows_its_button(root, page):
    button(page, "Theme and language").click()
    page.set_viewport_size({"width": 700, "height": 900})
    expect(page.locator(".rbac-menu:popover-open")).to_be_in_viewport(ratio=1)
