"""Reading a command's files without an installation, and naming them in its errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from flask import current_app, has_app_context

from rbac_admin.cli import outcome
from rbac_admin.cli.terminal import say_lines
from rbac_admin.formats.encodings import decode_lines
from rbac_admin.formats.faults import Ambiguous, check_size
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.settings import Settings


def settings() -> Settings:
    """The host's, under ``flask rbac``; otherwise the environment's."""
    return Settings.read(current_app.config if has_app_context() else {})


def content_of(file: BinaryIO) -> bytes:
    """No more than it takes to see that the file is past the limit."""
    return file.read(settings().max_file_bytes + 1)


def name_of(file: BinaryIO) -> str:
    return getattr(file, "name", "-")


def text_of(file: BinaryIO, encoding: str | None = None) -> str:
    with reporting(file):
        data = content_of(file)
        check_size(len(data), settings().max_file_bytes)
        source = decode_lines(data, encoding)
    say_lines((f"Note: {name_of(file)}: {note}" for note in source.notes()), err=True)
    return source.text


@contextmanager
def reporting(file: BinaryIO) -> Iterator[None]:
    """Show every problem that the block raises, after the file's name, and exit with 2."""

    def named(problem: Problem) -> Problem:
        return Problem(problem.message, ", ".join(filter(None, (name_of(file), problem.place))))

    with outcome.reporting():
        try:
            yield
        except Ambiguous as error:
            asked = [one._replace(problem=named(one.problem)) for one in error.questions]
            raise Ambiguous(asked, map(named, error.faults)) from None
        except InvalidChange as error:
            raise InvalidChange(map(named, error.problems)) from None
