"""Groups, and matching to synced people, from the claims of an OpenID provider on loopback."""

from html import unescape

import pytest
import requests
from msgspec.structs import replace

from rbac_admin import EscalationError, SetupError
from rbac_admin.engine.records import Membership, User
from rbac_admin.features.directory import identities
from tests.features.accounts.test_providers import CREATE, arrive, link
from tests.support.scim import TOKEN, Provider, entries, op
from tests.support.sign_in_services import PROVIDER_WARNINGS
from tests.support.standalone import post

pytestmark = pytest.mark.filterwarnings(PROVIDER_WARNINGS)

GROUPS = {"RBAC_OIDC_GROUPS_CLAIM": "groups"}
OVERAGE = {"_claim_names": {"groups": "src1"}, "_claim_sources": {"src1": {"endpoint": "unused"}}}
SYNCED = [
    {"id": "ldap:17", "email": "Kim@example.com", "source": "ldap"},
    {"id": "ldap:18", "source": "ldap", "enabled": False},
    {"id": "ldap:19"},
    {"id": "ldap:eve@example.com", "source": "ldap"},
    {"id": "dingtalk:20", "source": "dingtalk"},
]


@pytest.fixture
def enter(openid):
    """``enter(staff, **claims)`` signs in with these claims. Gives the user and the page."""

    def with_claims(staff, sub="li", **claims):
        url = f"{openid.url}/users/{sub}"
        requests.put(url, json={"name": "Li", **claims}, timeout=30).raise_for_status()
        user, page = arrive(staff, "oidc", sub)
        return user, unescape(page)

    return with_claims


@pytest.fixture
def linked(make_staff, openid):
    """``linked(**config)``: bob has linked the provider's "li"."""

    def make(url=None, **config):
        staff = make_staff(url, **openid.config, **{**GROUPS, **config})
        requests.put(f"{openid.url}/users/li", json={}, timeout=30).raise_for_status()
        assert "You can now sign in" in link(staff.client("bob"), "oidc", "li")
        return staff

    return make


def state(staff):
    with staff.app.app_context():
        return staff.installation.snapshot()


def departments(staff, user="bob"):
    with staff.app.app_context():
        records = staff.installation.snapshot().reader.holdings(user).records()
    return sorted(record.department for record in records if isinstance(record, Membership))


def test_each_sign_in_sets_the_departments_and_only_a_change_is_logged(database_url, linked, enter):
    staff = linked(database_url)
    staff.apply(departments=[{"id": "local"}], users=[{"id": "bob", "departments": ["local"]}])
    start = state(staff).revision
    assert enter(staff, groups=["sales", "/top/team"])[0] == "bob"
    assert departments(staff) == ["local", "oidc:/top/team", "oidc:sales"]
    assert enter(staff, groups=["/top/team", "sales", "sales"])[0] == "bob"
    assert state(staff).revision == start + 1
    staff.apply(rules=[{"to": "department:oidc:sales", "allow": "edit:order"}])
    with staff.app.app_context():
        assert staff.rbac.can("bob", "edit:order")
    assert enter(staff, groups=[])[0] == "bob"
    assert (departments(staff), state(staff).revision) == (["local"], start + 3)
    with staff.app.app_context():
        assert not staff.rbac.can("bob", "edit:order")
        assert staff.rbac.verify_audit().problems == ()


def test_groups_last_until_the_next_sign_in_through_the_provider(linked, enter, openid):
    staff = linked()
    enter(staff, groups=["sales"])
    requests.put(f"{openid.url}/users/li", json={"groups": []}, timeout=30).raise_for_status()
    staff.client("bob")
    assert departments(staff) == ["oidc:sales"]
    arrive(staff, "oidc", "li")
    assert departments(staff) == []


def test_without_the_setting_groups_are_not_read(linked, enter):
    staff = linked(RBAC_OIDC_GROUPS_CLAIM="")
    assert enter(staff, groups=["sales"], **OVERAGE)[0] == "bob"
    assert departments(staff) == []


@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        (OVERAGE, "group overage"),
        ({**OVERAGE, "groups": ["some"]}, "group overage"),
        ({"hasgroups": True}, "group overage"),
        ({}, "did not send your groups"),
        ({"groups": {"a": 1}}, "not a list"),
        ({"groups": ["a", 1]}, "not a list"),
        ({"groups": [str(n) for n in range(1001)]}, "at most 1000"),
    ],
)
def test_groups_that_are_not_known_refuse_and_change_nothing(linked, enter, events, claims, cause):
    staff = linked()
    enter(staff, groups="sales")
    user, page = enter(staff, **claims)
    assert (user, departments(staff)) == (None, ["oidc:sales"])
    assert cause in page
    assert cause in events(staff)[-1][2]


def test_an_absent_claim_means_none_if_there_were_none_or_a_setting_says_so(linked, enter):
    assert enter(linked())[0] == "bob"
    staff = linked(RBAC_OIDC_GROUPS_ABSENT="empty")
    enter(staff, groups=["sales"])
    assert enter(staff, **OVERAGE)[0] is None
    assert (enter(staff)[0], departments(staff)) == ("bob", [])


def test_userinfo_is_asked_and_its_failure_is_no_empty_list(linked, enter, openid):
    staff = linked(RBAC_OIDC_GROUPS_ABSENT="empty")
    openid.edits["/userinfo"] = lambda reply: {**reply, "groups": ["sales"]}
    assert enter(staff)[0] == "bob"
    for reply in ({"sub": "someone else", "groups": []}, [], {"sub": "li", **OVERAGE}):
        openid.edits["/userinfo"] = lambda _reply, reply=reply: reply
        assert (enter(staff)[0], departments(staff)) == (None, ["oidc:sales"])


def test_a_nested_claim_and_names_that_no_id_could_hold(linked, enter):
    staff = linked(RBAC_OIDC_GROUPS_CLAIM="realm_access.roles")
    names = ["x" * 300, "x" * 301, "a\nb", "a b", "a b ", " ", "<b>管理员", "Sales", "sales"]
    for _ in range(2):
        assert enter(staff, realm_access={"roles": names})[0] == "bob"
        assert len(departments(staff)) == len(names)


def test_a_local_department_of_that_id_is_left_alone(linked, enter):
    staff = linked().apply(departments=[{"id": "oidc:sales"}])
    assert (enter(staff, groups=["sales"])[0], departments(staff)) == ("bob", [])


def test_a_new_user_gets_their_groups_and_a_disabled_one_does_not(make_staff, openid, enter):
    staff = make_staff(**openid.config, **GROUPS, **CREATE)
    user, _page = enter(staff, groups=["sales"])
    staff.apply(users=[{"id": user, "enabled": False}])
    assert "disabled" in enter(staff, groups=["other"])[1]
    assert departments(staff, user) == ["oidc:sales"]


def test_a_limited_administrator_cannot_place_anyone(linked, enter):
    staff = linked()
    enter(staff, groups=["sales"])
    with pytest.raises(EscalationError, match="directory"), staff.change(actor="cat") as change:
        change.edit(lambda draft: draft.put(Membership("dan", "oidc:sales")))
    # Nor by linking an account of their own, which is in the group, to someone else.
    staff.apply(
        users=[{"id": "eve"}], rules=[{"to": "department:oidc:sales", "allow": "edit:order"}]
    )
    form = {"_form": "LinkForm", "kind": "oidc", "subject": "cats"}
    assert post(staff.client("cat"), "/account/of-user?user=eve", form).status_code == 303
    assert "suspended" in enter(staff, "cats", groups=["sales"])[1]
    assert departments(staff, "eve") == []


@pytest.mark.parametrize(
    ("claim", "claims", "expected"),
    [
        ("uid", {"uid": "17"}, "ldap:17"),
        ("uid", {"uid": 17}, "ldap:17"),
        ("uid", {"uid": "lasting"}, "ldap:17"),
        ("uid", {"uid": "18"}, None),
        ("uid", {"uid": "19"}, None),
        ("uid", {"uid": "elsewhere"}, None),
        ("uid", {"uid": ["17"]}, None),
        ("uid", {"uid": "eve@example.com"}, None),
        ("uid", {"uid": "kim@example.com", "email": "x@example.com", "email_verified": True}, None),
        ("email", {"email": "kim@example.com", "email_verified": True}, "ldap:17"),
        ("email", {"email": "\u212aim@example.com", "email_verified": True}, None),
        ("email", {"email": "kim@example.com", "email_verified": "false"}, None),
        ("email", {"email": "kim@example.com"}, None),
        ("email", {"email": "17"}, None),
        ("email", {"email": "bob@example.com", "email_verified": True}, None),
        ("", {"email": "kim@example.com", "email_verified": True}, None),
    ],
)
def test_whom_a_claim_matches(make_staff, openid, enter, claim, claims, expected):
    config = {"RBAC_OIDC_MATCH_CLAIM": claim, "RBAC_OIDC_MATCH_PREFIX": "ldap:"}
    staff = make_staff(**openid.config, **config).apply(users=SYNCED)
    with staff.app.app_context():
        known = {"ldap:17": "lasting", "dingtalk:20": "elsewhere"}
        identities.write(staff.installation.database, known)
    assert enter(staff, **claims)[0] == expected


def test_an_address_matches_one_person_and_one_account(database_url, make_staff, openid, enter):
    config = {**openid.config, **CREATE, "RBAC_OIDC_MATCH_CLAIM": "email"}
    staff = make_staff(database_url, **config).apply(users=SYNCED)
    kim = {"email": "kim@example.com", "email_verified": True}
    assert enter(staff, **kim)[0] == "ldap:17"
    assert "is linked to another one" in enter(staff, "next-kim", **kim)[1]
    with staff.change() as change:
        change.edit(lambda draft: draft.put(replace(draft.get(User, "ldap:17"), departed=True)))
    for subject in ("li", "next-kim"):
        assert "Your account is disabled." in enter(staff, subject, **kim)[1]
    staff.apply(users=[{"id": "ldap:21", "email": "kim@example.com", "source": "ldap"}])
    assert enter(staff, **kim)[0] == "ldap:21"
    staff.apply(users=[{"id": "ldap:22", "email": "kim@example.com", "source": "ldap"}])
    assert "more than one person" in enter(staff, "third", **kim)[1]


def test_a_provisioned_person_is_matched_by_their_external_id(make_staff, openid, enter):
    staff = make_staff(
        **openid.config, **GROUPS, RBAC_OIDC_MATCH_CLAIM="oid", RBAC_SCIM_TOKEN=TOKEN
    )
    scim = Provider(staff.app, "/scim/v2")
    first = scim.user("kim@example.com", externalId="object-1")
    assert enter(staff, oid="object-2")[0] is None
    assert enter(staff, oid="object-1", groups=["sales"])[0] == f"scim:{first}"
    assert departments(staff, f"scim:{first}") == ["oidc:sales"]
    scim.ok(204, "DELETE", f"/Users/{first}")
    assert enter(staff, oid="object-1")[0] is None
    again = scim.user("kim@example.com", externalId="object-1")
    assert enter(staff, oid="object-1")[0] == f"scim:{again}"


def test_an_external_id_that_two_people_share_makes_no_new_user(make_staff, openid, enter):
    staff = make_staff(
        **openid.config, **CREATE, RBAC_OIDC_MATCH_CLAIM="oid", RBAC_SCIM_TOKEN=TOKEN
    )
    for name in ("kim", "lee"):
        Provider(staff.app, "/scim/v2").user(name, externalId="object-1")
    user, page = enter(staff, oid="object-1")
    assert user is None
    assert "more than one person" in page


def test_entra_matches_only_once_its_object_id_is_the_external_id(make_staff, openid, enter):
    token = {"oid": "object-1", "email": "kim@example.com", "upn": "kim@example.com"}
    config = {**openid.config, "RBAC_SCIM_TOKEN": TOKEN}
    sites = [make_staff(**config, RBAC_OIDC_MATCH_CLAIM=claim) for claim in token]
    scim = Provider(sites[0].app, "/scim/v2")
    kim = scim.user("kim@example.com", externalId="kim", emails=entries("kim@example.com"))
    assert [enter(site, **token)[0] for site in sites] == [None] * 3
    scim.patch(f"/Users/{kim}", op("Replace", "externalId", "object-1"))
    assert enter(sites[0], **token)[0] == f"scim:{kim}"


def test_google_vouches_only_for_addresses_that_it_hosts(make_staff, openid, enter, monkeypatch):
    monkeypatch.setattr("rbac_admin.features.accounts.providers.claims.GOOGLE", openid.url)
    staff = make_staff(**openid.config, **CREATE, RBAC_OIDC_MATCH_CLAIM="email")
    staff.apply(users=[*SYNCED, {"id": "ldap:30", "email": "lu@gmail.com", "source": "ldap"}])
    kim = {"email": "kim@example.com", "email_verified": True}
    stranger = enter(staff, "personal", **kim)[0]
    assert stranger.startswith("oidc-")
    with staff.app.app_context():
        assert staff.installation.snapshot().reader.holdings(stranger).user.email is None
    assert enter(staff, "work", **kim, hd="example.com")[0] == "ldap:17"
    assert enter(staff, "lu", email="lu@gmail.com", email_verified=True)[0] == "ldap:30"


def test_a_required_claim_keeps_out_even_a_linked_account(make_staff, openid, linked, enter):
    linked()
    staff = make_staff(**openid.config, RBAC_OIDC_REQUIRE_CLAIM="hd=example.com, example.org,")
    for value in (None, "", "example.co", "example.com.test", [], {"example.com": 1}):
        user, page = enter(staff, **({} if value is None else {"hd": value}))
        assert (user, "may not sign in here" in page) == (None, True)
    for value in ("example.com", ["other", "example.org"]):
        assert enter(staff, hd=value)[0] == "bob"
    openid.edits["/userinfo"] = lambda reply: {**reply, "hd": "example.com"}
    assert (enter(staff)[0], enter(staff, hd="other")[0]) == ("bob", None)
    staff = make_staff(**openid.config, RBAC_OIDC_REQUIRE_CLAIM="org.staff=true")
    assert [enter(staff, org={"staff": value})[0] for value in (True, False)] == ["bob", None]
    for bad in ("hd", "hd=", "=example.com", "hd=,"):
        with pytest.raises(SetupError, match="RBAC_OIDC_REQUIRE_CLAIM"):
            make_staff(**openid.config, RBAC_OIDC_REQUIRE_CLAIM=bad)
