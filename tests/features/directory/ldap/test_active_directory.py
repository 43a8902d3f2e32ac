"""What only Active Directory does, and faults that slapd cannot be made to have: by a fake."""

import pytest

from tests.support.active_directory import DISTRIBUTION_GROUP, DROP, SILENCE
from tests.support.directory import LdapSite
from tests.support.slapd import READER, id_of

pytestmark = pytest.mark.slow


@pytest.fixture
def site(domain, make_host):
    more = {"RBAC_DIRECTORY_MAX_LEAVERS_PERCENT": 100, "RBAC_LDAP_PAGE_SIZE": 2}
    return LdapSite(make_host(**domain.settings(RBAC_LDAP_TIMEOUT=2, **more)))


def test_guids_flags_and_the_primary_group(domain, site):
    ann = domain.add_user("ann", accountExpires=0)
    disabled = domain.add_user("bob", userAccountControl=514, primaryGroupID=4000)
    expired = domain.add_user("cy", accountExpires=132_000_000_000_000_000)
    locked = domain.add_user("di", nsAccountLock="TRUE")
    domain.add_user("laptop$", objectCategory="computer")
    domain.add_group("Staff", domain.add_group("Domain Users", rid=513))
    site.sync()
    assert set(site.users()) == set(map(id_of, (ann, disabled, expired, locked)))
    assert site.departed() == set(map(id_of, (disabled, expired, locked)))
    assert site.groups() == {name: {"Domain Users", "Staff"} for name in ("ann", "cy", "di")}
    assert domain.binds == [READER]  # It followed no reference.

    del domain.entries[disabled]["userAccountControl"]
    assert "no usable userAccountControl" in site.sync(status=2)
    assert id_of(disabled) in site.departed()


def test_a_mailing_list_gives_no_access_even_within_a_security_group(domain, site):
    news = domain.add_group("News", domain.add_user("ann"))
    domain.add_group("Finance", news, domain.add_user("bob"))
    site.sync()
    site.host.apply(
        permissions=["read:order"], rules=[{"to": f"department:{id_of(news)}", "allow": "*:order"}]
    )
    assert site.groups() == {"ann": {"News", "Finance"}, "bob": {"Finance"}}
    domain.entries[news]["groupType"] = DISTRIBUTION_GROUP
    site.host.apply(rules=[{"to": f"department:{id_of(news)}", "deny": "read:order"}])
    site.sync()
    assert site.groups()["ann"] == {"News", "Finance"}  # Or the sync would lift her deny.
    with site.host.app.app_context(), site.host.rbac.change() as change:
        change.revoke(f"department:{id_of(news)}", "read:order")
    assert id_of(news) in site.sync()  # The report names it, since it has a rule.
    assert site.groups() == {"bob": {"Finance"}}
    del domain.entries[news]["groupType"]
    assert "no usable groupType" in site.sync(status=2)


def test_members_in_ranges_are_read_to_the_end_or_not_at_all(domain, site):
    members = [f"CN=elsewhere{n}" for n in range(3001)]
    for position in (0, 1499, 1500, 2999, 3000):
        members[position] = domain.add_user(f"u{position}")
    big = domain.add_group("Big", *members)
    site.sync()
    whole = {f"u{n}": {"Big"} for n in (0, 1499, 1500, 2999, 3000)}
    assert site.groups() == whole
    for fault, words in ((51, "busy"), (0, "incomplete"), (DROP, "failed")):
        last = (big, ["member;range=3000-*"], 0)
        domain.fault = lambda *asked, fault=fault, last=last: fault if asked == last else None
        assert words in site.sync(status=2)
    assert site.groups() == whole


def test_a_listing_that_ends_early_fails_the_sync(domain, site):
    people = [domain.add_user(f"u{n}") for n in range(5)]
    groups = [domain.add_group(f"g{n}", *people) for n in range(3)]
    site.sync()
    for fault, words in [
        (3, "cut short"),
        (11, "cut short"),
        (10, "referral"),
        (DROP, "failed"),
        (SILENCE, "timed out"),
        (0, "which exists"),
    ]:
        domain.fault = lambda base, attributes, offset, fault=fault: fault if offset else None
        assert words in site.sync(status=2)
    domain.fault = lambda *asked: None
    for dn in (people[0], groups[0]):
        domain.unlisted = {dn}
        assert dn in site.sync(status=2)
    assert len(site.entries()) == 1
