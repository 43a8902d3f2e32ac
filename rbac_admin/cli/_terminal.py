"""Printing what users wrote, so that it cannot move the cursor, recolour or reorder a line."""

import unicodedata

import click


def say(line: str = "", *, err: bool = False) -> None:
    click.echo(line if line.isprintable() else "".join(map(_shown, line)), err=err)


def _shown(letter: str) -> str:
    harmless = letter.isprintable() or unicodedata.category(letter) == "Zs"
    return letter if harmless else ascii(letter)[1:-1]


def say_table(rows: list[tuple[str, ...]]) -> None:
    """Columns are padded to their widest cell, but one long cell does not widen them all."""
    widths = [min(max(map(len, column)), 60) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(map(str.ljust, row, widths)).rstrip())
