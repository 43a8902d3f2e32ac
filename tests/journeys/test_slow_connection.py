"""Double clicks, Back and slow answers, in Chromium, inside the example host."""

import pytest

from tests.support.browser import assert_accessible
from tests.support.databases import KINDS, scratch_database
from tests.support.portal import PASSWORD, changing, order_ids, signed_in

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect
expect.set_options(timeout=15_000)


@pytest.fixture
def url(tmp_path):
    """PostgreSQL where there is a server. The other browser tests in a host run on SQLite."""
    with scratch_database("postgres" if "postgres" in KINDS else "sqlite", tmp_path) as url:
        yield url


@pytest.fixture
def host(url, make_portal):
    return make_portal(url)


@pytest.fixture
def root(host, serve, page):
    address = serve(host)
    page.request.post(f"{address}/sign-in", form={"username": "admin", "password": PASSWORD})
    return f"{address}/rbac"


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def test_an_impatient_administrator(host, root, page):
    posts = []
    page.on("request", lambda request: request.method == "POST" and posts.append(request.url))
    seller = signed_in(host, "seller")
    orders = order_ids(seller)
    with changing(host) as change:
        change.deny("user:seller", "read:order")

    # A lasting ban is cut to an hour only once that has been said.
    page.goto(f"{root}/users/show?id=seller&q=read:order")
    button(page, "Allow or deny read:order for a while").click()
    button(page.get_by_role("group", name="Deny for"), "1 hour").click()
    expect(page.get_by_text("the old one does not come back")).to_be_visible()
    assert_accessible(page)
    posts.clear()
    button(page, "Save changes").dblclick()
    expect(page.get_by_text("Saved a deny of read:order until")).to_be_visible()
    assert len(posts) == 1
    button(page.get_by_role("row", name="read:order"), "Inherit").click()
    expect(page.get_by_text("The override of read:order was removed.")).to_be_visible()
    assert order_ids(seller) == orders

    # Back, after a save in the matrix, shows the matrix.
    page.goto(f"{root}/matrix?roles=staff&q=portal")
    page.locator("td[data-was]").first.click()
    button(page, "Review and save").click()
    button(page, "Save changes").click()
    expect(page.get_by_text("1 cell was saved.")).to_be_visible()
    page.go_back()
    expect(page.get_by_role("heading", name="Matrix")).to_be_visible()
    expect(page.locator("#matrix-count")).to_be_hidden()

    # The editor's redraw arrives in the middle of a number.
    page.goto(f"{root}/scopes/new?resource=order")
    held = []
    page.route("**/scopes/new*", lambda route: held.append(route))
    with page.expect_request("**/scopes/new*"):
        page.get_by_label("whose").select_option("region")
    values = page.locator("#condition-values")
    values.press_sequentially("10")
    held[0].continue_()
    page.wait_for_selector('#condition-values[data-options*="region"]')
    page.keyboard.type("42")
    expect(values).to_have_value("1042")
