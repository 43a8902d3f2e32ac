"""Signing in to the standalone app with a directory password."""

import ldap3
import pytest

from rbac_admin.store.events import find_events
from tests.support.directory import LdapSite
from tests.support.slapd import BASE, READER, id_of, person, person_dn
from tests.support.standalone import PASSWORD, sign_in, signed_in_as

pytestmark = pytest.mark.slow

ANN = id_of(person_dn("ann"))
WRONG = "The name or the password is wrong."


@pytest.fixture
def synced(make_standalone):
    def make(server, url=None, **more):
        site = LdapSite(make_standalone(url, **server.settings(**more)))
        site.sync()
        return site

    return make


def attempt(site, name, password):
    """The user who is signed in afterwards, or else the page's text."""
    client = site.host.client()
    page = sign_in(client, name, password)
    assert page.status_code in (303, 422, 429)
    return signed_in_as(client) or page.text


def test_a_synced_person_signs_in_until_they_leave(server, synced, database_url):
    site = synced(server, database_url)
    assert WRONG in attempt(site, "ann", "HUSH bob")
    assert WRONG in attempt(site, "HUSH typed here", "HUSH ann")
    client = site.host.client()
    sign_in(client, "Ann", "HUSH ann")
    assert signed_in_as(client) == ANN
    with site.app.app_context(), site.installation.database.reading() as connection:
        events = [(e.kind, e.actor, e.detail) for e in find_events(connection, limit=9)]
    assert events[::-1] == [
        ("sign_in_failed", ANN, "wrong password"),
        ("sign_in_failed", None, "unknown name"),
        ("signed_in", ANN, "LDAP"),
    ]
    server.admin.delete(person_dn("ann"))
    assert WRONG in attempt(site, "ann", "HUSH ann")
    site.sync()
    assert signed_in_as(client) is None


def test_an_empty_password_is_refused_though_the_server_would_take_it(server, synced):
    site = synced(server)
    with ldap3.Connection(server.url) as raw:
        request = ldap3.operation.bind.bind_operation(3, ldap3.SIMPLE, person_dn("ann"), "x")
        request["authentication"]["simple"] = b""
        assert raw.post_send_single_response(raw.send("bindRequest", request))[0]["result"] == 0
    with site.app.app_context():
        assert not site.link.claimant("ann").has_password("")
    for password in ("", " ", "\0", "\u00ad", "HUSH ann\0"):
        client = site.host.client()
        assert sign_in(client, "ann", password).status_code in (400, 422)
        assert signed_in_as(client) is None


def test_a_temporary_password_opens_nothing_until_it_is_changed(server, synced):
    site = synced(server)
    server.set(person_dn("ann"), pwdReset="TRUE")
    assert WRONG in attempt(site, "ann", "guess")
    assert "That password is temporary" in attempt(site, "ann", "HUSH ann")
    server.set(person_dn("ann"), pwdReset="FALSE")
    assert attempt(site, "ann", "HUSH ann") == ANN


def test_a_name_is_only_text_in_the_filter(server, synced):
    odd = "a*(b)<=\\c:=é"
    server.add(f"cn=Odd,{BASE}", {**person("odd")[1], "uid": odd, "userPassword": "HUSH 密\u00ad²"})
    site = synced(server)
    for name in ("an*", "*nn", "ann)(uid=ann", "x)(cn=Ann", "\\61nn", "ann\\", person_dn("ann")):
        assert WRONG in attempt(site, name, "HUSH ann")
    assert site.users()[attempt(site, odd, "HUSH 密\u00ad²")].name == "Odd"


def test_guesses_count_against_the_person_however_the_name_is_spelt(server, synced, advance):
    site = synced(server, RBAC_LDAP_SIGN_IN_ATTRIBUTES="uid, mail")
    for name in ("ann", "ANN", "ann@example.com", "Ann@Example.com", "ann"):
        assert WRONG in attempt(site, name, "guess")
    assert sign_in(site.host.client(), "ann@example.com", "HUSH ann").status_code == 429
    assert attempt(site, "bob", "HUSH bob") == id_of(person_dn("bob"))
    advance(15 * 60 + 1)
    assert attempt(site, "ann@example.com", "HUSH ann") == ANN


def test_only_the_synced_enabled_bearer_of_a_name_gets_in(server, synced):
    site = synced(server, RBAC_LDAP_ID_ATTRIBUTE="uid")
    server.admin.delete(person_dn("ann"))
    for uid in ("ann", "eve"):
        server.add(*person(uid))
        assert "not been brought in" in attempt(site, uid, f"HUSH {uid}")
    site.change(lambda change: change.update_user("ldap:bob", enabled=False))
    assert "account is disabled" in attempt(site, "bob", "HUSH bob")
    site.change(lambda change: change.update_user("ldap:cy", source=None))
    assert "not been brought in" in attempt(site, "cy", "HUSH cy")
    assert attempt(site, "di", "HUSH di") == "ldap:di"
    server.add(f"cn=Twin,{BASE}", {**person("di")[1], "cn": "Twin"})
    assert WRONG in attempt(site, "di", "HUSH di")


def test_local_accounts_work_while_the_directory_is_away(server, synced, caplog):
    site = synced(server)
    site.host.add_account("root")
    server.process.terminate()
    server.process.wait()
    assert "cannot be asked now" in attempt(site, "ann", "HUSH ann")
    assert "connection to the LDAP server failed" in caplog.text
    assert "HUSH" not in caplog.text
    assert attempt(site, "root", PASSWORD) == "root"


def test_what_must_not_reach_the_server_does_not(domain, synced):
    domain.add_user("ann")
    domain.add_user("root")
    site, switched_off = synced(domain), synced(domain, RBAC_LDAP_SIGN_IN="off")
    site.host.add_account("root")
    domain.binds.clear()
    for name, password in [("a" + "\u0301" * 40_000, "x"), ("ann", "x" * 1025), ("Root", "x")]:
        assert "Sign-in name" in attempt(site, name, password)
    assert WRONG in attempt(switched_off, "ann", "HUSH ann")
    assert domain.binds == []
    for _ in range(5):
        attempt(site, "nobody", "x")
    assert "Too many" in attempt(site, "nobody", "x")
    assert domain.binds == [READER] * 5


def test_an_account_disabled_in_active_directory_is_out_before_a_sync(domain, synced):
    ann = domain.add_user("ann")
    site = synced(domain)
    assert attempt(site, "ann", "HUSH ann") == id_of(ann)
    assert attempt(site, "ann@example.com", "HUSH ann") == id_of(ann)
    domain.entries[ann]["userAccountControl"] = 514
    assert WRONG in attempt(site, "ann", "HUSH ann")
