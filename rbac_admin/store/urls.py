"""Reading a database URL as people and hosting services write it."""

import inspect
import ssl
from typing import Any

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from rbac_admin.support.errors import SetupError
from rbac_admin.support.tls import client_context

_DRIVERS = {
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mariadb+pymysql",
}
_EXTRAS = {"psycopg": "postgres", "pymysql": "mysql"}
_SSL_MODES = ("DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY")
# SQLAlchemy reads these itself, so PyMySQL need not know them.
_SQLALCHEMYS_OWN = {"ssl_capath", "ssl_cipher", "ssl_check_hostname", "plugin"}


def read_url(given: str | URL, source: str) -> tuple[URL, dict[str, Any]]:
    """The URL for SQLAlchemy, and the ``connect_args`` that go with it.

    Raises ``SetupError``, which calls the URL ``source`` and quotes nothing secret from it.
    """
    try:
        url = make_url(given)
        url = url.set(drivername=_DRIVERS.get(url.drivername, url.drivername))
        driver = url.get_driver_name()
    except (ArgumentError, ValueError):
        url = None
    # After a bare @ or /, the rest of a password is read as the host, which errors would name.
    if url is None or (url.get_backend_name() != "sqlite" and "@" in f"{url.host}{url.database}"):
        raise SetupError(
            f"{source} is not a database URL, such as postgresql://user:password@host/name, "
            "mysql://user:password@host/name or sqlite:////path/to/file.db. Write %40 for an @ "
            "in the password."
        )
    try:
        if driver == "psycopg":
            return _for_psycopg(url, source)
        if url.get_backend_name() in ("mysql", "mariadb"):
            if url.query.get("charset") in ("utf8", "utf8mb3"):  # MySQL's utf8 has no emoji.
                url = url.update_query_dict({"charset": "utf8mb4"})
            if driver == "pymysql":
                return _for_pymysql(url, source)
    except ImportError as error:
        raise missing_driver(url) from error
    return url, {}


def missing_driver(url: URL) -> SetupError:
    driver = url.get_driver_name()
    needed = f"'rbac-admin[{_EXTRAS[driver]}]'" if driver in _EXTRAS else driver
    return SetupError(f"This database needs a driver: pip install {needed}")


def _for_psycopg(url: URL, source: str) -> tuple[URL, dict[str, Any]]:
    if "prepare_threshold" not in url.query:
        return url, {}
    given = str(url.query["prepare_threshold"]).lower()
    if given != "none" and not given.isdecimal():
        raise SetupError(f"In {source}, prepare_threshold is a number or None.")
    threshold = None if given == "none" else int(given)
    return url.difference_update_query(["prepare_threshold"]), {"prepare_threshold": threshold}


def _for_pymysql(url: URL, source: str) -> tuple[URL, dict[str, Any]]:
    import pymysql

    query = {name.replace("-", "_"): values[-1] for name, values in url.normalized_query.items()}
    mode = query.pop("ssl_mode", "PREFERRED").upper()
    if mode not in _SSL_MODES:
        raise SetupError(f"In {source}, ssl-mode is one of {', '.join(_SSL_MODES)}.")
    known = inspect.signature(pymysql.connect).parameters.keys()
    if unknown := query.keys() - known - _SQLALCHEMYS_OWN:
        raise SetupError(f"{source} has an option that PyMySQL does not take: {min(unknown)}.")
    arguments: dict[str, Any] = {}
    if mode == "DISABLED":
        arguments["ssl_disabled"] = True
    elif mode != "PREFERRED":
        if pymysql.VERSION < (1, 2):  # It would go on without TLS if the server offered none.
            raise SetupError(f"ssl-mode={mode} needs a newer driver: pip install 'pymysql>=1.2'")
        try:
            context = client_context(query.pop("ssl_ca", None))
            if "ssl_cert" in query:
                context.load_cert_chain(query.pop("ssl_cert"), query.pop("ssl_key", None))
        except OSError as error:
            raise SetupError(f"A certificate that {source} names cannot be read: {error}") from None
        context.check_hostname = mode == "VERIFY_IDENTITY"
        if mode == "REQUIRED":
            context.verify_mode = ssl.CERT_NONE
        arguments["ssl"] = context
    return url.set(query=query), arguments
