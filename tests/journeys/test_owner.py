"""An administrator appoints an owner, who gives a role on a phone, which a view then honours."""

from rbac_admin import require
from tests.support.browser import PHONE, assert_accessible, assert_fits_phone
from tests.support.standalone import sign_in_browser
from tests.support.tenants import TENANTS


def test_appoint_give_and_take(standalone, serve, new_page):
    from playwright.sync_api import expect

    standalone.app.add_url_rule("/bills", "bills", require("pay:zzpay.bill")(lambda: "Bills"))
    standalone.apply(TENANTS)
    bob = standalone.client("bob")
    for user in ("ann", "lena"):
        standalone.client(user)
    address = serve(standalone.app)

    def pick(page, label, typed, option):
        page.get_by_label(label, exact=True).fill(typed)
        page.locator(f'[data-value="{option}"]').click()

    admin = new_page()
    sign_in_browser(admin, address, "ann")
    admin.goto(f"{address}/roles/show?name=zzpayer&tab=owners")
    admin.get_by_role("link", name="Appoint an owner").click()
    pick(admin, "These people", "sal", "leaders:sales")
    pick(admin, "for people in", "sal", "sales")
    admin.get_by_role("button", name="Appoint").click()
    expect(admin.get_by_text("may give zzpayer to people in Sales.")).to_be_visible()
    expect(admin.locator("code", has_text="pay:zzpay.bill")).to_be_visible()
    assert_accessible(admin)
    admin.get_by_role("button", name="Appoint").click()
    expect(admin.get_by_role("cell", name="Leaders of Sales", exact=True)).to_be_visible()
    assert bob.get("/bills").status_code == 403

    owner = new_page(viewport=PHONE)
    sign_in_browser(owner, address, "lena")
    owner.get_by_role("link", name="Give the role zzpayer").click()
    pick(owner, "Person", "ray", "bob")
    owner.get_by_role("button", name="Give role").click()
    expect(owner.get_by_text("Bob Ray now has the role zzpayer.")).to_be_visible()
    assert_accessible(owner)
    assert_fits_phone(owner)
    assert bob.get("/bills").text == "Bills"

    owner.get_by_role("button", name="Take away: zzpayer of Bob Ray").click()
    owner.get_by_role("button", name="Take away", exact=True).click()
    expect(owner.get_by_text("The role zzpayer was taken away.")).to_be_visible()
    assert bob.get("/bills").status_code == 403
