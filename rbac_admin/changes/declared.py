"""Adding to the catalogue the keys and resources that an app's code names."""

from collections.abc import Iterable, Mapping

from msgspec import Struct

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.engine.keys import CREATE_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import Permission, Resource
from rbac_admin.row_filters.exposed import Exposed


class DeclaredResource(Struct, forbid_unknown_fields=True):
    name: str
    description: str = ""
    fields: tuple[str, ...] = ()
    within: tuple[str, ...] = ()


def resources_of(exposed: Mapping[str, Exposed]) -> list[DeclaredResource]:
    return [
        DeclaredResource(name, one.description, tuple(one.fields), tuple(dict(one.within)))
        for name, one in exposed.items()
    ]


def add_keys(keys: Iterable[str], draft: Draft) -> None:
    for key in map(fields.key, keys):
        if draft.get(Permission, key) is None:
            draft.needs.add(CREATE_RBAC)
            draft.put(Permission(key))


def add_resources(
    resources: Iterable[DeclaredResource], draft: Draft, *, keep_parents: bool = False
) -> None:
    """Fields are only added, so that neither a policy file nor an older worker is undone.

    One of many services keeps the parents too: dropping one would lift the denies on it for all.
    """
    draft.needs.add(UPDATE_RBAC)
    for one in resources:
        known = draft.get(Resource, fields.part(one.name)) or Resource(one.name)
        names = dict.fromkeys([*known.fields, *(fields.name(f) for f in one.fields if f != "id")])
        description = known.description or fields.text(one.description)
        kept = known.within if keep_parents else ()
        parents = tuple(dict.fromkeys([*kept, *map(fields.part, one.within)]))
        draft.put(Resource(one.name, description, tuple(names), parents))
