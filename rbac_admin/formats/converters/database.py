"""Another system's database, opened so that nothing can be written to it."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine
from sqlalchemy.exc import NoSuchTableError, SQLAlchemyError

from rbac_admin.store.urls import missing_driver, read_url
from rbac_admin.support.errors import SetupError

_MODE = "TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
# By dialect, what starts one consistent view that refuses writes.
_READ_ONLY = {
    "sqlite": "BEGIN",  # The file is opened read-only.
    "postgresql": f"SET {_MODE}",
    "mysql": f"SET SESSION {_MODE}",
    "mariadb": f"SET SESSION {_MODE}",
}
_COMMENT_OR_TEXT = re.compile(r"""'[^']*'|"[^"]*"|--[^\n]*|/\*(?!M?!).*?\*/""", re.DOTALL)
_is_select = re.compile(r"[\s(]*(select|with|values)\b[^;]*[\s;]*", re.IGNORECASE).fullmatch
_writes_a_file = re.compile(r"\binto\s+(outfile|dumpfile)\b", re.IGNORECASE).search


@contextmanager
def reading(given: str) -> Iterator[Connection]:
    """Raises ``SetupError`` for whatever the database refuses, without the URL's password."""
    url, arguments = read_url(given, "--url")
    try:
        with _engine(url, arguments).connect() as connection:
            if statement := _READ_ONLY.get(connection.dialect.name):
                connection.exec_driver_sql(statement)
            yield connection
    except ImportError:
        raise missing_driver(url) from None
    except NoSuchTableError as error:
        raise SetupError(f"The database has no table {error}.") from None
    except SQLAlchemyError as error:
        said = " ".join(str(getattr(error, "orig", None) or error).split())
        secrets = (
            v for name, values in url.normalized_query.items() if "pass" in name for v in values
        )
        for secret in filter(None, (url.password, *secrets)):
            said = said.replace(secret, "***")
        raise SetupError(f"The database cannot be read: {said}") from None


def _engine(url: URL, arguments: dict[str, Any]) -> Engine:
    if url.get_backend_name() != "sqlite":
        try:
            return create_engine(url, connect_args=arguments, poolclass=NullPool)
        except (TypeError, ValueError):  # Its message may quote the URL.
            raise SetupError("--url has an option that the driver cannot read.") from None
    path = Path(url.database or "").absolute()
    if not path.is_file():
        raise SetupError(f"There is no SQLite file {path}.")

    def connect() -> sqlite3.Connection:
        return sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)

    return create_engine("sqlite://", creator=connect, poolclass=NullPool)


def run_query(connection: Connection, query: str, option: str) -> tuple[list[str], list[Any]]:
    """The column names and the rows of someone's own query."""
    if connection.dialect.name not in _READ_ONLY:
        raise SetupError("Only SQLite, PostgreSQL, MySQL and MariaDB can be held to reading.")
    # A second statement could end the read-only transaction, and MySQL writes files inside one.
    bare = _COMMENT_OR_TEXT.sub(" ", query)
    if not _is_select(bare) or _writes_a_file(bare):
        raise SetupError(f"{option} takes one SELECT, which only reads.")
    # For a stream, PostgreSQL too takes only one statement, however the text is quoted.
    options = {"no_parameters": True, "stream_results": True}
    result = connection.exec_driver_sql(query, execution_options=options)
    return list(result.keys()), list(result)


def text_of(value: object) -> str:
    """A cell as a name. It is empty for a null, and for bytes that are no text."""
    if isinstance(value, bytes | memoryview):
        try:
            return bytes(value).decode()
        except UnicodeDecodeError:
            return ""
    return "" if value is None else str(value)
