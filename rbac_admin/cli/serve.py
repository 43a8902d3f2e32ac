"""``serve`` and ``first-run``, for the standalone app only."""

import errno
import logging
import signal
import socket
import sys
from contextlib import suppress

import click
from flask.cli import with_appcontext
from waitress.server import create_server

from rbac_admin.accounts import credentials, first_run
from rbac_admin.cli import CommandError
from rbac_admin.installation import current

_HOST, _PORT = "127.0.0.1", 8000
_WAY_IN = "To get in, run: rbac-admin user add ID --superuser"


@click.command()
@click.option("--host", default=_HOST, show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=_PORT,
    show_default=True,
    help="0 takes any free one.",
)
@click.option(
    "--threads",
    type=click.IntRange(1, 256),
    default=8,
    show_default=True,
    help="How many requests are served at once.",
)
@click.option(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"]),
    default="info",
    show_default=True,
    help="Sign-ins, changes and denials are logged at info.",
)
@with_appcontext
def serve(host: str, port: int, threads: int, log_level: str) -> None:
    """Serve the pages and the API with a production server."""
    installation = current()
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s %(message)s")
    logging.getLogger("rbac_admin").setLevel(log_level.upper())
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # It warns of each short wait.
    with _listen(host, port) as listener:
        address = _address(host, listener.getsockname()[1])
        link = first_run.link(installation, address)
        server = create_server(
            installation.app,
            sockets=[listener],
            threads=threads,
            ident="rbac-admin",
            asyncore_use_poll=True,
            # Above the app's own limit, whose refusal names it.
            max_request_body_size=installation.settings.max_file_bytes + 2**23,
            # The app reads them only where RBAC_PROXY_COUNT says to.
            clear_untrusted_proxy_headers=False,
        )
        signal.signal(signal.SIGTERM, lambda *_signal: sys.exit(0))
        click.echo(f"Serving on {address}")
        if link:
            click.echo(f"Create the first administrator at this one-time link:\n\n    {link}\n")
        elif not credentials.anyone_can_sign_in(installation):
            click.echo(f"Nobody has a password yet. {_WAY_IN}")
        with suppress(KeyboardInterrupt):
            server.run()


@click.command("first-run")
@with_appcontext
def first_run_link() -> None:
    """Print the one-time link that creates the first administrator."""
    link = first_run.link(current(), _address(_HOST, _PORT))
    if link is None:
        raise click.ClickException(f"The first administrator was created already. {_WAY_IN}")
    click.echo(link)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            message = f"Port {port} is already in use on {host}. Choose another with --port."
        else:
            message = f"Cannot listen on {host}, port {port}: {error}"
        raise CommandError(message) from error


def _address(host: str, port: int) -> str:
    host = {"": _HOST, "0.0.0.0": _HOST, "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
