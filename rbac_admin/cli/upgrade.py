"""``upgrade``: migrating our tables."""

import click
from flask.cli import with_appcontext

from rbac_admin.installation import current


@click.command()
@with_appcontext
def upgrade() -> None:
    """Create or migrate the tables, and add the keys that views name. It never grants."""
    migrated = current().upgrade()
    click.echo("Upgraded the database." if migrated else "The database is up to date.")


commands = [upgrade]
