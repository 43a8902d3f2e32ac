"""The list of permissions on the pages that compare two people or two roles."""

from typing import NamedTuple

from rbac_admin.engine.subject import Subject
from rbac_admin.pages import kit
from rbac_admin.pages.shared.catalogue import searched
from rbac_admin.queries.comparison import compare
from rbac_admin.queries.user_access import Access, access_to
from rbac_admin.store.state import PolicyState

_PAGE_SIZE = 25


class ComparedKeys(NamedTuple):
    # The tab on show, and the number of keys under each.
    shown: str
    counts: dict[str, int]
    rows: kit.Page[list[Access]]


def compared_keys(state: PolicyState, first: Subject, second: Subject) -> ComparedKeys:
    """The page that the query arguments ``show``, ``q`` and ``page`` ask for."""
    only_first, only_second, unequal, same = (
        searched(state, keys, kit.argument("q")) for keys in compare(state, first, second)
    )
    tabs = {
        "": [*only_first, *only_second, *unequal],
        "first": only_first,
        "second": only_second,
        "same": same,
    }
    shown = kit.argument("show") if kit.argument("show") in tabs else ""
    page = kit.paginate(tabs[shown], _PAGE_SIZE)
    rows = [[access_to(state, subject, key) for subject in (first, second)] for key in page]
    return ComparedKeys(shown, {tab: len(keys) for tab, keys in tabs.items()}, page.holding(rows))
