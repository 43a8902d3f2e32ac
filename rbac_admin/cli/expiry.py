"""The option ``--expires``."""

import re
from datetime import UTC, datetime

import click

from rbac_admin.engine import durations
from rbac_admin.support import clock


def future_moment(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> datetime | None:
    if text is None:
        return None
    try:
        if re.fullmatch(r"\d+[mhdw]", text):
            moment = clock.now() + durations.parsed(text)
        elif (moment := datetime.fromisoformat(text)).utcoffset() is None:
            raise click.BadParameter("a time needs a zone, as in 2030-01-31T18:00Z.")
        moment = moment.astimezone(UTC)
    except (ValueError, OverflowError):
        raise click.BadParameter("give a length such as 12h or 30d, or an ISO 8601 time.") from None
    if moment <= clock.now():
        raise click.BadParameter("that time has passed.")
    return moment


expires_option = click.option(
    "--expires",
    metavar="WHEN",
    callback=future_moment,
    help="A length such as 12h or 30d, or a time such as 2030-01-31T18:00Z. The default is never.",
)
