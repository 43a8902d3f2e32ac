import pytest
from jinja2 import FileSystemBytecodeCache

from tests.support.role_pages import POLICY


@pytest.fixture(scope="session")
def compiled_templates(tmp_path_factory):
    """Compiling the templates anew for each app would take most of these tests' time."""
    return FileSystemBytecodeCache(str(tmp_path_factory.mktemp("templates")))


@pytest.fixture
def make_site(make_host, compiled_templates):
    def make(url="sqlite://", policy=POLICY):
        host = make_host(url)
        host.app.jinja_env.bytecode_cache = compiled_templates
        return host.apply(policy)

    return make


@pytest.fixture
def site(make_site):
    return make_site()


@pytest.fixture
def ann(site):
    """A superuser's client."""
    return site.client("ann")
