import pytest

from tests.support.dingtalk import FakeDingTalk
from tests.support.directory import Site


@pytest.fixture
def ding(monkeypatch):
    """A small organisation: Sales (2) with North (3) below it, and Support (4)."""
    monkeypatch.setenv("no_proxy", "*")
    fake = FakeDingTalk()
    fake.add_department(2, "Sales")
    fake.add_department(3, "North", parent=2)
    fake.add_department(4, "Support")
    fake.add_user("ann", 2, leads=[2], email="ann@example.com", mobile="13800000000")
    fake.add_user("bob", 3)
    fake.add_user("cy", 3, 4, leads=[4])
    fake.add_user("di", 4)
    yield fake
    fake.close()


@pytest.fixture
def make_site(ding, make_host):
    sites = []

    def make(url=None, **settings):
        host = make_host(url, **ding.settings(**settings))
        sites.append(site := Site(host.app))
        site.host = host
        return site

    yield make
    for site in sites:
        site.close()


@pytest.fixture
def site(make_site):
    """Synced once. Sales may read orders."""
    site = make_site()
    site.sync()
    site.host.apply(
        permissions=["read:order", "approve:order"],
        rules=[{"to": "department:dingtalk:2", "allow": "read:order"}],
    )
    return site
