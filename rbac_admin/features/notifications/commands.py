"""``notifications send``: what the background worker does, for cron."""

import click
from flask.cli import with_appcontext

from rbac_admin.cli import CommandError
from rbac_admin.features.notifications.feature import Notifications
from rbac_admin.installation import current
from rbac_admin.store.jobs import AlreadyRunning


@click.group()
def notifications() -> None:
    """Work with the outbox of notices."""


@notifications.command()
@with_appcontext
def send() -> None:
    """Queue the reminders that are due, and deliver what waits. Exits with 1 while any fails."""
    if not Notifications.of(current()).enabled:
        raise CommandError(
            "Notices have nowhere to go. Set RBAC_SMTP_URL, RBAC_WEBHOOK_URL or RBAC_APPRISE_URLS."
        )
    from rbac_admin.features.notifications.feature import install

    dispatcher = install(current())
    # Setting up may make a change, whose thread would race this command to the outbox.
    dispatcher.stop()
    try:
        states = dispatcher.deliver()
    except AlreadyRunning:
        click.echo("Another worker is delivering.")
        return
    failing = dispatcher.outbox.failing()
    click.echo(f"Sent {states['sent']}, skipped {states['skipped']}, failing {failing}.")
    click.get_current_context().exit(1 if failing else 0)


commands = [notifications]
