"""The one source of the time, and the one reading of a moment that someone asks about."""

import time
from datetime import UTC, date, datetime, timedelta, tzinfo
from datetime import time as time_of_day

# How far the nodes' clocks may differ before one of them counts as wrong.
SKEW = timedelta(minutes=5)


def now() -> datetime:
    return datetime.fromtimestamp(time.time(), UTC)


def parse_as_of(text: str, zone: tzinfo, *, start_of_day: bool = False) -> datetime:
    """An ISO 8601 date or time, in UTC. Raises ``ValueError``.

    A date alone is the end of that day in ``zone``, or its start, for the first date of a range.
    A time that names no zone is in ``zone``.
    """
    text = text.strip().upper()
    try:
        day = date.fromisoformat(text)
    except ValueError:
        moment = datetime.fromisoformat(text)
    else:
        moment = datetime.combine(day, time_of_day.min if start_of_day else time_of_day.max)
    try:
        return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)
    except OverflowError:
        raise ValueError("The time is out of range.") from None
