"""``serve`` and ``first-run``, for the standalone app only."""

import errno
import logging
import math
import os
import signal
import socket
import sys
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path

import click
from flask.cli import with_appcontext

from rbac_admin.cli import CommandError
from rbac_admin.features.accounts import credentials, first_run
from rbac_admin.features.directory import registry
from rbac_admin.installation import Installation, current
from rbac_admin.server.subpath import public_path

_HOST, _PORT = "127.0.0.1", 8000
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")
_SINGLE_CHECKS = {"/api/v1/check", "/api/v1/authorize", "/access/v1/evaluation"}
_NEEDS_EXTRA = "needs Uvicorn and httptools: pip install 'rbac-admin[server]'"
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
    help="How many requests each process serves at once.",
)
@click.option(
    "--workers",
    type=click.IntRange(1, 256),
    help="How many processes serve. By default one for each core, with the extra 'server'.",
)
@click.option(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"]),
    default="info",
    show_default=True,
    help="Sign-ins, changes and denials are logged at info.",
)
@with_appcontext
def serve(host: str, port: int, threads: int, workers: int | None, log_level: str) -> None:
    """Serve the pages and the API with a production server."""
    installation = current()
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s %(message)s")
    logging.getLogger("rbac_admin").setLevel(log_level.upper())
    obstacle = _obstacle_to_workers(installation)
    if obstacle == _NEEDS_EXTRA and find_spec("granian"):
        # The extra was installed for an earlier release, and a service that ran must still start.
        click.echo(f"Warning: serving with one process. A second {obstacle}", err=True)
    elif obstacle and (workers or 1) > 1:
        raise CommandError(f"--workers {workers} {obstacle}")
    with _bind(host, port) as listener:
        bound = listener.getsockname()[:2]
        greeting = _greeting(installation, _address(host, bound[1]))
        if obstacle:
            _serve_with_waitress(installation, listener, threads, greeting)
            return
    # Each worker binds the port again, and would silently share one in use. Our socket only
    # reserved it: had it listened, closing it would have reset whoever had connected meanwhile.
    _serve_with_uvicorn(installation, bound, workers or _cores(), threads, greeting)


def _obstacle_to_workers(installation: Installation) -> str | None:
    if sys.platform != "linux":
        return "needs Linux. Leave it out to serve with one process."
    if installation.database.has_one_connection:
        return "cannot share a database that is in memory. Use a file or a server."
    if not (find_spec("uvicorn") and find_spec("httptools")):
        return _NEEDS_EXTRA
    return None


def _cores() -> int:
    """The cores that we may use. A container sees all of the machine's, whatever its quota."""
    cores = len(os.sched_getaffinity(0))
    with suppress(OSError, ValueError):  # No such file, or "max".
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        return min(cores, math.ceil(quota / period))
    return cores


def _greeting(installation: Installation, address: str) -> str:
    """The start-up message. Making it also sets the database up, once, before any worker starts."""
    link = first_run.link(installation, address)
    lines = [f"Serving on {address}"]
    if "rbac" not in installation.app.blueprints:
        lines.append("RBAC_PAGES is off, so there is only the API.")
    elif link:
        lines.append(f"Create the first administrator at this one-time link:\n\n    {link}\n")
    elif not (registry.password_link(installation) or credentials.anyone_can_sign_in(installation)):
        lines.append(f"Nobody has a password yet. {_WAY_IN}")
    return "\n".join(lines)


def _largest_body(installation: Installation) -> int:
    """The server's body limit. It exceeds the app's, so that the app's clearer error is shown."""
    return installation.settings.max_file_bytes + 2**23


def _serve_with_uvicorn(
    installation: Installation, address: tuple[str, int], workers: int, threads: int, greeting: str
) -> None:
    from rbac_admin.server import bridge, direct_checks, uvicorn_server

    database = installation.database
    # SQLite's locks do not survive a fork, and no connection may be shared.
    database.session.close()
    database.engine.dispose()
    prefix = public_path(installation.app.config)
    app = bridge.Bridge(
        installation.app,
        threads,
        _largest_body(installation),
        {*_SINGLE_CHECKS, *(prefix + path for path in _SINGLE_CHECKS)},
        direct_checks.DirectChecks(installation),
        may_wait=not database.is_sqlite,  # With a write-ahead log, SQLite's readers never wait.
    )
    uvicorn_server.serve(app, address, workers, lambda: click.echo(greeting))


def _serve_with_waitress(
    installation: Installation, listener: socket.socket, threads: int, greeting: str
) -> None:
    from rbac_admin.server import waitress_server

    server = waitress_server.server_for(
        installation.app, listener, threads, _largest_body(installation)
    )
    signal.signal(signal.SIGTERM, lambda *_signal: sys.exit(0))
    click.echo(greeting)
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


def _bind(host: str, port: int) -> socket.socket:
    """A socket that has the port to itself, and does not listen yet."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with ExitStack() as on_error:
            bound = on_error.enter_context(socket.socket(family))
            if family == socket.AF_INET6:
                bound.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, True)
            # On while we bind, to get past the last run's closed connections; then off, to keep
            # a second server out. On Windows the option would take a port that is in use.
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
            bound.bind((host, port))
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, False)
            on_error.pop_all()
            return bound
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            message = f"Port {port} is already in use on {host}. Choose another with --port."
        else:
            message = f"Cannot listen on {host}, port {port}: {error}"
        raise CommandError(message) from error


def _address(host: str, port: int) -> str:
    host = {"": _HOST, "0.0.0.0": _HOST, "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
