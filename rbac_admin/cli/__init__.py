"""The commands: ``rbac-admin …`` standalone, and ``flask rbac …`` in a host."""

import pkgutil
from importlib import import_module
from typing import Any

import click
from flask import Flask
from flask.cli import AppGroup

from rbac_admin.errors import RBACError


class CommandError(click.ClickException):
    """Exit status 1 is kept for an answer of no: denied, drifted, or not verified."""

    exit_code = 2


class Commands(AppGroup):
    """Reports our errors as messages, without a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except RBACError as error:
            raise CommandError(str(error)) from error


def shared_commands() -> list[click.Command]:
    """Those that each module of this package lists in ``commands``."""
    names = [module.name for module in pkgutil.iter_modules(__path__) if module.name != "main"]
    modules = [import_module(f"{__name__}.{name}") for name in names]
    return [command for module in modules for command in getattr(module, "commands", ())]


def mount(app: Flask) -> None:
    app.cli.add_command(Commands("rbac", shared_commands(), help="Manage access control."))
