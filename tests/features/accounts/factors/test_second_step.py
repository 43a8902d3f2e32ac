"""Signing in with a second factor, and who must have one."""

import logging
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from rbac_admin import SetupError
from rbac_admin.features.accounts import first_run
from rbac_admin.features.accounts.factors import requirement
from tests.features.accounts.test_providers import consent, link
from tests.features.directory.ldap.conftest import make_server, server  # noqa: F401
from tests.support.directory import LdapSite
from tests.support.hosts import ROOT
from tests.support.routes import PUBLIC, path_of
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
from tests.support.sign_in_services import PROVIDER_WARNINGS
from tests.support.standalone import PASSWORD, post, sign_in, signed_in_as

pytestmark = [pytest.mark.filterwarnings(PROVIDER_WARNINGS), pytest.mark.usefixtures("wait")]

ALL = {"RBAC_REQUIRE_SECOND_FACTOR": "all"}
ADMINISTRATORS = {"RBAC_REQUIRE_SECOND_FACTOR": "administrators"}


def test_a_code_finishes_the_sign_in_and_works_once(any_staff, events):
    key, _codes = add_app(any_staff.client("bob"))
    client = any_staff.client()
    step = sign_in(client, "bob", url="/sign-in?next=/tokens").location
    assert step == f"{STEP}?next=/tokens"
    assert [kind for kind, *_rest in events(any_staff)][-1] == "second_factor_asked"
    assert "used already" in send_code(client, code_for(key, -1)).text  # It set the app up.
    assert "That code is wrong." in send_code(client, code_for(key, 2)).text
    code = code_for(key)
    assert send_code(client, f" {code[:3]} {code[3:]}", step).location == "/tokens"
    assert signed_in_as(client) == "bob"
    assert events(any_staff)[-1] == ("signed_in", "bob", "password")
    again = any_staff.client("bob")
    assert "used already" in send_code(again, code).text
    wide = "".join(chr(ord(digit) + 0xFEE0) for digit in code_for(key, 1))
    assert send_code(again, wide).status_code == 303


def test_of_those_who_send_one_code_at_once_one_gets_in(any_staff):
    key, _codes = add_app(any_staff.client("bob"))
    clients = [any_staff.client("bob") for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda client: send_code(client, code_for(key)), clients))
    assert [signed_in_as(client) for client in clients].count("bob") == 1


def test_a_recovery_code_works_once_and_for_its_own_user(staff):
    _key, codes = add_app(staff.client("bob"))
    add_app(staff.client("dan"))
    assert len(set(codes)) == 10
    assert send_code(staff.client("dan"), codes[0]).status_code == 422
    client = staff.client("bob")
    send_code(client, codes[0].upper())
    assert "You have 9 recovery codes left." in client.get("/account").text
    assert send_code(staff.client("bob"), codes[0]).status_code == 422
    new = recovery_codes(post(client, f"{OWN}/recovery-codes").text)
    assert send_code(staff.client("bob"), codes[1]).status_code == 422
    assert send_code(staff.client("bob"), new[1]).status_code == 303


def test_guesses_are_throttled_though_the_password_is_right_each_time(staff, make_standalone, wait):
    key, _codes = add_app(staff.client("bob"))
    for guess in ("000000x", "x" * 100_000, "٠٠٠٠٠٠", "<b>", "aaaa-aaaa-aaaa-aaaa"):
        assert send_code(staff.client("bob"), guess).status_code == 422
    blocked = send_code(make_standalone().client("bob"), code_for(key))
    assert (blocked.status_code, blocked.headers["Retry-After"]) == (429, "900")
    wait(901)
    assert send_code(staff.client("bob"), code_for(key)).status_code == 303


@pytest.mark.parametrize("has_one", [True, False])
def test_a_half_finished_sign_in_opens_nothing(make_staff, has_one):
    staff = make_staff(**ALL, WTF_CSRF_ENABLED=False)
    if has_one:
        add_app(staff.client("ann"), STEP)
    client = staff.client("ann")
    assert client.get(STEP).status_code == 200
    rules = [rule for rule in staff.app.url_map.iter_rules() if rule.endpoint not in PUBLIC]
    assert len(rules) > 50
    for rule in rules:
        for method in rule.methods - {"OPTIONS", "HEAD"}:
            response = client.open(path_of(rule.rule), method=method)
            assert response.status_code == 401 or response.location.startswith("/sign-in"), rule


@pytest.mark.parametrize("end", ["time", "password", "disabled", "cancelled"])
def test_what_ends_a_half_finished_sign_in(staff, wait, end):
    key, _codes = add_app(staff.client("bob"))
    client = staff.client("bob")
    cookie = client.get_cookie("rbac_session").value
    if end == "time":
        wait(601)
    elif end == "password":
        form = {"password": "pear window comet", "again": "pear window comet"}
        post(staff.client("ann"), "/account/of-user?user=bob", form)
    elif end == "disabled":
        for enabled in (False, True):
            staff.apply(users=[{"id": "bob", "enabled": enabled}])
    else:
        post(client, "/sign-out")
        client.set_cookie("rbac_session", cookie)
    assert send_code(client, code_for(key)).location == "/sign-in"
    assert "That sign-in has expired." in client.get("/sign-in").text
    assert signed_in_as(client) is None


def test_a_password_alone_cannot_set_up_another_factor(make_staff):
    staff = make_staff(**ALL)
    early, late = staff.client("bob"), staff.client("bob")
    key, form = offered(late.get(STEP).text)
    add_app(early, STEP)
    assert signed_in_as(early) == "bob"
    for client in (late, staff.client("bob")):
        post(client, STEP, {**form, "code": code_for(key)})
        assert signed_in_as(client) is None


@pytest.mark.parametrize(
    ("setting", "asked"),
    [("off", []), ("administrators", ["ann", "cat"]), ("all", ["ann", "bob", "cat"])],
)
def test_who_must_have_one(make_staff, setting, asked):
    staff = make_staff(RBAC_REQUIRE_SECOND_FACTOR=setting)
    clients = {user: staff.client(user) for user in ("ann", "bob", "cat")}
    assert [user for user, client in clients.items() if not signed_in_as(client)] == asked
    for user in asked:
        assert len(add_app(clients[user], STEP)[1]) == 10
        assert signed_in_as(clients[user]) == user


@pytest.mark.parametrize("cause", ["promotion", "ownership", "setting"])
def test_an_open_session_stops_when_a_factor_becomes_due(make_staff, make_standalone, cause):
    staff = make_staff(**ADMINISTRATORS)
    bob, dan, token = staff.client("bob"), staff.client("dan"), staff.token("bob")
    add_app(dan)
    if cause == "promotion":
        staff.apply(assignments=[{"to": f"user:{u}", "role": "helpdesk"} for u in ("bob", "dan")])
    elif cause == "ownership":
        staff.apply(roles=[{"name": "clerk"}], owners=[{"to": "user:bob", "role": "clerk"}])
    else:
        staff = make_standalone(**ALL)
        bob.application = dan.application = staff.app
    assert "now needs a second factor" in bob.get("/account", follow_redirects=True).text
    assert bob.get(STEP).location == "/sign-in"
    assert (signed_in_as(bob), signed_in_as(dan)) == (None, "dan")
    bearer = {"Authorization": f"Bearer {token}"}
    assert staff.client().get("/api/v1/me/permissions", headers=bearer).status_code == 200


@pytest.mark.parametrize("name", ["oidc", "wechat"])
def test_an_outside_sign_in_is_asked_too(make_staff, openid, wechat, name):
    staff = make_staff(**openid.config, **wechat.config, **ALL, RBAC_UNKNOWN_SIGN_IN="create")
    bob = staff.client("bob")
    key, _codes = add_app(bob, STEP)
    link(bob, name, "li")
    for person, heading in (("stranger", "Set up a second factor"), ("li", "Confirm that it is")):
        client = staff.client()
        assert client.get(consent(client.get(f"/sign-in/{name}").location, person)).location == STEP
        assert heading in client.get(STEP).text
        assert signed_in_as(client) is None
    send_code(client, code_for(key))
    assert signed_in_as(client) == "bob"


@pytest.mark.slow
def test_a_directory_password_is_asked_too(server, make_standalone, events):  # noqa: F811
    site = LdapSite(make_standalone(**server.settings(), **ALL))
    site.sync()
    first, second = site.host.client(), site.host.client()
    assert sign_in(first, "ann", "HUSH ann").location == STEP
    key, _codes = add_app(first, STEP)
    assert sign_in(second, "ann", "HUSH ann").location == STEP
    assert signed_in_as(second) is None
    send_code(second, code_for(key))
    assert events(site.host)[-1] == ("signed_in", signed_in_as(second), "LDAP")


def test_the_first_administrator_is_asked_too(make_standalone):
    site = make_standalone(**ADMINISTRATORS)
    with site.app.app_context():
        url = first_run.link(site.installation, "")
    client, form = site.client(), {"username": "ann", "password": PASSWORD, "again": PASSWORD}
    assert post(client, url, {**form, "example": "none"}).location == STEP
    assert signed_in_as(client) is None
    add_app(client, STEP)
    assert signed_in_as(client) == "ann"


def test_without_the_extra_someone_who_has_one_is_refused(staff, make_standalone, monkeypatch):
    add_app(staff.client("bob"))
    monkeypatch.setattr(requirement, "is_installed", lambda: False)
    site = make_standalone()
    assert not [rule for rule in site.app.url_map.iter_rules() if "second" in rule.rule]
    client = site.client()
    assert "install rbac-admin[mfa]" in sign_in(client, "bob").text
    assert signed_in_as(client) is None
    assert "Second factor" not in site.client("dan").get("/account").text
    assert "Authenticator app" in site.client("ann").get("/account/of-user?user=bob").text
    with pytest.raises(SetupError, match=r"rbac-admin\[mfa\]"):
        make_standalone(**ALL)


def test_a_host_has_no_such_pages(host):
    assert not [rule for rule in host.app.url_map.iter_rules() if "second" in rule.rule]


@pytest.mark.slow
@pytest.mark.parametrize("installed", [True, False])
def test_signing_in_without_one_imports_none_of_its_libraries(tmp_path, installed):
    script = f"""
import sys
libraries = ["pyotp", "segno", "webauthn"]
if not {installed}:
    sys.modules.update(dict.fromkeys(libraries))
from tests.support.standalone import Standalone, signed_in_as
site = Standalone({str(tmp_path)!r}).add_account("ann")
assert signed_in_as(site.client("ann")) == "ann"
assert ("rbac.second_step.index" in site.app.view_functions) is {installed}
assert not any(map(sys.modules.get, libraries))
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


def test_a_changed_secret_key_refuses_codes_and_says_so(make_staff, make_standalone):
    key, codes = add_app(make_staff(RBAC_SECRET_KEY="first").client("bob"))
    site = make_standalone(RBAC_SECRET_KEY="second")
    client = site.client("bob")
    assert "secret key has changed" in send_code(client, code_for(key)).text
    assert signed_in_as(client) is None
    assert send_code(client, codes[0]).status_code == 303
    rotating = make_standalone(RBAC_SECRET_KEY="second", SECRET_KEY_FALLBACKS=["first"])
    assert send_code(rotating.client("bob"), code_for(key)).status_code == 303
    assert send_code(site.client("bob"), code_for(key, 1)).status_code == 303


def test_no_secret_is_in_the_database_the_log_or_the_cookie(staff, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    client = staff.client("bob")
    key, codes = add_app(client)
    send_code(staff.client("bob"), codes[0] + "x")
    send_code(staff.client("bob"), codes[1])
    with client.session_transaction() as session:
        seen = (caplog.text + str(dict(session))).encode()
    seen += b"".join(file.read_bytes() for file in (tmp_path / "data").glob("rbac.db*"))
    assert b"second_factor_failed" in seen
    forms = [form for text in (key, *codes) for form in (text, re.sub("[ -]", "", text))]
    assert [form for form in forms if form.encode() in seen] == []


def test_a_passkeys_answer_works_once(any_staff):
    passkey = Passkey()  # Its counter stays at 0, as a synced passkey's does.
    assert len(recovery_codes(passkey.add(any_staff.client("bob")).text)) == 10
    client = any_staff.client("bob")
    form = passkey.sign(client)
    cookie = client.get_cookie("rbac_session").value
    post(client, STEP, form)
    assert signed_in_as(client) == "bob"
    copy = any_staff.client()
    copy.set_cookie("rbac_session", cookie)
    for other in (copy, any_staff.client("bob")):
        post(other, STEP, form)
        assert signed_in_as(other) is None


@pytest.mark.parametrize("fault", ["origin", "host", "count", "key", "user", "", "[]", '{"id": 1}'])
def test_a_wrong_passkey_is_refused(staff, fault):
    passkey, dans = Passkey(), Passkey()
    passkey.count = 5
    passkey.add(staff.client("bob"))
    dans.add(staff.client("dan"))
    passkey.count = 6
    wrong = {"origin": "http://localhost:81", "host": "example.com", "count": 5, "key": dans.key}
    if fault in wrong:
        setattr(passkey, fault, wrong[fault])
    client = staff.client("bob")
    form = (dans if fault == "user" else passkey).sign(client)
    if fault not in (*wrong, "user"):
        form["answer"] = fault
    assert "That passkey was not accepted." in post(client, STEP, form).text
    assert signed_in_as(client) is None


def test_a_passkey_belongs_to_the_public_address(make_staff, make_standalone):
    passkey = Passkey()
    passkey.host, passkey.origin = "access.example.com", "https://access.example.com"
    config = {"RBAC_PUBLIC_URL": "https://Access.example.com:443/", "SESSION_COOKIE_SECURE": False}
    assert passkey.add(make_staff(**config).client("bob")).status_code == 200
    assert "work only at access.example.com" in make_standalone().client("bob").get(STEP).text
    plain = make_standalone(RBAC_PUBLIC_URL="http://access.example.com")
    assert "Passkeys need HTTPS." in plain.client("dan").get(OWN).text
