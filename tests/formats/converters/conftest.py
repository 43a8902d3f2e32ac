import pytest

from tests.support.databases import KINDS, scratch_database


@pytest.fixture
def target(make_host):
    """The host that conversions are applied to."""
    host = make_host("sqlite://")
    with host.app.app_context():
        yield host


@pytest.fixture(params=KINDS)
def old_url(request, tmp_path):
    """An empty database of each kind in turn, for the old system."""
    with scratch_database(request.param, tmp_path) as url:
        yield url
