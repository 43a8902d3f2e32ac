import pytest

from tests.support.access_requests import POLICY
from tests.support.browser import assert_accessible, assert_fits_phone


def test_from_a_403_to_the_page_and_back_at_the_expiry(
    host, serve, new_page, expected_errors, advance
):
    expect = pytest.importorskip("playwright.sync_api").expect
    expected_errors.append("status of 403")
    host.apply(POLICY).apply(rules=[{"to": "role:releaser", "allow": "read:rbac"}])
    address, bob, olga = serve(host.app), new_page(), new_page()

    def check(page):
        assert_accessible(page)
        assert_fits_phone(page)

    assert bob.goto(f"{address}/login?user=bob&next=/rbac/roles").status == 403
    bob.get_by_role("link", name="Ask for access").click()
    bob.get_by_label("Why do you need it?").fill("The Friday release")
    bob.get_by_label("For how long").select_option("1h")
    check(bob)
    bob.get_by_role("button", name="Send the request").click()
    expect(bob.get_by_text("Your request is waiting")).to_be_visible()
    check(bob)

    olga.goto(f"{address}/login?user=olga&next=/rbac/me")
    olga.get_by_role("link", name="My tasks 1").click()
    check(olga)
    olga.get_by_role("link", name="Decide request 1").click()
    olga.get_by_label("Reason").press("Enter")
    check(olga)
    olga.get_by_role("button", name="Approve").click()
    expect(olga.get_by_text("The request was approved.").first).to_be_visible()

    bob.wait_for_url(f"{address}/rbac/roles")
    expect(bob.get_by_role("heading", name="Roles", exact=True)).to_be_visible()
    advance(3600)
    assert bob.reload().status == 403
    expect(bob.get_by_role("link", name="Ask for access")).to_be_visible()
