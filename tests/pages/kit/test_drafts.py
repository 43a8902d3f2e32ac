"""Typed text survives signing in again, and the override's reason, in Chromium."""

import pytest

from tests.support.standalone import PASSWORD, sign_in_browser

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect
BACK = "What you typed is back in the form."


@pytest.fixture
def site(make_standalone, serve, page, expected_errors):
    expected_errors.append("status of 40[01]")
    app = make_standalone().add_account("ann", superuser=True).add_account("bob", superuser=True)
    app.apply(roles=[{"name": "clerk"}], users=[{"id": "cy", "name": "Cy Diaz"}])
    address = serve(app.app)
    sign_in_browser(page, address, "ann")
    return address


def end_session(page):
    (name,) = (one["name"] for one in page.context.cookies() if "session" in one["name"])
    page.context.clear_cookies(name=name)


def type_a_group(page, site):
    page.goto(f"{site}/groups/new")
    page.get_by_label("Name", exact=True).fill("Basics")
    page.get_by_label("Reason").fill("For the new shop")


@pytest.mark.parametrize("sent_by", ["htmx", "browser"])
def test_it_comes_back_once_and_not_after_it_is_saved(site, page, sent_by):
    type_a_group(page, site)
    if sent_by == "browser":
        page.evaluate("document.addEventListener('submit', (e) => e.stopPropagation(), true)")
    end_session(page)
    with page.expect_response(lambda response: response.request.method == "POST"):
        page.get_by_role("button", name="Create group").click()
    page.wait_for_load_state()
    sign_in_browser(page, site, "ann")
    page.goto(f"{site}/groups/new")
    expect(page.get_by_text(BACK)).to_be_visible()
    expect(page.get_by_label("Reason")).to_have_value("For the new shop")
    page.get_by_role("button", name="Create group").click()
    expect(page.get_by_role("heading", name="Basics")).to_be_visible()
    page.goto(f"{site}/groups/new")
    expect(page.get_by_label("Reason")).to_have_value("")


def test_someone_else_does_not_get_it(site, page):
    type_a_group(page, site)
    end_session(page)
    with page.expect_response(lambda response: response.request.method == "POST"):
        page.get_by_role("button", name="Create group").click()
    sign_in_browser(page, site, "bob")
    page.goto(f"{site}/groups/new")
    expect(page.get_by_label("Reason")).to_have_value("")
    assert page.evaluate("sessionStorage.length") == 0


def test_a_password_is_never_kept(site, page):
    page.goto(f"{site}/account")
    page.get_by_label("New password", exact=True).fill("a long new secret")
    assert page.evaluate("sessionStorage.length") == 0


def test_a_picker_that_finds_the_session_over_loses_nothing(site, page):
    page.goto(f"{site}/assignments/new")
    page.get_by_label("Reason").fill("Month end")
    page.locator("[data-many]").fill("diaz")
    page.get_by_role("option", name="Cy Diaz").click()
    end_session(page)
    page.locator("input[name=role]").fill("cle")
    page.get_by_label("Sign-in name").fill("ann")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in", exact=True).click()
    expect(page.get_by_label("Reason")).to_have_value("Month end")
    expect(page.get_by_role("checkbox", name="Cy Diaz")).to_be_checked()


def test_in_a_host_an_override_keeps_its_reason(
    make_office, tmp_path, serve, page, expected_errors
):
    expected_errors.append("status of 40[01]")
    office = make_office(f"sqlite:///{tmp_path / 'office.db'}")
    address = serve(office.app)

    def open_bob():
        page.goto(f"{address}/login?user=ann")
        page.goto(f"{address}/rbac/users/show?id=bob&q=post:comment")

    open_bob()
    page.get_by_role("button", name="Allow or deny post:comment for a while").click()
    reason = page.get_by_label("Why post:comment is overridden")
    reason.fill("Kept posting adverts")
    reason.press("Enter")
    end_session(page)
    deny = page.get_by_role("button", name="Deny", exact=True)
    with page.expect_response(lambda response: response.request.method == "POST"):
        deny.click()
    open_bob()
    expect(reason).to_have_value("Kept posting adverts")
    deny.click()
    expect(page.locator("#rbac-notices")).to_contain_text("Saved a deny")
    assert "Kept posting adverts" in office.open("/audit")
