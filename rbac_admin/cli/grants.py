"""``assign``, ``unassign``, ``allow``, ``deny`` and ``revoke``."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import click
from flask.cli import with_appcontext
from msgspec.structs import replace

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.cli import CommandError, outcome
from rbac_admin.cli.expiry import expires_option
from rbac_admin.cli.terminal import say
from rbac_admin.engine.keys import ANONYMOUS, NAMED_HOLDER_KINDS, SIGNED_IN, quoted
from rbac_admin.engine.records import Assignment, Inheritance, Role
from rbac_admin.formats.transfers import Remarks
from rbac_admin.installation import current
from rbac_admin.store.jobs import Progress

_SHARED_OPTIONS = (
    click.option("--domain", metavar="LIMIT", help="Only in this domain: resource:id or a scope."),
    click.option("--objects", metavar="LIMIT", help="Only these objects: resource:id or a scope."),
    click.option("--reason", default="", help="For the audit log."),
    click.option("--dry-run", is_flag=True, help="Show what would change, and save nothing."),
)


def _command(function: Callable[..., None]) -> click.Command:
    command = click.command()(with_appcontext(function))
    for option in _SHARED_OPTIONS:
        option(command)
    return command


@contextmanager
def changing(reason: str, dry_run: bool) -> Iterator[Transaction]:
    with current().change(None, reason, door="command", dry_run=dry_run) as change:
        yield change
    lines = outcome.report(change, Progress(lambda *_progress: None))
    outcome.show(change, lines, Remarks([], change.warnings))


def as_holder(user: str) -> str:
    prefixes = tuple(f"{kind}:" for kind in NAMED_HOLDER_KINDS)
    return user if user.startswith(prefixes) or user in (SIGNED_IN, ANONYMOUS) else f"user:{user}"


def _provide_superuser_role(name: str, holder: str, draft: Draft) -> None:
    role = draft.get(Role, name) or Role(name, "Can do everything")
    if name in draft.base.policy.superuser_roles:
        return
    others = [a for a in draft.find(Assignment, "role", [name]) if a.holder != holder]
    heirs = draft.find(Inheritance, "inherited", [name])
    if others or heirs:
        raise CommandError(
            f"The role {quoted(name)} makes nobody a superuser now, and others hold or inherit it: "
            "--superuser would raise them too. Name a new role."
        )
    draft.put(replace(role, superuser=True, enabled=True))


@_command
@click.argument("user")
@click.argument("role")
@click.option("--superuser", is_flag=True, help="Create ROLE as a superuser role, if need be.")
@expires_option
def assign(
    user: str, role: str, superuser: bool, reason: str, dry_run: bool, **limits: Any
) -> None:
    """Give ROLE to USER, which is an id or a holder such as department:10."""
    holder = as_holder(user)
    is_user = holder.startswith("user:")
    if superuser and not is_user:
        raise CommandError(f"--superuser is for one user, and {quoted(holder)} is not one.")
    with changing(reason, dry_run) as change:
        if superuser:
            change.edit(partial(_provide_superuser_role, fields.name(role), holder))
        change.assign(holder, role, **limits)
    if is_user and not current().snapshot().subject(holder.removeprefix("user:")).enabled:
        say(f"Warning: {user} is disabled, so the role gives nothing for now.", err=True)


@_command
@click.argument("user")
@click.argument("role")
def unassign(user: str, role: str, reason: str, dry_run: bool, **limits: Any) -> None:
    """Remove the assignment of ROLE to USER that has exactly these limits."""
    with changing(reason, dry_run) as change:
        change.unassign(as_holder(user), role, **limits)


@_command
@click.argument("holder")
@click.argument("keys", metavar="KEY...", nargs=-1, required=True)
@expires_option
def allow(holder: str, keys: tuple[str, ...], reason: str, dry_run: bool, **limits: Any) -> None:
    """Allow HOLDER, such as role:clerk or user:7, each key or wildcard pattern."""
    with changing(reason, dry_run) as change:
        change.allow(holder, keys, **limits)


@_command
@click.argument("holder")
@click.argument("keys", metavar="KEY...", nargs=-1, required=True)
@expires_option
def deny(holder: str, keys: tuple[str, ...], reason: str, dry_run: bool, **limits: Any) -> None:
    """Deny HOLDER, such as role:clerk or user:7, each key or wildcard pattern."""
    with changing(reason, dry_run) as change:
        change.deny(holder, keys, **limits)


@_command
@click.argument("holder")
@click.argument("keys", metavar="KEY...", nargs=-1, required=True)
def revoke(holder: str, keys: tuple[str, ...], reason: str, dry_run: bool, **limits: Any) -> None:
    """Remove HOLDER's allow or deny of each KEY that has exactly these limits."""
    with changing(reason, dry_run) as change:
        change.revoke(holder, keys, **limits)


commands = [assign, unassign, allow, deny, revoke]
