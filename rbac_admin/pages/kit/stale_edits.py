"""A record as the viewer saw it. A form carries it, so that a stale edit is a conflict."""

from typing import Any

import msgspec
from flask import request

from rbac_admin.engine.records import Record
from rbac_admin.pages.kit import posted_json
from rbac_admin.pages.kit.forms import Form
from rbac_admin.pages.kit.urls import found
from rbac_admin.store.rows import R


def token(record: Record) -> str:
    """The value for a form's hidden field ``seen``."""
    return msgspec.json.encode(record).decode()


def posted(kind: type[R]) -> R:
    """The record in the posted field ``seen``; pass it to ``change.expect``."""
    return posted_json.decode(request.form.get("seen", ""), kind)


def version_of(stored: Any) -> Any:
    """The record as the viewer saw it: the stored one, or on saving, the one that was posted."""
    if request.method != "POST":
        return stored
    sent = posted(type(stored))
    return found(sent if sent.identity == stored.identity else None)


def allow_saving_over(form: Form, stored: Record | None) -> None:
    """Once a conflict has been spelt out above the form, sending it again is a decision."""
    if form.form_errors and stored:
        form.seen.data = token(stored)
