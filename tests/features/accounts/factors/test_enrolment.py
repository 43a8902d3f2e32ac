"""Adding and removing second factors: one's own, someone else's, and under a boundary."""

import base64
import hashlib
import json
import re
from functools import partial
from html import unescape

import pytest
from click.testing import CliRunner

from rbac_admin import LockoutError
from rbac_admin.cli.main import main
from rbac_admin.features.accounts import tokens
from rbac_admin.features.accounts.factors import enrolment, stored
from tests.support.second_factors import (
    OWN,
    STEP,
    Passkey,
    add_app,
    code_for,
    offered,
    recovery_codes,
    send_code,
)
from tests.support.standalone import PASSWORD, csrf_token, post, sign_in, signed_in_as

pytestmark = pytest.mark.usefixtures("wait")

SAME_PASSWORD = {"password": PASSWORD, "again": PASSWORD}


def factors(staff, user):
    with staff.app.app_context():
        return {f.kind: f.id for f in stored.factors_of(staff.installation, user)}


def set_password(client, user, **more):
    response = post(client, f"/account/of-user?user={user}", {**SAME_PASSWORD, **more})
    assert response.status_code == 303


def promote(staff, user):
    with staff.change() as change:
        change.allow(f"user:{user}", "edit:order")
    return change


def test_a_mistyped_code_keeps_the_picture_and_stores_nothing(staff):
    bob = staff.client("bob")
    key, form = offered(bob.get(OWN).text)
    refused = post(bob, OWN, {**form, "code": code_for(key, 5)})
    assert (refused.status_code, offered(refused.text)[0]) == (422, key)
    assert offered(bob.get(OWN).text)[0] != key
    for client, offer in ((staff.client("bob"), form["offer"]), (bob, "é"), (bob, "")):
        sent = {**form, "offer": offer, "code": code_for(key)}
        assert "out of date" in post(client, OWN, sent).text
    assert factors(staff, "bob") == {}


def test_a_change_ends_the_other_sessions_and_a_new_app_replaces_the_old(staff):
    bob, other = staff.client("bob"), staff.client("bob")
    old, _codes = add_app(bob)
    assert (signed_in_as(bob), signed_in_as(other)) == ("bob", None)
    new, codes = add_app(bob)
    assert codes == []
    assert send_code(staff.client("bob"), code_for(old)).status_code == 422
    assert send_code(staff.client("bob"), code_for(new)).status_code == 303


def test_changing_ones_own_needs_a_recent_sign_in(staff, wait):
    bob = staff.client("bob")
    add_app(bob)
    wait(601)
    post(bob, "/account", {"current": PASSWORD, **SAME_PASSWORD})  # It renews the session.
    assert signed_in_as(bob) == "bob"
    before, page = factors(staff, "bob"), bob.get(OWN).text
    assert "Sign in again" in page
    assert "authenticator-key" not in page
    assert post(bob, f"{OWN}/remove", {"factor": before["app"]}).status_code == 403
    assert post(bob, f"{OWN}/recovery-codes").status_code == 403
    assert post(bob, f"{OWN}/of-user", {"user": "bob"}).status_code == 403
    assert factors(staff, "bob") == before
    assert post(bob, "/sign-out", {"next": OWN}).location == f"/sign-in?next={OWN}"


def test_a_form_that_was_left_open_adds_nothing(staff, wait):
    bob = staff.client("bob")
    key, form = offered(bob.get(OWN).text)
    wait(601)
    assert post(bob, OWN, {**form, "code": code_for(key)}).status_code == 403
    assert factors(staff, "bob") == {}


def test_the_last_one_goes_with_its_recovery_codes_unless_it_is_required(make_staff):
    staff = make_staff(RBAC_REQUIRE_SECOND_FACTOR="administrators")
    ann, bob = staff.client("ann"), staff.client("bob")
    add_app(ann, STEP)
    add_app(bob)
    anns = {"factor": factors(staff, "ann")["app"]}
    post(bob, f"{OWN}/remove", anns)
    assert "You must have a" in post(ann, f"{OWN}/remove", anns, follow_redirects=True).text
    Passkey().add(ann, label="<b>Key</b>")
    assert "&lt;b&gt;Key" in ann.get(OWN).text
    assert "app" in factors(staff, "ann")
    post(ann, f"{OWN}/remove", anns)
    post(bob, f"{OWN}/remove", {"factor": factors(staff, "bob")["app"]})
    assert (set(factors(staff, "ann")), factors(staff, "bob")) == ({"passkey", "recovery"}, {})
    assert signed_in_as(bob) == "bob"
    staff.apply(assignments=[{"to": "user:bob", "role": "helpdesk"}])
    assert signed_in_as(bob) is None


def test_a_passkey_has_one_owner_and_a_user_only_so_many(staff, monkeypatch):
    monkeypatch.setattr(enrolment, "MAX_PASSKEYS", 1)
    passkey, bob = Passkey(), staff.client("bob")
    passkey.add(bob)
    assert "in use already" in passkey.add(staff.client("dan")).text
    assert "Remove one first." in Passkey().add(bob).text


def test_removing_anothers_is_guarded_like_setting_their_password(any_staff, events):
    clients = {user: any_staff.client(user) for user in ("ann", "bob", "cat", "dan")}
    for user in ("ann", "bob", "dan"):
        add_app(clients[user])
    for actor, user in (("bob", "dan"), ("cat", "dan"), ("cat", "ann"), ("ann", "ann")):
        assert post(clients[actor], f"{OWN}/of-user", {"user": user}).status_code == 403
        assert factors(any_staff, user)
    set_password(clients["ann"], "dan")
    assert factors(any_staff, "dan")
    assert "Remove second factor" in clients["cat"].get("/account/of-user?user=bob").text
    post(clients["cat"], f"{OWN}/of-user", {"user": "bob"})
    assert events(any_staff)[-1] == ("second_factor_removed", "cat", "bob")
    assert (signed_in_as(clients["bob"]), signed_in_as(any_staff.client("bob"))) == (None, "bob")


def test_a_reset_or_a_removal_of_the_user_ends_them(staff):
    for user in ("bob", "dan"):
        add_app(staff.client(user))
    set_password(staff.client("ann"), "bob", reset="y")
    with staff.change() as change:
        change.remove_user("dan")
    assert factors(staff, "bob") == factors(staff, "dan") == {}


def test_user_add_is_the_way_back_in(make_staff, tmp_path):
    staff = make_staff(RBAC_REQUIRE_SECOND_FACTOR="all")
    add_app(staff.client("ann"), STEP)
    for _ in range(5):
        send_code(staff.client("ann"), "guess")
    environment = {"RBAC_DATA_DIR": str(tmp_path / "data"), "RBAC_DATABASE_URL": None}
    run = partial(CliRunner(env=environment).invoke, main)
    assert "It has a second factor." in run(["user", "add", "ann"]).output
    assert factors(staff, "ann")
    # As a script does that sets the account up at every start.
    again = run(["user", "add", "ann", "--password-stdin"], input=PASSWORD)
    assert "It has a second factor." in again.output
    assert factors(staff, "ann")
    done = run(["user", "add", "ann", "--password-stdin"], input="pear window comet")
    assert "Its second factor is removed." in done.output
    run(["user", "add", "ann", "--password-stdin"], input=PASSWORD)
    key, _codes = add_app(staff.client("ann"), STEP)
    assert send_code(staff.client("ann"), code_for(key)).status_code == 303


@pytest.mark.parametrize("setting", ["off", "all"])
def test_a_factor_keeps_the_boundary_of_the_sign_in_that_set_it_up(
    database_url, make_staff, make_standalone, setting
):
    staff = make_staff(database_url)
    ann, cat = staff.client("ann"), staff.client("cat")
    set_password(cat, "bob")
    site = make_standalone(database_url, RBAC_REQUIRE_SECOND_FACTOR=setting)
    key, codes = add_app(site.client("bob"), STEP if setting == "all" else OWN)
    set_password(ann, "bob")  # Now only the factor goes back to cat.
    bob = site.client("bob")
    send_code(bob, code_for(key))
    assert signed_in_as(bob) == "bob"
    assert list(promote(staff, "bob").suspended) == ["bob"]
    assert signed_in_as(bob) is None
    for code in (code_for(key, 1), codes[0]):
        assert "This sign-in is suspended" in send_code(site.client("bob"), code).text
    page = ann.get("/credentials?user=bob").text
    assert "Authenticator app" in page
    post(ann, "/credentials?user=bob", {"choice": re.search(r"confirm:\w+", page)[0]})
    assert send_code(site.client("bob"), codes[0]).status_code == 303


@pytest.mark.parametrize("gain", ["edit:order", "read:order"])
def test_a_session_is_under_the_boundaries_of_both_its_credentials(any_staff, gain):
    staff = any_staff.apply(
        users=[{"id": "eve"}],
        rules=[{"to": "user:dan", "allow": ["read:rbac", "update:rbac"]}],
    )
    set_password(staff.client("cat"), "eve")
    key, _codes = add_app(staff.client("eve"))
    set_password(staff.client("dan"), "eve")
    sessions = [staff.client("eve"), staff.client("eve")]
    for ahead, eve in enumerate(sessions):
        send_code(eve, code_for(key, ahead))
        assert signed_in_as(eve) == "eve"
    staff.apply(rules=[{"to": "user:eve", "allow": gain}])  # cat has one, and dan the other.
    assert [signed_in_as(eve) for eve in sessions] == [None, None]


def test_an_administrator_whose_factors_are_suspended_is_no_way_in(staff):
    ann = staff.client("ann")
    set_password(staff.client("cat"), "bob")
    add_app(staff.client("bob"))
    set_password(ann, "bob")
    staff.apply(
        users=[{"id": "cat", "enabled": False}], assignments=[{"to": "user:bob", "role": "admin"}]
    )
    with pytest.raises(LockoutError, match="can sign in"), staff.change(actor="ann") as change:
        change.update_user("ann", enabled=False)


def test_only_a_session_that_is_in_good_standing_makes_a_token(make_staff):
    staff = make_staff(RBAC_REQUIRE_SECOND_FACTOR="administrators")
    without_factor, half_finished = staff.client("bob"), staff.client("ann")
    form = {"name": "job", "expires": "never"}
    assert post(without_factor, "/tokens", form).status_code == 200
    staff.apply(rules=[{"to": "user:bob", "allow": "read:rbac"}])
    for client in (without_factor, half_finished):
        assert post(client, "/tokens", form).location.startswith("/sign-in")
    with staff.app.app_context():
        assert tokens.count_tokens(staff.installation) == 1


def test_a_passkeys_handle_hides_the_id_and_an_older_one_still_works(make_staff):
    def handle(client):
        return re.search(r'"user": {"id": "(.+?)"', unescape(client.get(OWN).text))[1]

    staff, rekeyed = make_staff(SECRET_KEY="a" * 40), make_staff(SECRET_KEY="b" * 40)
    bob, passkey = staff.client("bob"), Passkey()
    others = [handle(staff.client("ann")), handle(rekeyed.client("bob"))]
    assert handle(bob) == handle(staff.client("bob")) not in others
    passkey.add(bob)
    client = staff.client()
    sign_in(client, "bob")
    form = passkey.sign(client)
    answer = json.loads(form["answer"])
    unsalted = base64.urlsafe_b64encode(hashlib.sha256(b"bob").digest())
    answer["response"]["userHandle"] = unsalted.decode().rstrip("=")
    post(client, STEP, {**form, "answer": json.dumps(answer)})
    assert signed_in_as(client) == "bob"


@pytest.mark.parametrize(("required", "url"), [("off", OWN), ("all", STEP)])
def test_reloading_the_recovery_codes_changes_nothing_and_says_what_holds(
    make_staff, required, url
):
    staff = make_staff(RBAC_REQUIRE_SECOND_FACTOR=required)
    bob = staff.client("bob")
    key, form = offered(bob.get(url).text)
    for address, fields in [(url, {**form, "code": code_for(key)}), (f"{OWN}/recovery-codes", {})]:
        fields["csrf_token"] = csrf_token(bob)
        shown = recovery_codes(bob.post(address, data=fields).text)
        again = bob.post(address, data=fields, follow_redirects=True)
        assert (again.status_code, again.request.path) == (200, OWN)
        assert "Recovery codes are shown only once" in again.text
    stale = {"csrf_token": fields["csrf_token"], "factor": factors(staff, "bob")["app"]}
    assert bob.post(f"{OWN}/remove", data=stale).status_code == 400
    other = staff.client("bob")
    send_code(other, shown[0])
    assert signed_in_as(other) == "bob"


def test_a_second_sign_in_tab_leads_to_where_the_first_has_got(staff):
    key, _codes = add_app(staff.client("bob"))
    client = staff.client()
    stale = {"csrf_token": csrf_token(client), "username": "ann", "password": PASSWORD}
    sign_in(client, "bob")
    assert client.post("/sign-in", data=stale).location == STEP
    send_code(client, code_for(key))
    for url in ("/sign-in", STEP):
        page = client.post(f"{url}?next=/tokens", data=stale, follow_redirects=True)
        assert page.request.path == "/tokens"
        assert "You are already signed in as bob." in page.text
    assert client.post("/sign-out", data=stale).status_code == 400
    assert staff.client().post("/sign-in", data=stale).status_code == 400
