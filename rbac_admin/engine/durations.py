"""Lengths of time as people write them: a whole number and a unit, such as 8h."""

from datetime import timedelta

_SECONDS = {"w": 604_800, "d": 86_400, "h": 3600, "m": 60, "s": 1}


def parsed(text: str) -> timedelta:
    """The caller has checked the text, and chooses which of the units it accepts."""
    return timedelta(seconds=int(text[:-1]) * _SECONDS[text[-1]])


def written(duration: timedelta | None) -> str | None:
    """In the largest unit that divides it, up to days."""
    if duration is None:
        return None
    seconds = int(duration.total_seconds())
    unit = next(unit for unit in "dhms" if seconds % _SECONDS[unit] == 0)
    return f"{seconds // _SECONDS[unit]}{unit}"
