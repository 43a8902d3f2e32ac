"""Printing what users wrote, so that it cannot move the cursor, recolour or reorder a line."""

import sys
import unicodedata
from collections.abc import Iterable, Sequence

import click


def say(line: str = "", *, err: bool = False) -> None:
    say_lines([line], err=err)


def say_lines(lines: Iterable[str], *, err: bool = False) -> None:
    text = "".join(f"{_harmless(line)}\n" for line in lines)
    encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
    # A console that lacks a character must not fail a command whose change is already saved.
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding), nl=False, err=err)


def _harmless(line: str) -> str:
    return line if line.isprintable() else "".join(map(_shown, line))


def _shown(letter: str) -> str:
    harmless = letter.isprintable() or unicodedata.category(letter) == "Zs"
    return letter if harmless else ascii(letter)[1:-1]


def say_table(rows: Sequence[tuple[str, ...]], *, err: bool = False) -> None:
    """Columns are padded to their widest cell, but one long cell does not widen them all."""
    widths = [min(max(map(_width, column)), 60) for column in zip(*rows, strict=True)]
    padded = (
        [cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        for row in rows
    )
    say_lines(("  ".join(row).rstrip() for row in padded), err=err)


def _width(text: str) -> int:
    """A Chinese character takes two places."""
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
