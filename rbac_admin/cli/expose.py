"""``expose``: offer a table's columns to the scope editor, where there is no model to expose."""

from pathlib import Path
from typing import Any
from urllib.parse import quote, quote_plus

import click
from flask.cli import with_appcontext
from sqlalchemy import URL, create_engine, inspect
from sqlalchemy.engine.interfaces import ReflectedColumn
from sqlalchemy.exc import NoSuchTableError, SQLAlchemyError

from rbac_admin.changes import fields
from rbac_admin.cli import CommandError
from rbac_admin.cli.terminal import say
from rbac_admin.engine.keys import quoted
from rbac_admin.installation import current
from rbac_admin.row_filters.exact_match import require_comparable
from rbac_admin.store.urls import read_url
from rbac_admin.support.errors import InvalidCheck, SetupError


@click.command()
@click.argument("resource")
@click.option(
    "--url",
    prompt="Database URL",
    hide_input=True,
    help="The table's database. If left out it is asked for, unseen by the shell's history.",
)
@click.option("--table", help="The default is the name of the resource.")
@click.option("--schema", help="The table's schema, if it is not the default one.")
@click.option(
    "--field", "chosen", multiple=True, metavar="COLUMN", help="Repeat it for each column."
)
@click.option("--description", help="What the resource is, in plain words.")
@with_appcontext
def expose(
    resource: str,
    url: str,
    table: str | None,
    schema: str | None,
    chosen: tuple[str, ...],
    description: str | None,
) -> None:
    """Let scopes on RESOURCE use columns of a table. With no --field, list its columns.

    It reads no rows, and saves only the chosen names, in place of any earlier ones.
    """
    fields.part(resource)
    table = table or resource
    columns = {column["name"]: column for column in _reflect(url, table, schema)}
    if not chosen:
        width = max(map(len, columns), default=0)
        for name, column in columns.items():
            note = "  (cannot be exposed)" if _fault(column) else ""
            say(f"{name:{width}}  {type(column['type']).__name__}{note}")
        say("Nothing was saved. Choose columns with --field.", err=True)
        return
    for name in chosen:
        if name not in columns:
            raise CommandError(
                f"{table} has no column {quoted(name)}.{fields.nearest(name, columns)}"
            )
        if fault := _fault(columns[name]):
            raise CommandError(fault)
    installation = current()
    if resource in installation.exposed:
        raise CommandError(f"The app's code exposes {resource}. Change its fields there.")
    entry = {"name": resource, "fields": [name for name in chosen if name != "id"]}
    if description is not None:
        entry["description"] = description
    with installation.change(reason=f"Columns of the table {table}", door="command") as change:
        change.apply({"version": 1, "resources": [entry]})
    say(f"Scopes on {resource} can use: {', '.join(dict.fromkeys(['id', *chosen]))}.")
    if "id" not in columns:
        say(f"{table} has no column id: send the row's key as id in each check.", err=True)


commands = [expose]


def _fault(column: ReflectedColumn) -> str | None:
    try:
        require_comparable(column["type"], column["name"])
    except InvalidCheck as error:
        return str(error)
    return None


def _reflect(text: str, table: str, schema: str | None) -> list[ReflectedColumn]:
    """No message from here holds the URL, and none is chained to an error that might."""
    url, arguments = _parse(text)
    try:
        engine = create_engine(url, connect_args=arguments)
        try:
            inspector = inspect(engine)
            try:
                return inspector.get_columns(table, schema)
            except NoSuchTableError:
                close = fields.nearest(table, inspector.get_table_names(schema))
                raise CommandError(f"The database has no table {quoted(table)}.{close}") from None
        finally:
            engine.dispose()
    except ImportError as error:
        raise CommandError(f"The driver for that URL is not installed: {error.name}.") from None
    except (SQLAlchemyError, TypeError, ValueError) as error:
        cause = _without_secrets(str(getattr(error, "orig", error)), url)
        raise CommandError(f"The database cannot be read: {cause}") from None


def _parse(text: str) -> tuple[URL, dict[str, Any]]:
    try:
        url, arguments = read_url(text, "The --url")
    except SetupError as error:
        raise CommandError(str(error)) from None
    # Connecting would create the file.
    is_file = url.get_backend_name() == "sqlite" and "uri" not in url.query
    if is_file and not Path(url.database or "").is_file():
        raise CommandError("There is no SQLite file at that URL.")
    return url, arguments


def _without_secrets(message: str, url: URL) -> str:
    given = [url.password, *(value for values in url.normalized_query.values() for value in values)]
    forms = {form(secret) for secret in given if secret for form in (str, quote, quote_plus)}
    for secret in sorted(forms, key=len, reverse=True):
        message = message.replace(secret, "***")
    return " ".join(message.split())
