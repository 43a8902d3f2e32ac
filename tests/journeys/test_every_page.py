"""Every page that links lead to in the demo company, in Chromium.

Pages that appear only after a form is sent are checked in the journey that sends it.
"""

from datetime import timedelta

import pytest

from examples import demo
from rbac_admin import Denied
from rbac_admin.features.accounts.passwords import set_password
from rbac_admin.installation import current
from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.crawl import crawl
from tests.support.standalone import PASSWORD, sign_in, sign_in_browser

# Parts of the crawl, which can run side by side.
PARTS = 4
UNLINKED = ["/search?q=order"]
DELEGATED = "/roles/show?name=Releaser&tab=owners"
NOT_REACHED = {
    # Pieces of pages. Downloads are known by the dot in their path.
    *("static", "search.pick", "search.suggest", "objects.suggest", "resources.values"),
    *("departments.children", "jobs.progress", "managed.people", "managed.pick"),
    *("managed.domains", "tenant.pick"),
    # A host's page frames it. In tests/nesting/test_nested_pages.py.
    "share.index",
    # In test_new_user.py, and in tests/features/people_import/test_page.py.
    *("first_run.index", "signin.index", "transfer.review"),
    # In tests/features/accounts/factors/test_in_browser.py.
    "second_step.index",
}


@pytest.fixture(scope="module")
def company(tmp_path_factory):
    app = demo.build(tmp_path_factory.mktemp("demo"), PASSWORD)
    with app.app_context(), current().change() as change:
        # Enough of each that the page with the whole list is linked.
        condition = {"resource": "app", "in": [f"app-{number}" for number in range(12)]}
        change.add_scope("All apps", match=[condition])
        for number in range(7):
            change.add_permission(f"use:thing{number}")
        change.add_owner(f"user:{demo.ADMINISTRATOR}", system="deploy")
        change.add_eligible("department:engineering", "Releaser")
        change.add_separation("Things", permissions=["use:thing0", "use:thing1"])
        change.add_eligible("signed-in", "Releaser")
    with app.app_context():
        for user in (demo.ADMINISTRATOR, "eva"):
            app.extensions["rbac"].requests.create(
                user,
                "Releaser",
                reason="The Friday release",
                duration=timedelta(hours=1),
                domain="app:app-1",
            )
    with app.app_context():
        app.extensions["rbac"].reviews.start("Everything")
        app.extensions["rbac"].shadow(True, "eva", "use:thing0")
        with pytest.raises(Denied):
            app.extensions["rbac"].ensure("eva", "use:thing0", domain="app:app-1", obj=7)
    yield app
    with app.app_context():
        current().database.engine.dispose()


@pytest.fixture(scope="module")
def pages(company):
    client = company.test_client()
    sign_in(client, demo.ADMINISTRATOR)
    return crawl(client, "/", DELEGATED, *UNLINKED)


@pytest.mark.slow
def test_the_crawl_reaches_every_page(company, pages):
    routes = (rule for rule in company.url_map.iter_rules() if "GET" in rule.methods)
    ours = {r.endpoint for r in routes if r.endpoint.startswith("rbac.") and "." not in r.rule}
    missed = ours - {endpoint for endpoint, *_choices in pages}
    assert {endpoint.removeprefix("rbac.") for endpoint in missed} == NOT_REACHED


@pytest.mark.parametrize("part", range(PARTS))
def test_each_is_accessible_fits_a_phone_and_logs_no_error(company, pages, part, serve, page):
    address = serve(company)
    sign_in_browser(page, address, demo.ADMINISTRATOR)
    for _kind, url in sorted(pages.items())[part::PARTS]:
        assert page.goto(address + url).ok
        page.evaluate("document.querySelectorAll('details').forEach((one) => (one.open = true))")
        assert page.locator("#rbac-side [aria-current]").count() == (url not in UNLINKED), url
        assert_accessible(page)
        assert_fits_phone(page)


@pytest.mark.parametrize(("user", "url"), [("reader", "/matrix"), ("newcomer", "/me")])
def test_so_are_the_pages_of_those_who_may_not_edit(company, user, url, serve, page):
    with company.app_context():
        with current().change() as change:
            change.add_user(user)
            if user == "reader":
                change.allow("user:reader", "read:rbac")
        set_password(current(), user, PASSWORD)
    address = serve(company)
    sign_in_browser(page, address, user)
    assert page.goto(address + url).ok
    assert_accessible(page)
    assert_fits_phone(page)
