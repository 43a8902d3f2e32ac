"""Running ``convert`` as a user would, and bringing its output into a host."""

from click.testing import CliRunner

from rbac_admin.console import main
from rbac_admin.testing import reset
from tests.support.files import succeed

SKIP = "--skip-unsupported"


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def convert(*arguments):
    return command("convert", *arguments)


def refused(result):
    """What a conversion says when it prints no policy."""
    assert (result.exit_code, result.stdout) == (2, ""), result.output
    return result.stderr


def load(host, result):
    """Make the conversion the host's whole policy."""
    assert result.exit_code == 0, result.output
    reset(host.app)
    succeed(host, "apply", result.stdout_bytes)
    with host.app.app_context():
        return host.rbac.snapshot()
