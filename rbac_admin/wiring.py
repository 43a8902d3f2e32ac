"""Attaching an installation to its app: the hooks, the error handlers, the routes and commands."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from flask import Flask, current_app, has_app_context, request_started
from flask.typing import ResponseReturnValue
from sqlalchemy import Connection, MetaData, event, inspect
from werkzeug.exceptions import Forbidden, HTTPException

from rbac_admin import api, cli, compat, decorators, error_responses, feature_hooks, pages, webhooks
from rbac_admin.accounts import change_hooks
from rbac_admin.changes import deleted_rows
from rbac_admin.denials import log_denial
from rbac_admin.errors import Denied, RBACError, Unavailable
from rbac_admin.installation import EXTENSION_KEY, Installation, current
from rbac_admin.pages.mounting.settings import MountSettings
from rbac_admin.pages.mounting.url_rules import our_rules
from rbac_admin.queries.users import HOST_PEOPLE
from rbac_admin.store import schema, tables


def attach(installation: Installation, can: Callable[..., bool]) -> None:
    """``can`` is for the host's templates."""
    app, store = installation.app, installation.store
    app.extensions[EXTENSION_KEY] = installation
    app.extensions[HOST_PEOPLE] = installation.people
    change_hooks.install(installation)
    feature_hooks.install(store)
    deleted_rows.watch(app, store, installation.exposed, installation.set_up, installation.change)
    hosts_tables = app.extensions["sqlalchemy"].metadata
    if not event.contains(hosts_tables, "after_drop", _after_drop_all):
        event.listen(hosts_tables, "before_drop", _before_drop_all)
        event.listen(hosts_tables, "after_drop", _after_drop_all)
    decorators.install(app)
    _start_notices(installation)
    request_started.connect(_before_first_request, app)
    app.register_error_handler(Unavailable, error_responses.unavailable)
    if Denied not in app.error_handler_spec[None][Denied.code]:
        app.register_error_handler(Denied, _answer_denied)
    app.jinja_env.globals.setdefault("can", can)
    _mount(installation)


def _mount(installation: Installation) -> None:
    app, given = installation.app, installation.settings.url_prefix
    prefix = "" if installation.standalone else f"/{given.strip('/')}".rstrip("/")
    with our_rules(app):
        if MountSettings.read(app.config).pages:
            pages.mount(app, prefix)
        api.mount(app, prefix)
        webhooks.mount(app, prefix)
    cli.mount(app)


def _answer_denied(error: Denied) -> ResponseReturnValue | HTTPException:
    """As a guard would: a JSON caller gets a problem, and any other the app's own 403."""
    log_denial(error.user, error.key, error.reason)
    try:
        more = {"reason": error.reason, "permission": error.key, "request_url": error.request_url}
        return error_responses.refuse(403, str(error), **more)
    except Forbidden as refusal:
        return compat.handle_http_exception(refusal)


def _is_our_database(connection: Connection) -> bool:
    if not (has_app_context() and EXTENSION_KEY in current_app.extensions):
        return False
    return connection.engine is current().database.engine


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


def _start_notices(installation: Installation) -> None:
    if installation.sends_notices:
        from rbac_admin import notifications

        notifications.install(installation)


def _before_first_request(app: Flask, **_details: object) -> None:
    request_started.disconnect(_before_first_request, app)
    _start_notices(current())  # A receiver of notice_issued may have been connected since.
    decorators.start_serving(app)
    # Before the host has begun a transaction, which would hide new tables or roll them back.
    # A fault shows again where a view needs us, and leaves the host's other views alone.
    with suppress(RBACError):
        current().set_up()
