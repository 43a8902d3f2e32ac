"""A review from its start to its evidence, in Chromium."""

import pytest

from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.reviews import Firm

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect
expect.set_options(timeout=15_000)


def check(page):
    assert_accessible(page)
    assert_fits_phone(page)


def test_from_start_to_evidence_with_a_removal_that_leaves_access(
    make_host, tmp_path, serve, new_page
):
    firm = Firm(make_host(f"sqlite:///{tmp_path / 'firm.db'}"))
    url, admin, lea = serve(firm.app), new_page(), new_page()
    admin.goto(f"{url}/login?user=ann&next=/rbac/audit")
    admin.get_by_role("link", name="Reviews", exact=True).click()
    admin.get_by_role("link", name="Start a review").click()
    admin.get_by_label("Name", exact=True).fill("Fourth quarter")
    admin.get_by_label("Due").fill("2999-01-31")
    admin.get_by_role("button", name="Start the review").click()
    expect(admin.get_by_role("heading", name="Progress by reviewer")).to_be_visible()

    lea.goto(f"{url}/login?user=lea&next=/rbac/me")
    lea.get_by_role("link", name="My reviews 3").click()
    lea.get_by_label("Reason for the next decision").fill("No longer sells")
    lea.keyboard.press("Enter")
    check(lea)
    lea.get_by_label("Select seller of Bob Ray").focus()
    lea.keyboard.press("r")
    expect(lea.get_by_text("Bob Ray still has seller through senior").first).to_be_visible()
    expect(lea.get_by_role("row", name="muted")).to_be_focused()
    lea.keyboard.press("ArrowDown")
    lea.keyboard.press("k")
    expect(lea.get_by_role("link", name="To review 1")).to_be_visible()
    lea.get_by_label("Select all on this page").check()
    lea.get_by_role("button", name="Keep selected").click()
    expect(lea.get_by_text("Nothing waits for your review")).to_be_visible()

    admin.reload()
    expect(admin.get_by_role("img", name="2 kept, 1 removed, 0 not reviewed")).to_be_visible()
    check(admin)
    admin.get_by_role("link", name="Close the review").click()
    admin.get_by_role("button", name="Close the review").click()
    row = admin.get_by_role("row", name="No longer sells")
    expect(row).to_contain_text("Access remains")
    expect(row).to_contain_text("through senior, given to Sales")
    expect(admin.get_by_text(firm.get(1).digest)).to_be_visible()
    check(admin)
    with admin.expect_download() as download:
        admin.get_by_role("link", name="Download CSV").click()
    assert "senior given to department:sales" in download.value.path().read_text()
    admin.emulate_media(media="print")
    expect(admin.get_by_role("navigation", name="Pages")).to_be_hidden()
    expect(row).to_be_visible()
    assert (firm.can("bob", "read:order"), firm.problems()) == (True, ())


def test_the_second_half_of_a_double_click_decides_nothing(make_host, tmp_path, serve, page):
    firm = Firm(make_host(f"sqlite:///{tmp_path / 'firm.db'}"))
    firm.apply(assignments=[{"to": "user:lea", "role": "payer"}])
    firm.start("Q4")
    page.goto(f"{serve(firm.app)}/login?user=olga&next=/rbac/my-reviews")
    page.get_by_role("button", name="Remove payer from Bob Ray").click()
    expect(page.get_by_text("Removed payer from Bob Ray.").first).to_be_visible()
    page.get_by_role("button", name="Remove payer from Lea Wu").hover()
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    page.get_by_role("button", name="Keep payer for Lea Wu").click()
    expect(page.get_by_text("Kept payer for Lea Wu.").first).to_be_visible()
    assert firm.can("lea", "pay:invoice")
