"""Reading the dates, times and changes that a page is asked about."""

from datetime import datetime

from rbac_admin.engine.keys import quoted
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.store import audit_log, past
from rbac_admin.store.state import PolicyState
from rbac_admin.support import clock
from rbac_admin.support.i18n import _


def read_moment(text: str, *, start_of_day: bool = False) -> datetime | None:
    """``clock.parse_as_of`` in the viewer's zone; None for no text. Raises ``ValueError``."""
    text = text.strip()
    if not text:
        return None
    try:
        return clock.parse_as_of(text, kit.zone(), start_of_day=start_of_day)
    except ValueError:
        raise ValueError(
            _("%(text)s is not a date. Write it like 2030-01-31.", text=quoted(text))
        ) from None


def state_at(moment: datetime | None) -> PolicyState:
    """The policy as it stood then, or as it stands now."""
    latest = current().snapshot()
    return current().store.cache.as_of(moment) if moment else latest


def state_before(change: str) -> PolicyState:
    """The policy just before the change of this number, with the clock stopped at the change.

    Raises ``ValueError``.
    """
    latest = current().snapshot()
    revision = int(change) if change.isdecimal() and len(change) < 20 else 0
    with current().database.reading() as connection:
        entry = audit_log.read_entry(connection, revision)
    if entry is None or revision > latest.revision:
        raise ValueError(_("There is no change %(n)s.", n=revision or quoted(change)))
    return past.before_change(latest, revision, entry.time)
