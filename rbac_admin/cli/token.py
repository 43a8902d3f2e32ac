"""``token create``, ``token list`` and ``token revoke``."""

import re
from datetime import UTC, datetime, timedelta

import click
from flask.cli import AppGroup

from rbac_admin import clock
from rbac_admin.accounts import tokens
from rbac_admin.changes import fields
from rbac_admin.cli._terminal import say, say_table
from rbac_admin.installation import current

token = AppGroup("token", help="Manage API tokens.")
commands = [token]

_UNITS = {"m": "minutes", "h": "hours", "d": "days", "w": "weeks"}


def _expiry(_context: click.Context, _option: click.Parameter, text: str | None) -> datetime | None:
    if text is None:
        return None
    try:
        if length := re.fullmatch(r"(\d+)([mhdw])", text):
            moment = clock.now() + timedelta(**{_UNITS[length[2]]: int(length[1])})
        elif (moment := datetime.fromisoformat(text)).utcoffset() is None:
            raise click.BadParameter("a time needs a zone, as in 2030-01-31T18:00Z.")
        moment = moment.astimezone(UTC)
    except (ValueError, OverflowError):
        raise click.BadParameter("give a length such as 12h or 30d, or an ISO 8601 time.") from None
    if moment <= clock.now():
        raise click.BadParameter("that time has passed.")
    return moment


@token.command()
@click.argument("user")
@click.option("--name", default="", help="What the token is for.")
@click.option(
    "--expires",
    metavar="WHEN",
    callback=_expiry,
    help="A length such as 12h or 30d, or a time such as 2030-01-31T18:00Z. The default is never.",
)
def create(user: str, name: str, expires: datetime | None) -> None:
    """Print a new token that acts as USER. It cannot be shown again."""
    say(tokens.create_token(current(), user, name=name, expires=expires))
    if not current().snapshot().subject(user).enabled:
        say(f"{user} is disabled, so the token is refused for now.", err=True)


@token.command("list")
@click.argument("user", required=False)
def list_(user: str | None) -> None:
    """List the tokens of USER, or everyone's. Times are in UTC."""
    rows = [("ID", "USER", "CREATED", "LAST USED", "EXPIRES", "NAME")]
    for found in tokens.list_tokens(current(), user and fields.name(user)):
        times = (found.created, found.last_used, found.expires)
        created, used, expires = (f"{t:%Y-%m-%d %H:%M}" if t else "never" for t in times)
        if found.expires and found.expires <= clock.now():
            expires += " (lapsed)"
        rows.append((found.id, found.user_id, created, used, expires, found.name))
    say_table(rows)


@token.command()
@click.argument("token_id", metavar="ID")
def revoke(token_id: str) -> None:
    """Revoke a token at once. ID is from the list, or the whole token."""
    say(f"Revoked token {tokens.revoke_token(current(), token_id)}.")
