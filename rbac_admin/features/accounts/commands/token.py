"""``token create``, ``token list`` and ``token revoke``."""

from datetime import datetime

import click
from flask.cli import AppGroup

from rbac_admin.changes import fields
from rbac_admin.cli.expiry import expires_option
from rbac_admin.cli.terminal import say, say_table
from rbac_admin.features.accounts import tokens
from rbac_admin.installation import current
from rbac_admin.support import clock

token = AppGroup("token", help="Manage API tokens.")


@token.command()
@click.argument("user")
@click.option("--name", default="", help="What the token is for.")
@expires_option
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
    listed = tokens.list_tokens(current(), user and fields.name(user))
    names = current().people.names(current().snapshot(), (found.user_id for found in listed))
    for found in listed:
        owner = found.user_id + (f" ({names[found.user_id]})" if found.user_id in names else "")
        times = (found.created, found.last_used, found.expires)
        created, used, expires = (f"{t:%Y-%m-%d %H:%M}" if t else "never" for t in times)
        if found.expires and found.expires <= clock.now():
            expires += " (lapsed)"
        rows.append((found.id, owner, created, used, expires, found.name))
    say_table(rows)


@token.command()
@click.argument("token_id", metavar="ID")
def revoke(token_id: str) -> None:
    """Revoke a token at once. ID is from the list, or the whole token."""
    say(f"Revoked token {tokens.revoke_token(current(), token_id)}.")
