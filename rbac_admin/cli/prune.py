"""``prune``: deleting old events, denials and jobs."""

from datetime import timedelta

import click
from flask.cli import with_appcontext

from rbac_admin.cli.terminal import say
from rbac_admin.installation import current
from rbac_admin.store import retention
from rbac_admin.support import clock


@click.command()
@click.option(
    "--days",
    type=click.IntRange(1, 36_500),
    help="Keep this many days. The default is RBAC_RETENTION_DAYS.",
)
@click.option("--dry-run", is_flag=True, help="Count the rows, and delete none.")
@with_appcontext
def prune(days: int | None, dry_run: bool) -> None:
    """Delete old sign-ins, refusals, denials and finished jobs. The audit log stays whole."""
    installation = current()
    installation.set_up()
    database, days = installation.database, days or installation.settings.retention_days
    before = clock.now() - timedelta(days=days)
    of_features = [old for feature in installation.features for old in feature.expired(before)]
    say(f"{'Would delete' if dry_run else 'Deleting'} what is older than {days:,} days.")
    for old in [*retention.expired(database, before), *of_features]:
        say(f"{old.label}: {old.count(database) if dry_run else old.delete(database):,}")


commands = [prune]
