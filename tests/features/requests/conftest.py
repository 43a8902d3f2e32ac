import pytest

from tests.support.access_requests import POLICY


@pytest.fixture
def desk(rbac):
    with rbac.change() as change:
        change.apply(POLICY)
    return rbac.requests


@pytest.fixture
def firm(make_office):
    return make_office(policy=POLICY)
