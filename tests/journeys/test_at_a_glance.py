"""The matrix, a role's diagram and a comparison of the demo company, in Chromium."""

import pytest

from examples import demo
from rbac_admin.installation import current
from tests.support.browser import PHONE, assert_accessible, assert_fits_phone
from tests.support.standalone import PASSWORD, sign_in_browser

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect

LAPTOP = {"width": 1360, "height": 860}
# Those whose corners are on the screen, neither scrolled away nor covered.
COUNT_IN_SIGHT = """(all) => all.filter((one) => {
    const {left, top, right, bottom} = one.getBoundingClientRect();
    return [[left + 3, top + 1], [right - 3, bottom - 1]].every(
        (corner) => one.contains(document.elementFromPoint(...corner)));
}).length"""
COUNT_MARKED = """(all) =>
    all.filter((one) => getComputedStyle(one, "::before").opacity > 0).length"""


@pytest.fixture
def company(tmp_path):
    app = demo.build(tmp_path, PASSWORD)
    yield app
    with app.app_context():
        current().database.engine.dispose()


@pytest.fixture
def visit(company, serve, new_page):
    expect.set_options(timeout=15_000)
    address = serve(company)

    def go(path, **options):
        page = new_page(**{"viewport": LAPTOP, **options})
        sign_in_browser(page, address, demo.ADMINISTRATOR)
        page.goto(address + path)
        return page

    return go


def test_the_matrix_fits_a_laptop_and_shows_its_marks_only_when_they_are_wanted(visit):
    page = visit("/matrix")
    assert page.locator("[data-role]").evaluate_all(COUNT_IN_SIGHT) == 13
    assert page.locator("tr[data-key]").evaluate_all(COUNT_IN_SIGHT) >= 17
    assert page.locator(".is-resource").count() == page.locator(".rbac-matrix tbody").count()
    assert page.locator(".rbac-matrix-pagers nav").count() == 0
    assert_accessible(page)
    assert_fits_phone(page)

    marks, row = page.locator("td[data-block]"), page.locator('tr[data-key="read:shop.order"]')
    page.mouse.move(0, 0)
    assert marks.evaluate_all(COUNT_MARKED) == 0
    row.hover()
    assert marks.evaluate_all(COUNT_MARKED) == 1
    page.mouse.move(0, 0)
    page.locator("td[data-was]").first.focus()
    page.keyboard.press("ArrowUp")
    assert page.locator("td[data-block]:focus").evaluate_all(COUNT_MARKED) == 1

    phone = visit("/matrix", viewport=PHONE, has_touch=True, is_mobile=True)
    marks = phone.locator("td[data-block]")
    assert marks.evaluate_all(COUNT_MARKED) == marks.count() > 27
    marks.first.tap()
    expect(phone.locator("#matrix-count")).to_contain_text("Unsaved edits: ")
    assert phone.locator("[data-edited]").count() > 13


def test_the_diagram_keeps_any_name_in_its_box_and_is_walked_by_keyboard(company, visit):
    names = ["华东区销售与售后服务高级主管兼培训负责人" * 2, "roles/compute.instanceAdmin" * 4]
    with company.app_context(), current().change() as change:
        change.add_role(names[0], inherits=["Sales manager", "Staff"])
        change.add_role(names[1], inherits=["Seller"], enabled=False)
    page = visit("/roles/show?name=Seller&tab=links")
    boxes = page.get_by_role("group", name="The roles around Seller").get_by_role("link")
    expect(boxes).to_have_text([names[0], names[1], "Sales manager", "Trainee", "Seller", "Staff"])
    assert_accessible(page)
    assert_fits_phone(page)
    page.set_viewport_size(PHONE)
    boxes.last.scroll_into_view_if_needed()
    assert boxes.evaluate_all(COUNT_IN_SIGHT) == 6
    assert boxes.evaluate_all(
        "(all) => all.every((a) => a.scrollWidth <= a.clientWidth && a.scrollHeight <= 44)"
    )
    boxes.nth(4).focus()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("Staff")


def test_comparing_two_people_and_giving_one_the_others_role(company, visit):
    with company.app_context(), current().change() as change:
        change.remove_separation("Refunds")  # Emil's role breaks it, and would be refused.
    page = visit("/users/show?id=emil")
    page.get_by_role("link", name="Compare").click()
    expect(page.get_by_label("with", exact=True)).to_be_focused()
    page.keyboard.type("pine")
    page.get_by_role("option", name="Pablo Pine").click()
    expect(page.get_by_role("row", name="view:shop.report")).to_contain_text("Sales manager")
    page.get_by_text("Give Pablo Pine the roles of Emil Elm").click()
    assert_accessible(page)
    assert_fits_phone(page)
    page.get_by_role("button", name="Review and save").click()
    page.get_by_role("button", name="Give roles").click()
    expect(page.get_by_text("Pablo Pine was given the chosen roles of Emil Elm.")).to_be_visible()
    expect(page.get_by_role("link", name="Only Emil Elm 0")).to_be_visible()

    page.get_by_role("link", name="Sales manager").first.click()
    page.get_by_role("link", name="Compare").click()
    page.get_by_label("with", exact=True).fill("Trainee")
    expect(page.get_by_role("row", name="read:shop.customer")).to_contain_text("Denied")
    assert_accessible(page)
    assert_fits_phone(page)
