"""The option ``--expires``."""

import re
from datetime import datetime, tzinfo

import click
from flask import current_app, has_app_context
from flask.cli import ScriptInfo

from rbac_admin.changes import fields
from rbac_admin.engine import durations
from rbac_admin.formats import expiries
from rbac_admin.installation import current
from rbac_admin.support import clock
from rbac_admin.support.errors import InvalidChange


def _zone(context: click.Context) -> tzinfo:
    # Options are read before the command enters the app's context.
    app = current_app if has_app_context() else context.ensure_object(ScriptInfo).load_app()
    with app.app_context():
        return current().settings.timezone


def future_moment(
    context: click.Context, _option: click.Parameter, text: str | None
) -> datetime | None:
    if text is None:
        return None
    try:
        if re.fullmatch(r"\d+[mhdw]", text):
            moment = clock.now() + durations.parsed(text)
        else:
            moment = expiries.local(text, _zone(context)) or fields.moment(text)
    except (ValueError, OverflowError, InvalidChange):
        raise click.BadParameter(
            "give a length such as 12h or 30d, or an ISO 8601 date or time."
        ) from None
    if moment <= clock.now():
        raise click.BadParameter("that time has passed.")
    return moment


expires_option = click.option(
    "--expires",
    metavar="WHEN",
    callback=future_moment,
    help="A length such as 12h or 30d, a last day such as 2030-01-31, or a time such as "
    "2030-01-31T18:00Z. The default is never.",
)
