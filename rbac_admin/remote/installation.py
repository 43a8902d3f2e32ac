"""A Flask app whose policy is on a central server: it has guards, but no tables, pages or API."""

from typing import Annotated, Any, NoReturn

import click
import msgspec
from flask import has_request_context, request
from flask.cli import with_appcontext

from rbac_admin.changes import declared
from rbac_admin.guards.discovery import declared_keys
from rbac_admin.installation import Installation, current, unpin
from rbac_admin.remote.connection import Server
from rbac_admin.remote.held import HeldBundles
from rbac_admin.remote.host_rows import ServiceIds
from rbac_admin.remote.state import RemoteState, only_on_the_server
from rbac_admin.row_filters import ancestors
from rbac_admin.support.errors import SetupError
from rbac_admin.support.settings import Seconds, SettingsGroup

Timeout = Annotated[float, msgspec.Meta(gt=0, le=3600)]
# A change can take far longer than a check.
_REGISTER_SECONDS = 60


class ServerSettings(SettingsGroup, frozen=True):
    server_url: str | None = None
    server_token: str = ""
    server_timeout: Timeout = 2
    server_ca_file: str | None = None
    outage_grace: Seconds = 0


class _Registered(msgspec.Struct):
    size: int


class RemoteInstallation(Installation):
    host_ids: ServiceIds

    def _connect(self) -> None:
        self._server_settings = given = ServerSettings.read(self.app.config)
        self.host_ids = ServiceIds(self.exposed, self._sources.rows)
        server, stale = self._server(given.server_timeout), self.settings.max_staleness
        self._bundles = HeldBundles(server, self.host_ids, stale, given.outage_grace)
        self._models = len(self.exposed)

    def _server(self, timeout: float) -> Server:
        given = self._server_settings
        try:
            return Server(given.server_url or "", given.server_token, timeout, given.server_ca_file)
        except SetupError as error:
            raise SetupError(f"{error} See RBAC_SERVER_URL and RBAC_SERVER_TOKEN.") from None

    def __getattr__(self, name: str) -> Any:
        if name in ("database", "store", "people"):
            only_on_the_server()
        raise AttributeError(name)

    def set_up(self) -> None:
        self._warn_of_changing_ids()

    def snapshot(self) -> RemoteState:
        in_request = has_request_context()
        app, state = getattr(request, "rbac_pinned", (None, None)) if in_request else (None, None)
        if app is not self.app:
            if self._models != len(self.exposed):  # What nests is part of what is held.
                self._models = len(self.exposed)
                self._bundles.clear()
            state = RemoteState(self._bundles)
            if in_request:
                request.rbac_pinned = self.app, state  # type: ignore[attr-defined]
        return state  # type: ignore[return-value]

    def refresh(self) -> None:
        unpin()
        ancestors.forget()
        self._bundles.distrust()

    def change(self, *_arguments: Any, **_options: Any) -> NoReturn:
        only_on_the_server("The policy cannot be changed here: it")

    def close(self) -> None:
        self._bundles.server.close()

    def register(self) -> int:
        """Gives the number of records that the server added or changed."""
        document = {
            "keys": sorted(declared_keys(self.app)),
            "resources": declared.resources_of(self.exposed),
            "reason": f"Registered by {self.app.name}",
        }
        server, body = self._server(_REGISTER_SECONDS), msgspec.json.encode(document)
        reply = server.call("/catalogue?limit=0", {"Content-Type": "application/json"}, body)
        if reply.status != 200:
            raise server.failure(reply)
        try:
            return msgspec.json.decode(reply.body, type=_Registered).size
        except (msgspec.MsgspecError, ValueError):
            raise server.not_ours() from None


@click.command()
@with_appcontext
def register() -> None:
    """Add this app's keys and exposed resources to the central server. It only adds."""
    if not isinstance(installation := current(), RemoteInstallation):
        raise SetupError("RBAC_SERVER_URL is not set. With tables of its own, run: upgrade.")
    if size := installation.register():
        click.echo(f"Registered: {size:,} {'record' if size == 1 else 'records'} added or changed.")
    else:
        click.echo("The server has them all.")
