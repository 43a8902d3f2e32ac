"""Enrolling and signing in, in Chromium, with a code and with its virtual authenticator."""

import threading

from flask import request

from rbac_admin import public
from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.second_factors import code_for
from tests.support.standalone import PASSWORD, sign_in_browser


def look(page, name):
    page.get_by_role("heading", name=name, exact=True).first.wait_for()
    page.wait_for_load_state()
    assert_accessible(page)
    assert_fits_phone(page)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def give_password(page, url, user):
    page.context.clear_cookies()
    page.goto(f"{url}/account")
    page.get_by_label("Sign-in name").fill(user)
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Sign in")


def test_with_a_code(make_staff, serve, page):
    url = serve(make_staff(RBAC_REQUIRE_SECOND_FACTOR="all").add_account("bob").app)
    give_password(page, url, "bob")
    look(page, "Set up a second factor")
    assert "open the site at localhost" in page.inner_text("main")
    assert page.get_by_alt_text("QR code").evaluate("picture => picture.naturalWidth") > 100
    key = page.inner_text("#authenticator-key")
    page.get_by_label("Code from the app").fill(code_for(key))
    press(page, "Use this app")
    look(page, "Save your recovery codes")
    assert len(page.inner_text("#recovery-codes").splitlines()) == 10
    page.get_by_role("link", name="I have saved them").click()
    look(page, "My account")

    give_password(page, url, "bob")
    page.get_by_label("Code").fill(code_for(key, 1))
    press(page, "Continue")
    page.wait_for_url(f"{url}/account")


def test_with_a_passkey(staff, serve, page):
    url = serve(staff.add_account("bob").app).replace("127.0.0.1", "localhost")
    devtools = page.context.new_cdp_session(page)
    devtools.send("WebAuthn.enable")
    options = {"protocol": "ctap2", "transport": "internal", "hasResidentKey": True}
    options |= {"hasUserVerification": True, "isUserVerified": True}
    device = devtools.send("WebAuthn.addVirtualAuthenticator", {"options": options})
    sign_in_browser(page, url, "bob")
    page.goto(f"{url}/account")
    page.get_by_role("link", name="Set up").click()
    page.get_by_label("Name of the passkey").fill("Work laptop")
    page.wait_for_load_state()
    press(page, "Add a passkey")
    page.get_by_role("link", name="I have saved them").click()
    page.get_by_text("Passkey · Work laptop").wait_for()
    look(page, "Second factor")

    give_password(page, url, "bob")
    look(page, "Confirm that it is you")
    press(page, "Use a passkey")
    page.wait_for_url(f"{url}/account")

    devtools.send("WebAuthn.clearCredentials", device)
    give_password(page, url, "bob")
    page.wait_for_url(lambda url: "/second-factor" in url)
    press(page, "Use a passkey")
    page.get_by_text("The browser gave no passkey.").wait_for()


def test_a_double_click_still_shows_the_recovery_codes(staff, serve, page):
    posts, clicked = [], threading.Event()

    @staff.app.after_request
    def answer_after_both_clicks(response):
        if request.method == "POST" and "second-factor" in request.path:
            posts.append(request.path)
            clicked.wait(30)
        return response

    def click_twice(name):
        clicked.clear()
        page.wait_for_load_state()
        page.get_by_role("button", name=name).evaluate(
            """button => void (async () => {
                button.click();
                await new Promise(done => setTimeout(done, 200));
                button.click();
                await fetch("/clicked", { keepalive: true });
            })()"""
        )
        page.get_by_role("link", name="I have saved them").click()

    staff.app.add_url_rule("/clicked", "clicked", public(lambda: clicked.set() or ""))
    url = serve(staff.add_account("bob").app)
    sign_in_browser(page, url, "bob")
    page.goto(f"{url}/account/second-factor")
    page.get_by_label("Code from the app").fill(code_for(page.inner_text("#authenticator-key")))
    click_twice("Use this app")
    click_twice("Make new codes")
    look(page, "Second factor")
    assert len(posts) == 2
