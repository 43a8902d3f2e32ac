"""A delta as the pages show it: a sentence, and for an edit each field before and after."""

from typing import NamedTuple

from rbac_admin.changes.sentences import changed_fields, describe, describe_record
from rbac_admin.engine.records import Delta
from rbac_admin.i18n import _
from rbac_admin.pages.kit import times

_LONGEST = 600


class Described(NamedTuple):
    sentence: str
    fields: list[tuple[str, str, str]]


def described(delta: Delta) -> Described:
    expiries = [getattr(side, "expires", None) for side in (delta.before, delta.after)]

    def shown(text: str) -> str:
        # The sentences are shared with the command line, and so give times in UTC.
        for moment in filter(None, expiries):
            text = text.replace(f"{moment:%Y-%m-%d %H:%M} UTC", times.when(moment))
        return text if len(text) <= _LONGEST else text[:_LONGEST] + "…"

    # A removed user keeps a record, which the ordinary sentence explains better than its fields.
    if not (delta.before and delta.after) or getattr(delta.after, "deleted", False):
        return Described(shown(describe(delta)), [])
    return Described(
        shown(_("Changed %(what)s", what=describe_record(delta.before))),
        [(field, shown(old), shown(new)) for field, old, new in changed_fields(delta)],
    )
