"""A record as the viewer saw it. A form carries it, so that a stale edit is a conflict."""

import msgspec
from flask import abort, request

from rbac_admin.engine.records import Record
from rbac_admin.i18n import _
from rbac_admin.store.rows import R


def token(record: Record) -> str:
    """The value for a form's hidden field ``seen``."""
    return msgspec.json.encode(record).decode()


def posted(kind: type[R]) -> R:
    """The record in the posted field ``seen``; pass it to ``change.expect``."""
    try:
        return msgspec.json.decode(request.form.get("seen", ""), type=kind)
    except msgspec.DecodeError:
        abort(400, _("The page is out of date, so nothing was saved. Reload it and try again."))
