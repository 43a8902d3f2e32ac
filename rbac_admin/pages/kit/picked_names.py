"""Keeping the name of someone who was found through a host's ``user_search``.

Such a host cannot be asked for a name by id. So the session keeps the viewer's last searches, which
any worker can run again, and the change that first names the person saves the name on their record.
"""

from collections.abc import Collection

from flask import session
from msgspec.structs import replace

from rbac_admin.changes.draft import Draft
from rbac_admin.engine.keys import name_fault
from rbac_admin.engine.records import User
from rbac_admin.installation import current
from rbac_admin.queries.host_people import Contact

MAX_FOUND = 20

_SEARCHES = "rbac_admin.user_searches"
_MAX_SEARCHES = 25
# The session may be a cookie, which the host's own values share.
_MAX_BYTES = 500


def search_host(query: str, most: int = MAX_FOUND) -> dict[str, Contact]:
    """The host's people who match."""
    found = current().people.search(query, most)
    if found and _only_searchable():
        others = (earlier for earlier in session.get(_SEARCHES, ()) if earlier != query)
        kept = [query, *others][:_MAX_SEARCHES]
        while len(ascii(kept)) > _MAX_BYTES:
            kept.pop()
        session[_SEARCHES] = kept
    return found


def found_lately(ids: Collection[str]) -> dict[str, str]:
    """The names of those whom the viewer's last searches find."""
    names: dict[str, str] = {}
    for query in session.get(_SEARCHES, ()) if _only_searchable() else ():
        if len(names) == len(ids):
            break
        found = current().people.search(query, MAX_FOUND)
        names.update((id, one.name) for id, one in found.items() if id in ids)
    return names


def keep(draft: Draft, ids: Collection[str]) -> None:
    """Put the names by which these people were found on the records that have none."""
    if not _only_searchable():
        return
    users = (draft.get(User, id) or User(id) for id in ids)
    nameless = {user.id: user for user in users if not (user.name or user.source)}
    for id, name in found_lately(nameless).items():
        if not name_fault(name):
            draft.put(replace(nameless[id], name=name))


def _only_searchable() -> bool:
    sources = current().people.sources
    return bool(sources.search and not (sources.model or sources.names))
