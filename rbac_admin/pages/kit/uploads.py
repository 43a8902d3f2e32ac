"""Uploaded files, and the size limit of a request."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from flask import abort, current_app, request

from rbac_admin.guards.wrappers import layers
from rbac_admin.installation import current

View = TypeVar("View", bound=Callable[..., object])

MAX_FORM_BYTES = 4 * 1024 * 1024
_MARK = "rbac_accepts_files"


class Upload(NamedTuple):
    filename: str
    content: bytes


def accepts_files(view: View) -> View:
    """Let a view take a request as large as the limit on files."""
    setattr(view, _MARK, True)
    return view


def _takes_files() -> bool:
    view = current_app.view_functions.get(request.endpoint or "")
    return view is not None and any(hasattr(layer, _MARK) for layer in layers(view))


def stated_limit() -> int:
    """The size limit to name in a refusal."""
    return current().settings.max_file_bytes if _takes_files() else MAX_FORM_BYTES


def request_limit() -> int:
    # A file has the form's other fields beside it.
    return stated_limit() + 64 * 1024 if _takes_files() else MAX_FORM_BYTES


def uploaded(name: str) -> Upload | None:
    """The file sent as this field."""
    file = request.files.get(name)
    if not (file and file.filename):
        return None
    upload = Upload(file.filename, file.read())
    if len(upload.content) > stated_limit():
        abort(413)
    return upload
