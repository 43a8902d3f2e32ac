import pytest

from tests.support.scim import TOKEN, Provider


@pytest.fixture
def make_idp(make_host):
    def make(url=None, **settings):
        host = make_host(url, **{"RBAC_SCIM_TOKEN": TOKEN, **settings})
        provider = Provider(host.app)
        provider.host = host.apply(permissions=["read:order"])
        return provider

    return make


@pytest.fixture
def idp(make_idp):
    return make_idp()


@pytest.fixture
def any_idp(make_idp, database_url):
    return make_idp(database_url)
