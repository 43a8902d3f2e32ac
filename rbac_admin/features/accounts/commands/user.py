"""``user add``, for the standalone app only."""

import sys

import click
from flask.cli import AppGroup

from rbac_admin.cli import CommandError
from rbac_admin.cli.terminal import say
from rbac_admin.engine.keys import name_fault
from rbac_admin.features.accounts import first_run, passwords, suspended, ways_in
from rbac_admin.features.accounts.factors.stored import factors_of
from rbac_admin.features.accounts.local import add_account
from rbac_admin.installation import current

user = AppGroup("user", help="Manage the accounts that sign in here.")


@user.command()
@click.argument("user_id", metavar="ID")
@click.option("--superuser", is_flag=True, help="Give it a superuser role.")
@click.option("--password-stdin", is_flag=True, help="Read the password from standard input.")
@click.option(
    "--reset",
    is_flag=True,
    help="End its old password and every token, link, second factor and session.",
)
@click.option("--name", help="The name that the pages show.")
@click.option("--email", help="The email address.")
@click.option(
    "--service/--person",
    default=None,
    help="A service account is for a program: it has API tokens and no password.",
)
def add(
    user_id: str, superuser: bool, password_stdin: bool, reset: bool, **options: object
) -> None:
    """Add an account, or update it.

    It also enables the account and lifts any block on signing in, so it is the way back in after
    a lock-out. At a terminal it asks for the password. A new one removes any second factor.
    """
    installation = current()
    password = None
    if password_stdin:
        password = _read_password()
    elif sys.stdin.isatty() and not options["service"]:
        question = "Password (empty to leave it as it is)"
        password = click.prompt(
            question, "", hide_input=True, confirmation_prompt=True, show_default=False
        )
        password = password or None
    details = {field: value for field, value in options.items() if value is not None}
    installation.set_up()
    had_factors = not name_fault(user_id) and factors_of(installation, user_id)
    add_account(
        installation, user_id, password=password, superuser=superuser, reset=reset, **details
    )
    first_run.secret(installation)  # Retires the first-run link, if this made an administrator.
    say(f"{user_id} is enabled{' and a superuser' if superuser else ''}.")
    if password:
        say("The password is set.")
    elif ways_in.has_directory_password(installation, installation.snapshot(), user_id):
        say("It signs in with its directory password.")
    elif not options["service"] and not passwords.changed_at(installation, user_id):
        say("It has no password. Set one with --password-stdin.")
    if had_factors and not factors_of(installation, user_id):
        say("Its second factor is removed.")
    elif had_factors:
        say("It has a second factor. A different password, or --reset, removes that.")
    found = suspended.report_on(installation, installation.snapshot(), user_id)
    if found and found.excess:
        say(f"What {found.excess.set_by} set up for it is suspended. End that with --reset.")


def _read_password() -> str:
    try:
        return sys.stdin.readline(4 * passwords.MAX_LENGTH).rstrip("\r\n")
    except UnicodeDecodeError:
        raise CommandError("The password on standard input is not valid text.") from None
