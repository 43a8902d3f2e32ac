"""Database URLs, as the standalone app and ``expose`` both read them."""

import ssl

import pymysql
import pytest

from rbac_admin import SetupError
from rbac_admin.store.urls import read_url


@pytest.mark.parametrize(
    ("given", "url", "arguments"),
    [
        ("postgres://h/d", "postgresql+psycopg://h/d", {}),
        (
            "postgres://h/d?prepare_threshold=None",
            "postgresql+psycopg://h/d",
            {"prepare_threshold": None},
        ),
        (
            "postgres://h/d?prepare_threshold=3",
            "postgresql+psycopg://h/d",
            {"prepare_threshold": 3},
        ),
        ("mysql://h/d?charset=utf8", "mysql+pymysql://h/d?charset=utf8mb4", {}),
        ("mysql://h/d?ssl-mode=DISABLED", "mysql+pymysql://h/d", {"ssl_disabled": True}),
    ],
)
def test_the_usual_spellings_are_understood(given, url, arguments):
    read, connect_args = read_url(given, "The URL")
    assert (str(read), connect_args) == (url, arguments)


@pytest.mark.parametrize(
    ("mode", "checks"),
    [
        ("REQUIRED", (ssl.CERT_NONE, False)),
        ("verify_ca", (ssl.CERT_REQUIRED, False)),
        ("VERIFY_IDENTITY", (ssl.CERT_REQUIRED, True)),
    ],
)
def test_ssl_mode_is_kept_to_or_refused(mode, checks):
    url = f"mysql://h/d?ssl-mode={mode}"
    if pymysql.VERSION < (1, 2):
        with pytest.raises(SetupError, match="newer driver"):
            read_url(url, "The URL")
    else:
        context = read_url(url, "The URL")[1]["ssl"]
        assert (context.verify_mode, context.check_hostname) == checks


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("mysql://u:secret@h/d?sslmode=require", "does not take: sslmode"),
        ("mysql://u:secret@h/d?ssl-mode=yes", "ssl-mode is one of"),
        ("postgres://u:secret@h/d?prepare_threshold=off", "a number or None"),
        ("postgres://u:a@secret@h/d", "%40"),
    ],
)
def test_a_bad_url_is_refused_with_its_cause(url, cause, make_standalone):
    with pytest.raises(SetupError, match=cause) as raised:
        make_standalone(url)
    assert "secret" not in str(raised.value)
