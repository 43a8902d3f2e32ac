"""``audit verify``: checking the audit log."""

import re

import click
from flask.cli import with_appcontext

from rbac_admin.cli import CommandError
from rbac_admin.cli._terminal import say
from rbac_admin.installation import current
from rbac_admin.store import schema
from rbac_admin.store.verify import verify as verify_log

_is_head = re.compile(r"[0-9]+:[0-9a-f]{64}").fullmatch


@click.group()
def audit() -> None:
    """Work with the audit log."""


@audit.command()
@click.option(
    "--head", metavar="REVISION:DIGEST", help="A head printed earlier, which the log must contain."
)
@with_appcontext
def verify(head: str | None) -> None:
    """Check that the log is whole and that the policy is what it adds up to.

    Prints the head: keep it elsewhere, and give it to a later run. Exits with 1 on a problem.
    """
    if head is not None and not _is_head(head := head.strip()):
        raise click.BadParameter("Give it as an earlier run printed it.", param_hint="--head")
    installation = current()
    # Setting up would add entries to the log under examination, or vouch for an empty database.
    if not schema.is_current(installation.database):
        raise CommandError("The tables are missing or out of date. Run the upgrade command.")
    settings = installation.settings
    result = verify_log(installation.database, settings.audit_key, head, settings.audit_old_keys)
    for problem in result.problems:
        say(problem)
    entries = f"{result.entries:,} {'entry' if result.entries == 1 else 'entries'}"
    if result:
        say(f"Verified: {entries}, {'signed' if result.signed else 'not signed'}.")
    else:
        say(f"Verification failed: {entries} read.")
    say(f"Head: {result.head}")
    click.get_current_context().exit(0 if result else 1)


commands = [audit]
