"""``convert``: another system's policy as a policy file. It uses no installation.

Each command imports its own converter, since every other command imports this module.
"""

import json
import re
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from rbac_admin.cli import CommandError, files, outcome
from rbac_admin.cli.terminal import say_lines
from rbac_admin.engine.keys import part_fault
from rbac_admin.formats import policy_text

if TYPE_CHECKING:
    from rbac_admin.formats.converters.conversion import Conversion
    from rbac_admin.formats.converters.flask_appbuilder import BuiltinRoles


def _resource(_context: click.Context, _option: click.Parameter, name: str) -> str:
    if fault := part_fault(name):
        raise click.BadParameter(fault)
    return name


_url = click.option("--url", required=True, help="The old system's database. It is only read.")
_user_id = click.option(
    "--user-id",
    default="id",
    show_default=True,
    metavar="COLUMN",
    help="The column of the users' table that your checks will know a user by.",
)
_domain_resource = click.option(
    "--domain-resource",
    default="domain",
    show_default=True,
    metavar="RESOURCE",
    callback=_resource,
    help="A domain becomes RESOURCE:NAME.",
)
_skip = click.option(
    "--skip-unsupported",
    "skip",
    is_flag=True,
    help="Leave out what we cannot express. The result may allow less, and never allows more.",
)


@click.group()
def convert() -> None:
    """Print another system's policy as a policy file, for apply.

    The file gives the same answers as its source. If it cannot, the command names each line that
    we cannot express, and exits with 2.
    """


@convert.command("casbin")
@click.argument("model", type=click.File("rb"))
@click.argument("policy", type=click.File("rb"))
@_domain_resource
@click.option(
    "--matching",
    type=click.Choice(["none", "domains"]),
    help="What the app's code adds a matching function for. With domains, * is every domain.",
)
@click.option("--encoding", help="The files' encoding, where it cannot be told.")
@_skip
def from_casbin(
    model: BinaryIO, policy: BinaryIO, encoding: str | None, skip: bool, **options: Any
) -> None:
    """Convert Casbin's model.conf and policy.csv. A key is act:obj."""
    from rbac_admin.formats.converters import casbin, casbin_model

    model_text, policy_csv = (files.text_of(file, encoding) for file in (model, policy))
    with outcome.reporting():
        read = casbin_model.read_model(model_text, files.name_of(model))
        result = casbin.convert(read, policy_csv, files.name_of(policy), **options)
    _print(result, skip)


@convert.command("flask-security")
@_url
@_user_id
@click.option("--role-keys", is_flag=True, help="Allow each role be:NAME, for checks of a role.")
@click.option("--user-table", metavar="NAME", help="The users' table, if it is not found.")
@click.option("--role-table", metavar="NAME", help="The roles' table, if it is not found.")
@click.option("--link-table", metavar="NAME", help="The table that joins the two.")
@_skip
def from_flask_security(url: str, skip: bool, **options: Any) -> None:
    """Convert Flask-Security's users and roles.

    A permission that is no key, such as user-read, becomes has:user-read.
    """
    from rbac_admin.formats.converters import database, flask_security

    with database.reading(url) as connection:
        result = flask_security.convert(connection, **options)
    _print(result, skip)


def _builtin_roles(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> "BuiltinRoles | None":
    if text is None:
        return None
    try:
        return {
            role: [(re.compile(view), re.compile(action)) for view, action in map(list.copy, pairs)]
            for role, pairs in json.loads(text).items()
        }
    except (AttributeError, TypeError, ValueError, re.error) as error:
        example = '{"ReadOnly": [[".*", "can_list"]]}'
        raise click.BadParameter(f"Expected JSON such as {example}: {error}") from None


@convert.command("flask-appbuilder")
@_url
@_user_id
@click.option(
    "--public-role",
    default="Public",
    show_default=True,
    metavar="NAME",
    help="The app's AUTH_ROLE_PUBLIC, which visitors have.",
)
@click.option(
    "--builtin-roles",
    "builtin",
    metavar="JSON",
    callback=_builtin_roles,
    help="The app's FAB_ROLES, which are not in its database.",
)
@_skip
def from_flask_appbuilder(url: str, skip: bool, **options: Any) -> None:
    """Convert Flask-AppBuilder's or Superset's roles and users. A key is permission:view."""
    from rbac_admin.formats.converters import database, flask_appbuilder

    with database.reading(url) as connection:
        result = flask_appbuilder.convert(connection, **options)
    _print(result, skip)


@convert.command("sql")
@_url
@click.option(
    "--assignments",
    required=True,
    metavar="QUERY",
    help="Selects user and role, and perhaps active and domain.",
)
@click.option(
    "--rules",
    required=True,
    metavar="QUERY",
    help="Selects role and permission, and perhaps resource, effect and domain.",
)
@click.option("--user-id", metavar="COLUMN", help="The column of --assignments that is the user.")
@_domain_resource
@_skip
def from_sql(url: str, skip: bool, **options: Any) -> None:
    """Convert an app's own tables, by two queries."""
    from rbac_admin.formats.converters import database, sql

    with database.reading(url) as connection:
        result = sql.convert(connection, **options)
    _print(result, skip)


def _print(result: "Conversion", skip: bool) -> None:
    def in_order(text: str) -> list[object]:
        return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", text))]

    problems = sorted(result.left_out, key=lambda problem: in_order(problem.place))
    say_lines((f"{'Left out: ' if skip else ''}{problem}" for problem in problems), err=True)
    if problems and not skip:
        raise CommandError(
            "We cannot express these. Add --skip-unsupported to leave them out; the result then "
            "allows no more than the source."
        )
    say_lines((f"Note: {note}" for note in dict.fromkeys(result.notes)), err=True)
    click.echo(policy_text.as_yaml(result.document()), nl=False)
