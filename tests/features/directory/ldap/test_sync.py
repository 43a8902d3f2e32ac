"""Syncing from a real slapd."""

import logging
import ssl
import subprocess
import sys

import pytest

from rbac_admin.support.errors import SetupError
from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.directory import LdapSite
from tests.support.hosts import ROOT
from tests.support.slapd import (
    BASE,
    BLIND,
    LIMITED,
    group,
    group_dn,
    id_of,
    make_certificates,
    person,
    person_dn,
)

pytestmark = pytest.mark.slow

ANN, BOB, CY, DI = (id_of(person_dn(uid)) for uid in ("ann", "bob", "cy", "di"))
SALES = id_of(group_dn("sales"))


@pytest.fixture
def connect(make_host):
    return lambda server, url=None, **more: LdapSite(make_host(url, **server.settings(**more)))


def let_sales_read(site):
    rules = [{"to": f"department:{SALES}", "allow": "read:order"}]
    site.host.apply(permissions=["read:order"], rules=rules)


def test_people_and_groups_come_and_go(server, connect, database_url):
    site = connect(server, database_url)
    assert "4 people in 2 departments" in site.sync("--dry-run")
    assert site.users() == {}
    site.sync()
    ann = site.users()[ANN]
    assert (ann.name, ann.email, ann.phone) == ("Ann <李>", "ann@example.com", "+1 555 0100")
    let_sales_read(site)
    assert [site.can(id, "read:order") for id in (ANN, BOB, CY)] == [True, True, False]
    assert "Nothing new." in site.sync()

    server.admin.delete(person_dn("ann"))
    server.admin.delete(group_dn("north"))
    site.sync()
    assert site.departed() == {ANN}
    assert list(site.tree()) == [SALES]
    assert not site.can(ANN, "read:order")
    assert not site.can(BOB, "read:order")
    assert [entry.reason for entry in site.entries()] == ["LDAP sync"] * 2


def test_3000_people_are_synced_and_a_size_limit_disables_nobody(make_server, connect):
    uids = [f"u{n}" for n in range(3000)]
    server = make_server([*map(person, uids), group("all", *map(person_dn, uids))])
    site = connect(server)
    assert "3000 people in 1 department" in site.sync().replace(",", "")
    assert site.groups() == {uid.title(): {"all"} for uid in uids}

    # With the deletion threshold off, so that only the failure can be what saves them.
    cut = connect(server, RBAC_LDAP_BIND_DN=LIMITED, RBAC_DIRECTORY_MAX_LEAVERS_PERCENT=100)
    assert "sizeLimitExceeded (4)" in cut.sync(status=2)
    assert (len(cut.users()), cut.departed(), len(cut.entries())) == (3000, set(), 1)


def test_nesting_may_have_cycles_several_parents_and_any_spelling(make_server, connect):
    eve = f"cn=Lee\\, Éve+sn=Lee,ou=people,{BASE}"
    unique = {"objectClass": "groupOfUniqueNames", "cn": "unique"}
    posix = {"objectClass": "posixGroup", "cn": "posix", "gidNumber": "7"}
    server = make_server(
        [
            *map(person, ("ann", "bob", "cy")),
            (eve, {"objectClass": "inetOrgPerson", "cn": "Lee, Éve", "sn": "Lee"}),
            group("a", person_dn("ann"), group_dn("b"), person_dn("gone")),
            group("b", group_dn("a"), group_dn("b"), group_dn("team")),
            group("other", group_dn("TEAM"), f"SN=lee+CN=lee\\2C  éve, OU=People,{BASE}"),
            group("team", person_dn("BOB")),
            (group_dn("unique"), {**unique, "uniqueMember": person_dn("cy") + "#'01'B"}),
            (group_dn("posix"), {**posix, "memberUid": ["cy", "nobody"]}),
        ]
    )
    site = connect(server)
    site.sync()
    assert site.groups() == {
        "Ann": {"a", "b"},
        "Bob": {"a", "b", "other", "team"},
        "Cy": {"unique", "posix"},
        "Lee, Éve": {"other"},
    }


def test_ids_and_access_outlast_a_rename_and_a_move(server, connect):
    site = connect(server)
    site.sync()
    let_sales_read(site)
    server.admin.modify_dn(person_dn("ann"), "uid=anna", new_superior=BASE)
    server.admin.modify_dn(group_dn("sales"), "cn=revenue")
    server.set(group_dn("revenue"), member=[f"uid=anna,{BASE}"])
    server.add(*person("ann"))
    site.sync()
    assert site.departed() == set()
    assert [id for id in site.users() if site.can(id, "read:order")] == [ANN]
    assert site.groups()["Ann <李>"] == {"revenue"}


def test_with_names_for_ids_a_newcomer_inherits_nothing(server, connect):
    site = connect(server, RBAC_LDAP_ID_ATTRIBUTE="uid", RBAC_LDAP_USER_PREFIX="")
    server.add(*person("*"))
    site.sync()
    let_sales_read(site)
    assert site.can("ann", "read:order")
    for uid in ("ann", "*"):
        server.admin.delete(person_dn(uid))
    server.add(*person("ann"))
    assert "now belongs to someone else" in site.sync()
    assert site.departed() == {"ann", "*"}
    server.add(f"cn=Twin,{BASE}", {**person("bob")[1], "cn": "Twin"})
    assert "have the same id" in site.sync(status=2)
    server.set(f"cn=Twin,{BASE}", uid=[])
    assert "has no usable uid" in site.sync(status=2)


def test_a_lock_for_good_disables_and_one_for_wrong_passwords_does_not(server, connect):
    site = connect(server)
    server.set(person_dn("ann"), pwdAccountLockedTime=["000001010000Z"])
    server.set(person_dn("bob"), pwdAccountLockedTime=["20260101000000Z"])
    site.sync()
    assert site.departed() == {ANN}
    server.set(person_dn("ann"), pwdAccountLockedTime=[])
    site.sync()
    assert site.departed() == set()


def test_too_many_leavers_wait_for_consent(server, connect):
    connect(server).sync()
    site = connect(server, RBAC_LDAP_USER_FILTER="(uid=ann)")
    assert "--allow-leavers 3" in site.sync(status=1)
    assert site.departed() == set()
    site.sync("--allow-leavers", "3")
    assert site.departed() == {BOB, CY, DI}


def test_no_fault_is_read_as_a_deletion_or_shows_a_secret(server, connect, caplog):
    caplog.set_level(logging.DEBUG)
    site = connect(server, RBAC_DIRECTORY_MAX_LEAVERS_PERCENT=100)
    site.sync()
    for setting, value, words in [
        ("BIND_PASSWORD", "HUSH-wrong", "Check RBAC_LDAP_BIND_DN"),
        ("BASE_DN", f"ou=gone,{BASE}", "noSuchObject"),
        ("GROUP_BASE_DN", f"ou=gone,{BASE}", "noSuchObject"),
        ("BIND_DN", BLIND, "lists nobody"),
    ]:
        output = connect(server, **{f"RBAC_LDAP_{setting}": value}).sync(status=2)
        assert words in output
        assert "HUSH" not in output
    server.process.terminate()
    server.process.wait()
    assert "connection to the LDAP server failed" in site.sync(status=2)
    assert len(site.entries()) == 1
    assert "HUSH" not in caplog.text


@pytest.mark.parametrize("way", ["url", "ldaps_url"])
def test_tls_needs_a_trusted_authority(server, connect, way, tmp_path):
    url = {"RBAC_LDAP_URL": getattr(server, way)}
    for ca_file in ("", make_certificates(tmp_path / "another")):
        refused = connect(server, RBAC_LDAP_CA_FILE=ca_file, **url).sync(status=2)
        assert "CERTIFICATE_VERIFY_FAILED" in refused
    assert "4 people" in connect(server, **url).sync()


@pytest.mark.parametrize("way", ["url", "ldaps_url"])
def test_tls_needs_the_servers_own_name(make_server, connect, way):
    server = make_server([person("ann")], certified="127.0.0.2")
    assert "mismatch" in connect(server, RBAC_LDAP_URL=getattr(server, way)).sync(status=2)


def test_a_named_authority_needs_no_key_usage(make_server, connect, monkeypatch):
    def as_from_python_3_13(make=ssl.create_default_context, **options):
        context = make(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        made.append(context)
        return context

    made, server = [], make_server([person("ann")], key_usage=False)
    site = connect(server)
    monkeypatch.setattr(ssl, "create_default_context", as_from_python_3_13)
    assert "1 person" in site.sync()
    assert made  # At the connection, so after anything that patches ssl.


def test_an_account_is_out_before_its_start_and_after_its_end(make_server, connect):
    past, future = "20200101000000Z", "299901010000+0800"
    limits = {
        "ended": {"pwdEndTime": past},
        "ended-exactly": {"pwdEndTime": "20200101000000.5-0330"},
        "ended-always": {"pwdEndTime": "000001010000Z"},
        "early": {"pwdStartTime": future},
        "within": {"pwdStartTime": "2020010100Z", "pwdEndTime": future},
        "reset": {"pwdReset": "TRUE"},
    }
    site = connect(make_server([person(uid, **more) for uid, more in limits.items()]))
    site.sync()
    present = {user.name for user in site.users().values() if not user.departed}
    assert present == {"Within", "Reset"}


def test_plain_text_is_never_a_fallback(make_server, connect):
    server = make_server([person("ann")], certified=None)
    assert "startTLS failed" in connect(server).sync(status=2)
    assert "1 person" in connect(server, RBAC_LDAP_START_TLS="no").sync()


def test_a_bad_setting_stops_start_up_and_is_named(domain, make_host, tmp_path):
    for setting, value in [
        ("URL", ""),
        ("URL", "http://127.0.0.1"),
        ("URL", "ldap://127.0.0.1:99999"),
        ("URL", "ldap://[:]"),
        ("BASE_DN", ""),
        ("BIND_PASSWORD", ""),
        ("CA_FILE", tmp_path / "absent.pem"),
        ("USER_FILTER", "uid=*"),
        ("USER_FILTER", "(a=b))(|(c=d)"),
        ("GROUP_FILTER", "(a=b)(c=d)"),
        ("GROUP_FILTER", ""),
        ("ID_ATTRIBUTE", "uid)(cn"),
        ("SIGN_IN_ATTRIBUTES", ""),
        ("USER_PREFIX", "a b"),
    ]:
        with pytest.raises(SetupError, match=f"RBAC_LDAP_{setting}"):
            make_host(**domain.settings(**{f"RBAC_LDAP_{setting}": value}))


def test_without_settings_there_is_no_page_and_no_import(tmp_path):
    program = (
        "import sys; from rbac_admin import create_app;"
        f"app = create_app({{'RBAC_DATA_DIR': {str(tmp_path)!r}}});"
        "app.test_client().get('/sign-in');"
        "print([name for name in (*sys.modules, *app.view_functions)"
        " if 'ldap' in name or name.startswith(('pyasn1', 'rbac.directory'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT) == b"[]\n"


def test_ldap_beside_dingtalk_in_a_browser(server, make_site, serve, page, stop_workers):
    site = make_site(**server.settings())
    stop_workers(site.app)
    site.sync()
    site.host.apply(rules=[{"to": "user:root", "allow": "*:rbac"}])
    page.goto(f"{serve(site.app)}/login?user=root&next=/rbac/directory")
    page.get_by_role("link", name="LDAP").click()
    page.get_by_text("No sync yet").wait_for()
    page.get_by_role("button", name="Sync now").click()
    page.get_by_text("The directory lists 4 people in 2 departments.").wait_for()
    assert page.get_by_role("heading", name="Events").count() == 0
    assert_accessible(page)
    assert_fits_phone(page)
    assert "Nothing new." in site.sync()
    assert [e.reason for e in site.entries()] == ["DingTalk sync", "LDAP sync, started by root"]
    assert site.departed() == set()
