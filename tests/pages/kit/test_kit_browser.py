"""The kit in Chromium."""

import re

import pytest

from tests.support.browser import PHONE, assert_accessible, assert_fits_phone
from tests.support.kit import sample_host

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect


@pytest.fixture
def start(make_host, monkeypatch, serve):
    return serve(sample_host(make_host, monkeypatch).app) + "/login?user=ann&next=/rbac/sample"


@pytest.fixture
def page(page, start):
    page.goto(start)
    return page


def test_pages_are_accessible_and_fit_a_phone(page, expected_errors):
    expected_errors.append("status of (404|503)")
    sample = page.url
    for path in ("sample", "search?q=e", "nowhere", "sample/fail/503"):
        page.goto(sample.removesuffix("sample") + path)
        assert_accessible(page)
        assert_fits_phone(page)


def test_the_phone_layout_is_accessible(page):
    page.set_viewport_size(PHONE)
    assert_accessible(page)


def test_live_search_keeps_the_focus_and_the_address(page):
    box = page.get_by_role("searchbox", name="Search roles")
    box.press_sequentially("cle")
    expect(page.locator("#results tbody tr")).to_have_count(1)
    expect(box).to_be_focused()
    expect(page).to_have_url(re.compile("q=cle"))
    box.fill("")
    page.get_by_role("link", name="Next").click()
    expect(page.locator("#results")).to_contain_text("6–7 of 7")
    page.go_back()
    expect(page.locator("#results")).to_contain_text("1–5 of 7")


def test_a_form_is_filled_refused_previewed_and_saved(page):
    page.get_by_label("People").fill("ray")
    expect(page.get_by_role("option", name="Bob Ray")).to_be_visible()
    page.keyboard.press("ArrowDown")
    assert_accessible(page)
    page.keyboard.press("Enter")
    role = page.get_by_label("Role", exact=True)
    role.fill("viewr")
    role.press("Enter")
    expect(role).to_have_attribute("aria-invalid", "true")
    expect(role).to_be_focused()
    expect(page.get_by_role("checkbox", name="Bob Ray")).to_be_checked()
    assert_accessible(page)

    role.fill("view")
    page.get_by_role("option", name="viewer").click()
    page.get_by_label("Expires").select_option("custom")
    page.get_by_label("Date and time in UTC").fill("2999-05-01T17:00")
    page.get_by_label("Preview first").check()
    page.get_by_role("button", name="Give", exact=True).click()
    expect(page.get_by_role("heading", name="Give the role?")).to_be_focused()
    expect(page.locator("main")).to_contain_text("until May 1, 2999, 17:00 UTC")
    expect(page.locator("main").get_by_text("Bob Ray").first).to_be_visible()
    assert_accessible(page)
    page.get_by_role("button", name="Give it").click()
    expect(page.locator("#rbac-notices")).to_contain_text("Given.")


def test_a_quick_save_keeps_the_scroll_and_shows_its_message(page):
    page.set_viewport_size({"width": 1280, "height": 500})
    page.get_by_label("People").fill("bob")
    page.get_by_label("Role", exact=True).fill("viewer")
    page.keyboard.press("Tab")
    page.get_by_role("button", name="Give", exact=True).click()
    expect(page.get_by_text("Given.")).to_be_in_viewport()
    expect(page.get_by_role("button", name="Give", exact=True)).to_be_focused()
    assert page.evaluate("scrollY") > 300


def test_a_save_that_leads_elsewhere_loads_that_page(page):
    page.get_by_role("link", name="Next").click()
    page.get_by_role("button", name="Actions for spare").click()
    page.get_by_role("button", name="Delete spare").click()
    expect(page).to_have_url(re.compile("deleted=1"))
    expect(page.locator("#rbac-notices")).to_contain_text("Deleted.")


def test_a_failed_request_is_shown(page, expected_errors):
    expected_errors += ["status of 409", "ERR_INTERNET_DISCONNECTED", "Failed to fetch"]
    page.get_by_role("button", name="Fail").click()
    expect(page.get_by_role("alert")).to_contain_text("It <went> wrong.")
    expect(page.get_by_role("heading", name="Sample")).to_be_visible()
    page.context.set_offline(True)
    page.get_by_role("button", name="Fail").click()
    expect(page.get_by_role("alert")).to_contain_text("did not answer")


def test_the_tree_works_by_keyboard(page):
    def toggle(name):
        return page.get_by_role("button", name=f"Beneath {name}")

    toggle("manager").press("ArrowRight")
    expect(toggle("clerk")).to_be_visible()
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Space")
    expect(toggle("clerk")).to_have_attribute("aria-expanded", "true")
    assert_accessible(page)
    for key in ("End", "ArrowLeft", "ArrowLeft"):
        page.keyboard.press(key)
    expect(toggle("manager")).to_be_focused()
    expect(toggle("clerk")).to_be_hidden()


def test_a_slash_opens_the_search_box(page):
    page.keyboard.press("/")
    page.keyboard.type("order")
    expect(page.get_by_role("option", name="read:order")).to_be_visible()
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile(r"/search\?q=order$"))


def test_the_theme_switch_beats_the_device(page):
    page.get_by_role("button", name="Theme and language").click()
    assert_accessible(page)
    page.get_by_role("button", name="Dark").click()
    expect(page.locator("html")).to_have_css("color-scheme", "dark")


def test_forms_work_without_scripts(new_page, start):
    page = new_page(java_script_enabled=False)
    page.goto(start)
    page.get_by_label("Search roles").last.fill("view")
    page.get_by_role("button", name="Search").click()
    expect(page.locator("#results tbody tr")).to_have_count(1)
    page.get_by_label("People").fill("bob")
    page.get_by_label("Role", exact=True).fill("viewer")
    page.get_by_role("button", name="Give", exact=True).click()
    expect(page.locator("#rbac-notices")).to_contain_text("Given.")
    expect(page).to_have_url(re.compile("q=view"))
