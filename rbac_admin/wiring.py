"""Attaching an installation to its app: the hooks, the error handlers, the routes and commands."""

from collections.abc import Callable, MutableMapping
from contextlib import suppress
from typing import Any

import click
from flask import Flask, current_app, has_app_context, request_started
from flask.cli import AppGroup
from flask.typing import ResponseReturnValue
from sqlalchemy import Connection, MetaData, event, inspect
from werkzeug.exceptions import Forbidden, HTTPException

from rbac_admin.api import mounting as api
from rbac_admin.changes import deleted_rows
from rbac_admin.cli import CommandError
from rbac_admin.features import FEATURES
from rbac_admin.guards import dispatch, refusals
from rbac_admin.guards.discovery import OUR_VIEWS
from rbac_admin.guards.refusals import log_denial
from rbac_admin.installation import EXTENSION_KEY, CurrentUser, Installation, current
from rbac_admin.queries.users import HOST_PEOPLE
from rbac_admin.remote.installation import RemoteInstallation, register
from rbac_admin.remote.state import only_on_the_server
from rbac_admin.store import schema, tables
from rbac_admin.support import compat
from rbac_admin.support.acting import REAL_USER
from rbac_admin.support.awaiting import resolved
from rbac_admin.support.errors import Denied, RBACError, Unavailable
from rbac_admin.support.url_rules import MountSettings, our_rules

_FOR_A_CLIENT = ("register", "routes", "convert", "test", "schema")


class Commands(AppGroup):
    """Imports the commands when one is looked for. Our errors get no traceback."""

    _commands: MutableMapping[str, click.Command]
    _complete: bool
    is_client = False

    @property
    def commands(self) -> MutableMapping[str, click.Command]:
        if not self._complete:
            self._commands = {**{str(c.name): c for c in _shared_commands()}, **self._commands}
            self._complete = True
        return self._commands

    @commands.setter
    def commands(self, given: MutableMapping[str, click.Command]) -> None:
        self._commands, self._complete = given, False

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        found = super().resolve_command(ctx, args)
        # On a catalogue alone, a command such as ``violations`` would find nothing and pass.
        if self.is_client and found[1] in _shared_commands() and found[0] not in _FOR_A_CLIENT:
            only_on_the_server()
        return found

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except RBACError as error:
            raise CommandError(str(error)) from error


def _shared_commands() -> list[click.Command]:
    from rbac_admin.cli import check, expose, grants, owners, prune, transfer, upkeep

    core = (check, expose, grants, owners, prune, transfer, upkeep)
    return [
        register,
        *(command for module in core for command in module.commands),
        *(command for feature in FEATURES for command in feature.commands()),
    ]


def attach(installation: Installation, can: Callable[..., bool]) -> None:
    """``can`` is for the host's templates."""
    app = installation.app
    app.extensions[EXTENSION_KEY] = installation
    dispatch.install(app)
    request_started.connect(_before_first_request, app)
    app.register_error_handler(Unavailable, refusals.unavailable)
    if Denied not in app.error_handler_spec[None][Denied.code]:
        app.register_error_handler(Denied, _answer_denied)
    app.jinja_env.globals.setdefault("can", can)
    commands = Commands("rbac", help="Manage access control.")
    commands.is_client = isinstance(installation, RemoteInstallation)
    app.cli.add_command(commands)
    if not commands.is_client:
        _follow_hosts_tables(installation)
        _mount(installation)


def _follow_hosts_tables(installation: Installation) -> None:
    app, store = installation.app, installation.store
    app.extensions[HOST_PEOPLE] = installation.people
    deleted_rows.watch(
        app,
        store,
        installation.exposed,
        installation.set_up,
        installation.change,
        installation.note_users_deleted,
    )
    hosts_tables = app.extensions["sqlalchemy"].metadata
    if not event.contains(hosts_tables, "after_drop", _after_drop_all):
        event.listen(hosts_tables, "before_drop", _before_drop_all)
        event.listen(hosts_tables, "after_drop", _after_drop_all)


def ask_who_is_there(installation: Installation, real_user: CurrentUser) -> None:
    def other_than_the_caller() -> str | None:
        real = installation.id_of(resolved(real_user()))
        return real if real and real != installation.user_id() else None

    installation.app.extensions[REAL_USER] = other_than_the_caller


def _mount(installation: Installation) -> None:
    app, given = installation.app, installation.settings.url_prefix
    prefix = "" if installation.standalone else f"/{given.strip('/')}".rstrip("/")
    hosts_views = set(app.view_functions)
    with our_rules(app):
        if MountSettings.read(app.config).pages:
            from rbac_admin.pages import mounting as pages

            pages.mount(installation, prefix)
        api.mount(installation, prefix)
        for feature in installation.features:
            if feature.enabled:
                feature.start(prefix)
    views = app.view_functions
    app.extensions[OUR_VIEWS] = {name: views[name] for name in views.keys() - hosts_views}


def _answer_denied(error: Denied) -> ResponseReturnValue | HTTPException:
    """As a guard would: a JSON caller gets a problem, and any other the app's own 403."""
    if not error._is_reported:
        error.reference = log_denial(error.user, error.key, error.reason)
    try:
        more = {"reason": error.reason, "permission": error.key, "request_url": error.request_url}
        return refusals.refuse(403, str(error), reference=error.reference, **more)
    except Forbidden as refusal:
        return compat.handle_http_exception(refusal)


def _is_our_database(connection: Connection) -> bool:
    if not (has_app_context() and EXTENSION_KEY in current_app.extensions):
        return False
    return not isinstance(site := current(), RemoteInstallation) and (
        connection.engine is site.database.engine
    )


def _before_drop_all(_metadata: MetaData, connection: Connection, **details: Any) -> None:
    """A host that has reflected its database drops our tables too, but not the view on them."""
    if _is_our_database(connection) and tables.head.name in {t.name for t in details["tables"]}:
        schema.drop_view(connection)
        current().set_up_again()


def _after_drop_all(metadata: MetaData, connection: Connection, **_details: object) -> None:
    """Under test, the next user 1 must not find the roles of the last."""
    if not (_is_our_database(connection) and current_app.testing):
        return
    # The event also comes when only some of the tables are dropped.
    if metadata.tables.keys().isdisjoint(inspect(connection).get_table_names()):
        current().reset(connection)


def _before_first_request(app: Flask, **_details: object) -> None:
    request_started.disconnect(_before_first_request, app)
    dispatch.start_serving(app)
    # Before the host has begun a transaction, which would hide new tables or roll them back.
    # A fault shows again where a view needs us, and leaves the host's other views alone.
    with suppress(RBACError):
        current().set_up()
