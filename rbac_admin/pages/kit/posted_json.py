"""Reading the JSON that a page put into a hidden field, which may come back as anything."""

import re
from typing import NoReturn, TypeVar

import msgspec
from flask import abort

from rbac_admin.support.i18n import _

T = TypeVar("T")

# Escapes are taken in pairs, so that an escaped backslash before "u0000" is no NUL.
_escapes = re.compile(r"\\(u0000|.)").findall


def decode(text: str, kind: type[T]) -> T:
    """The value, or a 400 page if no page of ours could have sent this text."""
    if "\\u0000" in text and "u0000" in _escapes(text):
        out_of_date()
    try:
        return msgspec.json.decode(text, type=kind)
    except (msgspec.DecodeError, RecursionError):
        out_of_date()


def out_of_date() -> NoReturn:
    abort(400, _("The page is out of date, so nothing was saved. Reload it and try again."))
