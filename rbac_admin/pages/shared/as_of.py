"""Reading the dates and times that a page is asked about."""

from datetime import UTC, datetime, time

from rbac_admin.engine.keys import quoted
from rbac_admin.i18n import _
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.store.state import PolicyState

_DATE_LENGTH = len("2030-01-31")


def read_moment(text: str, *, end_of_day: bool = False) -> datetime | None:
    """A date or a time, in the viewer's zone unless it names one. Raises ``ValueError``."""
    text = text.strip()
    if not text:
        return None
    try:
        moment = datetime.fromisoformat(text)
        if end_of_day and len(text) <= _DATE_LENGTH:
            moment = datetime.combine(moment, time.max)
        return (moment if moment.tzinfo else moment.replace(tzinfo=kit.zone())).astimezone(UTC)
    except (ValueError, OverflowError):
        raise ValueError(
            _("%(text)s is not a date. Write it like 2030-01-31.", text=quoted(text))
        ) from None


def state_at(moment: datetime | None) -> PolicyState:
    """The policy as it stood then, or as it stands now."""
    latest = current().snapshot()
    return current().store.cache.as_of(moment) if moment else latest
