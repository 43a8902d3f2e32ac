"""Uploaded files, which survive the trip through a confirmation page."""

from base64 import b64decode, b64encode
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from flask import abort, current_app, request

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
    return hasattr(current_app.view_functions.get(request.endpoint or ""), _MARK)


def stated_limit() -> int:
    """The size limit to name in a refusal."""
    return current().settings.max_file_bytes if _takes_files() else MAX_FORM_BYTES


def request_limit() -> int:
    # A carried file is Base64, a third longer, and has the form's other fields beside it.
    return stated_limit() * 4 // 3 + 64 * 1024 if _takes_files() else MAX_FORM_BYTES


def uploaded(name: str) -> Upload | None:
    """The file sent as this field, now or on the way to the confirmation page."""
    file = request.files.get(name)
    if file and file.filename:
        file.seek(0)
        upload = Upload(file.filename, file.read())
    elif (content := request.form.get(f"_file.{name}")) is not None:
        try:
            upload = Upload(request.form.get(f"_filename.{name}", ""), b64decode(content))
        except ValueError:
            abort(400)
    else:
        return None
    if len(upload.content) > stated_limit():
        abort(413)
    return upload


def carried_files() -> list[tuple[str, str]]:
    """This request's files as hidden fields that ``uploaded`` reads."""
    fields = []
    for name in request.files:
        if upload := uploaded(name):
            fields.append((f"_filename.{name}", upload.filename))
            fields.append((f"_file.{name}", b64encode(upload.content).decode()))
    return fields
