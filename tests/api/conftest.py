import pytest

from tests.support.api import add_callers, caller


@pytest.fixture
def company(make_host):
    return add_callers(make_host("sqlite://").apply("company"))


@pytest.fixture
def root(company):
    return caller(company, "root")


@pytest.fixture
def service(company):
    return caller(company, "service")
