"""The commands: ``rbac-admin …`` standalone, and ``flask rbac …`` in a host."""

import pkgutil
from collections.abc import MutableMapping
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
    """Imports the shared commands when one is looked for. Our errors get no traceback."""

    _commands: MutableMapping[str, click.Command]
    _complete: bool

    @property
    def commands(self) -> MutableMapping[str, click.Command]:
        if not self._complete:
            self._commands = {**{str(c.name): c for c in _shared_commands()}, **self._commands}
            self._complete = True
        return self._commands

    @commands.setter
    def commands(self, given: MutableMapping[str, click.Command]) -> None:
        self._commands, self._complete = given, False

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except RBACError as error:
            raise CommandError(str(error)) from error


def _shared_commands() -> list[click.Command]:
    """Those that each module of this package lists in ``commands``."""
    found = (module.name for module in pkgutil.iter_modules(__path__))
    names = [name for name in found if name != "main" and not name.startswith("_")]
    modules = [import_module(f"{__name__}.{name}") for name in names]
    return [command for module in modules for command in getattr(module, "commands", ())]


def mount(app: Flask) -> None:
    app.cli.add_command(Commands("rbac", help="Manage access control."))
