"""The core's commands: ``rbac-admin …`` standalone, and ``flask rbac …`` in a host."""

import click


class CommandError(click.ClickException):
    """Exit status 1 is kept for an answer of no: denied, drifted, or not verified."""

    exit_code = 2
