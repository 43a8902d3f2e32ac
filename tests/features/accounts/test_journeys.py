"""The account pages in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from rbac_admin.features.accounts import first_run
from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.sign_in_services import PROVIDER_WARNINGS
from tests.support.standalone import PASSWORD, sign_in_browser


def click(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def check_page(page):
    assert_accessible(page)
    assert_fits_phone(page)


def test_from_the_first_run_to_a_working_token(standalone, serve, page):
    url = serve(standalone.app)
    with standalone.app.app_context():
        page.goto(first_run.link(standalone.installation, url))
    page.get_by_label("Sign-in name").fill("ann")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_label("Type it again").fill(PASSWORD)
    page.get_by_label("DevOps team").check()
    click(page, "Create administrator")
    expect(page.get_by_role("heading", name="Overview")).to_be_visible()

    click(page, "API tokens", "link")
    click(page, "Everyone's", "link")
    page.get_by_label("Id", exact=True).fill("billing")
    click(page, "Add service account")
    click(page, "Save changes")
    expect(page.get_by_role("heading", name="API tokens of billing")).to_be_visible()
    page.get_by_label("Name", exact=True).fill("Production")
    click(page, "Create token")
    bearer = {"Authorization": f"Bearer {page.locator('#new-token').inner_text()}"}
    check_page(page)

    def ask():
        question = {"user": "User4", "permission": "read:devops"}
        return standalone.client().post("/api/v1/check", json=question, headers=bearer)

    assert ask().json["allowed"]
    click(page, "Revoke Production")
    expect(page.get_by_text("No tokens yet")).to_be_visible()
    assert ask().status_code == 401


@pytest.mark.filterwarnings(PROVIDER_WARNINGS)
@pytest.mark.parametrize("name", ["oidc", "wechat", "wechat-app"])
def test_an_outside_sign_in(name, make_staff, wechat, openid, serve, new_page):
    staff = make_staff(**wechat.config, **openid.config).add_account("bob")
    url, label = serve(staff.app), "Acme ID" if name == "oidc" else "WeChat"
    # In WeChat's own browser it also runs without scripts, as every form must.
    in_app = {"user_agent": "MicroMessenger/8.0", "java_script_enabled": False}
    page = new_page(**in_app if name == "wechat-app" else {})
    returns = []
    page.on("request", lambda sent: "/callback" in sent.url and returns.append(sent.url))

    def consent():
        page.locator("[name=person], input[name=sub]").fill("li")
        click(page, "Authorize" if name == "oidc" else "Allow")

    def sign_out():
        click(page, "Signed in as Bob Ray")
        click(page, "Sign out")
        expect(page.get_by_text("You are signed out.")).to_be_visible()

    def refused(message):
        expect(page.get_by_text(message)).to_be_visible()
        page.goto(f"{url}/account")
        expect(page.get_by_role("heading", name="Sign in")).to_be_visible()

    def start():
        click(page, label, "link")
        page.wait_for_url(re.compile("state="))
        return re.search(r"state=\w+", page.url)[0]

    sign_in_browser(page, url, "bob")
    page.goto(f"{url}/account")
    click(page, f"Link {label}")
    consent()
    expect(page.get_by_text(f"You can now sign in with {label}.")).to_be_visible()
    if name == "oidc":
        check_page(page)
    sign_out()
    if name == "oidc":
        check_page(page)
    start()
    consent()
    expect(page.get_by_role("heading", name="My access")).to_be_visible()
    if name == "wechat-app":
        return  # What follows is the same as by QR code.
    sign_out()

    used = returns[-1]
    page.goto(re.sub(r"state=\w+", start(), used))
    refused("did not accept that sign-in")

    state = start()
    page.goto(page.url.replace(state, "state=wrong"))
    consent()
    refused("not started in this browser")

    with staff.change() as change:
        change.update_user("bob", enabled=False)
    start()
    consent()
    refused("Your account is disabled.")


def test_promoting_someone_whom_the_help_desk_gave_a_token(staff, serve, page):
    staff.add_account("ann").token("bob", name="Reports", actor="cat")
    url = serve(staff.app)
    sign_in_browser(page, url, "ann")
    page.goto(f"{url}/assignments/new?holder=user:bob&role=admin")
    click(page, "Give role")
    expect(page.get_by_label("Leave them suspended")).to_be_checked()
    assert_accessible(page)
    assert_fits_phone(page)
    click(page, "Give role")
    page.get_by_role("link", name="Confirm or reset them").click()
    expect(page.get_by_text("API token: Reports")).to_be_visible()
    assert_accessible(page)
    assert_fits_phone(page)
    page.get_by_role("button", name="Confirm credentials").click()
    expect(page.get_by_text("Nothing to confirm")).to_be_visible()
