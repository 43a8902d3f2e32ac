"""The reasons and event details that we write ourselves: stored in English, shown translated.

A phrase is known by where it was stored as well as by its words, so the same words from a user
stay as they were typed.
"""

import re

from rbac_admin.installation import current
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.events import Event
from rbac_admin.support.i18n import N_, _

# By a change's door or an event's kind. The doors are those that take no reason from a user, and
# "code", whose reasons are a developer's. Features add theirs with ``Feature.stock_phrases``.
_PHRASES = {
    "code": (N_("Rows deleted by the app"),),
    "setup": (N_("Keys named by the app's views"), N_("Resources exposed by the app")),
    "change_refused": (N_("%(actor)s needs %(key)s to do this."),),
}


def reason(entry: Entry) -> str:
    return _translated(entry.reason, entry.door)


def event_detail(event: Event) -> str:
    return _translated(event.detail, event.kind)


def _translated(text: str, where: str) -> str:
    tables = [_PHRASES, *(feature.stock_phrases for feature in current().features)]
    for phrase in (one for table in tables for one in table.get(where, ())):
        values = _values(text, phrase, ".+")
        # If it splits in two ways, as with a token named "end of year", the words may be a user's.
        if values is not None and values == _values(text, phrase, ".+?"):
            return _(phrase, **values)
    return text


def _values(text: str, phrase: str, filling: str) -> dict[str, str] | None:
    pattern = re.sub(r"%\\\((\w+)\\\)s", rf"(?P<\1>{filling})", re.escape(phrase))
    found = re.fullmatch(pattern, text, re.DOTALL)
    return found.groupdict() if found else None
