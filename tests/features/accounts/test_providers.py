"""WeChat and OpenID Connect, over HTTP to services on loopback."""

import logging
import re
import time

import pytest
import requests
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from joserfc import jwt
from joserfc.jwk import ECKey, OctKey

from rbac_admin.installation import current
from tests.support.sign_in_services import PROVIDER_WARNINGS, reply
from tests.support.standalone import PASSWORD, post, signed_in_as

pytestmark = pytest.mark.filterwarnings(PROVIDER_WARNINGS)

IN_WECHAT = {"User-Agent": "Mozilla/5.0 MicroMessenger/8.0"}
CREATE = {"RBAC_UNKNOWN_SIGN_IN": "create"}


def consent(url, person):
    """Be the person at the service, and give the address that it sends the browser back to."""
    form = {"person": person, "sub": person} if person else {"action": "deny"}
    return requests.post(url, form, allow_redirects=False, timeout=30).headers["Location"]


def arrive(staff, name, person):
    """The new browser's user, and the page that it lands on."""
    client = staff.client()
    back = consent(client.get(f"/sign-in/{name}").location, person)
    page = client.get(back, follow_redirects=True).text
    return signed_in_as(client), page


def link(client, name, person):
    url = post(client, f"/account/link/{name}").headers["Refresh"].partition("url=")[2]
    return client.get(consent(url, person), follow_redirects=True).text


def unlink(client, page, user=""):
    key = re.search(r'name="link" value="(\w+)"', client.get(page).text)[1]
    return post(client, "/account/unlink", {"link": key, "user": user})


def test_what_is_not_configured_has_no_route_and_no_button(staff, make_standalone, wechat):
    assert not [rule for rule in staff.app.url_map.iter_rules() if "outside" in rule.endpoint]
    assert "continue with" not in staff.client().get("/sign-in").text
    assert "Linked sign-ins" not in staff.client("bob").get("/account").text
    client = make_standalone(**wechat.config).client()
    assert client.get("/sign-in/oidc").status_code == 404
    for headers, name in (({}, "wechat"), (IN_WECHAT, "wechat-app")):
        page = client.get("/sign-in", headers=headers).text
        assert re.findall(r'href="/sign-in/([\w-]+)', page) == [name]


def test_the_wechat_url_is_as_the_vendor_wants(make_staff, wechat):
    staff = make_staff(**wechat.config, RBAC_PUBLIC_URL="https://access.example.com/")
    assert re.search(
        r"/connect/qrconnect\?appid=wx-website"
        r"&redirect_uri=https%3A%2F%2Faccess.example.com%2Fsign-in%2Fwechat%2Fcallback"
        r"&response_type=code&scope=snsapi_login&state=[0-9a-f]{32}#wechat_redirect$",
        staff.client().get("/sign-in/wechat").location,
    )


def test_wechat_matches_by_union_id_and_learns_one_later(database_url, make_staff, wechat):
    staff = make_staff(database_url, **wechat.config)
    bob = staff.client("bob")
    wechat.bound = False
    assert "You can now sign in" in link(bob, "wechat", "li")
    assert arrive(staff, "wechat", "li")[0] == "bob"
    assert arrive(staff, "wechat", "LI")[0] is None  # Two empty UnionIDs are no match.
    assert arrive(staff, "wechat-app", "li")[0] is None
    wechat.bound = True
    assert arrive(staff, "wechat", "li")[0] == "bob"
    assert arrive(staff, "wechat-app", "li")[0] == "bob"
    assert "already linked to another user" in link(staff.client("dan"), "wechat-app", "li")
    page = bob.get("/account").text
    assert page.count('name="link"') == 1
    assert "小李 &lt;b&gt;" in page
    unlink(bob, "/account")
    assert arrive(staff, "wechat", "li")[0] is arrive(staff, "wechat-app", "li")[0] is None


def test_a_stranger_may_get_an_account_with_only_what_everyone_has(make_staff, wechat):
    staff = make_staff(**wechat.config, **CREATE)
    staff.apply(rules=[{"to": "signed-in", "allow": "read:order"}])
    user, page = arrive(staff, "wechat", "li")
    assert "My access" in re.search("<title>(.*)</title>", page)[1]
    assert arrive(staff, "wechat-app", "li")[0] == user
    with staff.app.app_context():
        assert list(staff.rbac.permissions(user)) == ["read:order"]
    with staff.change() as change:
        change.remove_user(user)
    again, page = arrive(staff, "wechat", "li")
    assert again is None
    assert "Your account is disabled." in page


def test_someone_with_no_password_keeps_their_link_and_cannot_add_one(make_staff, wechat):
    staff = make_staff(**wechat.config, **CREATE)
    client = staff.client()
    client.get(consent(client.get("/sign-in/wechat").location, "li"))
    user = signed_in_as(client)
    post(client, "/account", {"password": PASSWORD, "again": PASSWORD})
    assert "No password is set." in client.get("/account").text
    page = staff.client("ann").get(f"/account/of-user?user={user}").text
    key = re.search(r'name="link" value="(\w+)"', page)[1]
    assert "only way" in post(client, "/account/unlink", {"link": key}, follow_redirects=True).text


def test_wechat_faults_sign_nobody_in_and_leak_nothing(make_staff, wechat, events, caplog):
    caplog.set_level(logging.DEBUG)
    staff = make_staff(**wechat.config, **CREATE)
    pages = []

    def refused(message, staff=staff, person="li"):
        user, page = arrive(staff, "wechat-app", person)
        pages.append(page)
        assert user is None
        assert message in page

    refused("cancelled", person="")
    exchange = "/sns/oauth2/access_token"
    for fault in (
        reply(errcode="-1", errmsg="system busy"),
        reply(errcode=0),
        reply(openid=["x"]),
        ("<html>service-s3cret", 200),
        ("[1]", 200),
        ("", 502),
        ("", 302, {"Location": "/sns/userinfo"}),
    ):
        wechat.faults = {exchange: fault}
        refused("could not confirm")
    wechat.faults = {exchange: reply(errcode=42003)}
    refused("Start again")
    wechat.faults, wechat.bound = {"/sns/userinfo": reply(errcode=48001)}, False
    refused("could not confirm")
    wechat.faults, wechat.snapshot = {}, True
    refused("preview")
    wrong = make_staff(**{**wechat.config, "RBAC_WECHAT_SERVICE_APP_SECRET": "wrong-s3cret"})
    refused("could not confirm", wrong)
    assert "errcode 40125 wrong secret" in caplog.text
    assert not re.search("s3cret|access-[0-9a-f]", f"{pages} {events(staff)} {caplog.text}")
    assert {kind for kind, *_ in events(staff)} == {"sign_in_failed"}


def test_a_reply_must_end_a_trip_of_this_browser(make_staff, wechat, advance):
    staff = make_staff(**wechat.config, **CREATE, RBAC_ADDRESS_ATTEMPTS=5)
    client, victim = staff.client(), staff.client("bob")

    def trip():
        return consent(client.get("/sign-in/wechat").location, "li")

    victim.get(trip())
    assert "Nothing is linked" in victim.get("/account").text
    assert victim.post("/account/link/wechat").status_code == 400
    client.get(trip().replace("/wechat/", "/wechat-app/"))
    client.get(re.sub("state=", "state=é", trip()))
    client.get(re.sub("state=", "other=", trip()))
    late = trip()
    advance(601)
    client.get(late)
    assert "Too many failed attempts" in client.get(trip(), follow_redirects=True).text
    assert signed_in_as(client) is None
    assert not wechat.used


def test_an_administrator_links_and_unlinks_under_the_guard(make_staff, wechat):
    staff = make_staff(**wechat.config)
    assert "give an administrator this id: union-li" in arrive(staff, "wechat", "li")[1]
    ann, cat, bob = staff.client("ann"), staff.client("cat"), staff.client("bob")
    form = {"_form": "LinkForm", "kind": "unionid", "subject": "union-li"}
    assert post(cat, "/account/of-user?user=dan", form).status_code == 403
    assert post(cat, "/account/of-user?user=bot", form).status_code == 422
    assert arrive(staff, "wechat", "li")[0] is None
    assert post(ann, "/account/of-user?user=dan", form).status_code == 303
    assert arrive(staff, "wechat-app", "li")[0] == "dan"
    dan = staff.client("dan")
    key = re.search(r'name="link" value="(\w+)"', dan.get("/account").text)[1]
    for client in (cat, bob):
        assert post(client, "/account/unlink", {"link": key, "user": "dan"}).status_code == 403
        post(client, "/account/unlink", {"link": key})
    assert arrive(staff, "wechat", "li")[0] == "dan"
    unlink(ann, "/account/of-user?user=dan", "dan")
    assert signed_in_as(dan) is arrive(staff, "wechat", "li")[0] is None


def test_openid_uses_pkce_and_never_matches_by_email(make_staff, openid, events, caplog):
    caplog.set_level(logging.DEBUG)
    staff = make_staff(**openid.config, **CREATE)
    for subject, verified in (("claims-bob", True), ("unverified", False)):
        claims = {"email": "bob@example.com", "email_verified": verified, "name": "Not Bob"}
        requests.put(f"{openid.url}/users/{subject}", json=claims, timeout=30).raise_for_status()
        user, _page = arrive(staff, "oidc", subject)
        assert user.startswith("oidc-")
        with staff.app.app_context():
            record = current().snapshot().reader.holdings(user).user
        assert record.name == "Not Bob"
    assert record.email is None
    asked, exchange = openid.asked["/oauth2/authorize"], openid.asked["/oauth2/token"]
    assert asked["code_challenge_method"] == "S256"
    assert asked["code_challenge"] == create_s256_code_challenge(exchange["code_verifier"])
    # The provider runs in this process, and logs its own side.
    ours = [r.getMessage() for r in caplog.records if r.threadName == "MainThread"]
    for secret in ("s3cret", exchange["code"], exchange["code_verifier"]):
        assert secret not in f"{ours} {events(staff)}"


def test_the_same_subject_at_another_issuer_is_someone_else(make_staff, make_standalone, openid):
    staff = make_staff(**openid.config)
    link(staff.client("bob"), "oidc", "sub-1")
    assert arrive(staff, "oidc", "sub-1")[0] == "bob"
    elsewhere = {**openid.config, "RBAC_OIDC_ISSUER": openid.url.replace("127.0.0.1", "localhost")}
    user, page = arrive(make_standalone(**elsewhere), "oidc", "sub-1")
    assert user is None
    assert "No user here is linked" in page


def test_an_id_token_is_checked_in_every_part(make_staff, openid):
    staff = make_staff(**openid.config, **CREATE)
    key, stranger = (ECKey.generate_key("P-256", {"kid": "k"}) for _ in range(2))
    shared = OctKey.generate_key(256, {"kid": "shared"})
    openid.edits["/jwks"] = lambda _: {"keys": [key.as_dict(private=False), shared.as_dict()]}

    def signs_in(signer=key, algorithm="ES256", **changes):
        def forge(token):
            now, nonce = int(time.time()), openid.asked["/oauth2/authorize"]["nonce"]
            claims = {"iss": openid.url, "aud": "rbac", "sub": "s", "iat": now, "exp": now + 600}
            claims = {k: v for k, v in {**claims, "nonce": nonce, **changes}.items() if v}
            header = {"alg": algorithm, "kid": signer.kid}
            return {**token, "id_token": jwt.encode(header, claims, signer)}

        openid.edits["/oauth2/token"] = forge
        return arrive(staff, "oidc", "s")[0] is not None

    assert signs_in()
    for fault in (
        {"signer": stranger},
        {"signer": shared, "algorithm": "HS256"},
        {"iss": "https://other.example"},
        {"aud": "other", "azp": "rbac"},
        {"nonce": "other"},
        {"nonce": None},
        {"exp": int(time.time()) - 3600},
        {"sub": "s" * 300},
    ):
        assert not signs_in(**fault), fault
    openid.edits["/oauth2/token"] = lambda token: {**token, "id_token": None}
    assert "could not confirm" in arrive(staff, "oidc", "s")[1]
    assert "cancelled" in arrive(staff, "oidc", "")[1]


@pytest.mark.parametrize(
    "fault", [{"issuer": "https://other.example"}, {"jwks_uri": "ftp://127.0.0.1"}, {"issuer": 1}]
)
def test_a_bad_discovery_document_is_refused(make_staff, openid, fault, caplog):
    openid.edits["/.well-known/openid-configuration"] = lambda document: {**document, **fault}
    client = make_staff(**openid.config).client()
    assert "could not confirm" in client.get("/sign-in/oidc", follow_redirects=True).text
    assert "discovery" in caplog.text


def test_the_profile_adds_to_the_id_token_and_takes_nothing_away(make_staff, openid):
    staff = make_staff(**openid.config, **CREATE)
    key = ECKey.generate_key("P-256", {"kid": "k"})
    openid.edits["/jwks"] = lambda _: {"keys": [key.as_dict(private=False)]}

    def details(subject, in_token, in_profile):
        def sign(token):
            now, nonce = int(time.time()), openid.asked["/oauth2/authorize"]["nonce"]
            claims = {"iss": openid.url, "aud": "rbac", "iat": now, "exp": now + 600}
            claims |= {"sub": subject, "nonce": nonce, **in_token}
            return {**token, "id_token": jwt.encode({"alg": "ES256", "kid": "k"}, claims, key)}

        openid.edits["/oauth2/token"] = sign
        openid.edits["/userinfo"] = lambda _: {"sub": subject, **in_profile}
        user = arrive(staff, "oidc", subject)[0]
        with staff.app.app_context():
            record = current().snapshot().reader.holdings(user).user
        return record.name, record.email

    verified = {"email": "a@example.com", "email_verified": True}
    assert details("a", verified, {"name": "Ann"}) == ("Ann", "a@example.com")
    assert details("b", {"preferred_username": "bo"}, verified) == ("bo", "a@example.com")
    assert details("c", verified, {"email": "boss@example.com"}) == ("", "a@example.com")
