"""What an expiry means when a file or a command gives it no zone."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo


def moment(day: date, clock: time | None, zone: tzinfo) -> datetime:
    """In UTC. A date alone lasts to the end of that day, and a time with no zone is in ``zone``."""
    if day == date.max:  # A common way to write "never", with no day after it.
        return datetime.combine(day, time(), UTC)
    if clock is None:
        day, clock = day + timedelta(days=1), time()
    return datetime.combine(day, clock, clock.tzinfo or zone).astimezone(UTC)


def local(text: str, zone: tzinfo) -> datetime | None:
    """The moment of an ISO 8601 date or time that names no zone. None for any other text."""
    try:
        written = datetime.fromisoformat(text.upper())
        if written.tzinfo:
            return None
        is_date = len(text) <= len("2030-01-31")
        return moment(written.date(), None if is_date else written.time(), zone)
    except (ValueError, OverflowError):
        return None
