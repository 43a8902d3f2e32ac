"""Holding a change against the models that the host exposes: their ids and their fields."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import sqlalchemy as sa
from msgspec.structs import replace

from rbac_admin.changes import fields, objects
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.sentences import and_more
from rbac_admin.engine.keys import quoted
from rbac_admin.engine.records import Delta, Record, Resource, Scope, User, owner_of
from rbac_admin.row_filters.conditions import column_of
from rbac_admin.row_filters.exact_match import require_comparable
from rbac_admin.row_filters.host_ids import HostIds
from rbac_admin.store.rows import R
from rbac_admin.support.errors import InvalidCheck, Problem
from rbac_admin.support.i18n import _

_SHOWN_USERS = 5


def user_id(draft: Draft, id: str) -> str:
    """The id as the host spells it, unless the policy has a record under this very spelling."""
    usual = _host(draft).of_user(id)
    return id if usual == id or draft.get(User, id) else usual


def respelled(draft: Draft, record: R) -> R:
    """The record with each id in the host's own spelling: ``order:7`` for ``order:07``."""
    return _respelled(draft, record, _usual_things(draft, [record]))


def respell_new_records(draft: Draft) -> list[str]:
    """Put what the change adds into the host's spelling. Gives a warning for what has to stay.

    A spelling that the policy already has stays. Renaming a role copies its grants, for one, and
    a grant that reached nobody must not begin to reach someone then.
    """
    if not _host(draft).is_in_use or draft.undoes is not None:
        return []
    deltas = [d for d in draft.deltas() if d.after and (not d.before or type(d.after) is Scope)]
    added = [delta.record for delta in deltas]
    things = _usual_things(draft, added)
    kept = objects.named_among(Draft(draft.base), things.keys()) if things else set()
    warnings = [_other_spelling(thing, things.pop(thing)) for thing in sorted(kept)]
    for record in added:
        if isinstance(record, User):
            usual = _host(draft).of_user(record.id)
            if usual != record.id and not (record.service or record.source):
                place = draft.places.get(record.identity, "")
                draft.problems.append(Problem(_other_spelling(record.id, usual), place))
        elif (new := _respelled(draft, record, things)) != record:
            draft.delete(record)
            draft.put(new, draft.places.get(record.identity, ""))
    users = {user for record in added if (user := owner_of(record))}
    for user in sorted(users):
        if (usual := _host(draft).of_user(user)) != user and _is_the_hosts(draft.get(User, user)):
            warnings.append(_other_spelling(user, usual))
    return warnings


def unknown_fields(host: HostIds, deltas: Sequence[Delta]) -> Iterator[str]:
    """A scope may test any attribute in ``can``, so one that is no column is not refused."""
    for scope in (delta.after for delta in deltas if isinstance(delta.after, Scope)):
        for resource, field in dict.fromkeys((c.resource, c.field) for c in scope.tests):
            if exposed := host.exposed.get(resource):
                try:
                    column = column_of(exposed.model, field, exposed.id_name)
                    require_comparable(column.type, f"{exposed.model.__name__}.{field}")
                except InvalidCheck as error:
                    others = set(sa.inspect(exposed.model).columns.keys()) & {*exposed.fields}
                    yield _(
                        "Lists that the scope %(name)s limits will fail. %(cause)s",
                        name=quoted(scope.name),
                        cause=str(error) + fields.nearest(field, others - {field}),
                    )


def overruled_parents(host: HostIds, deltas: Sequence[Delta]) -> Iterator[str]:
    for resource in (delta.after for delta in deltas if isinstance(delta.after, Resource)):
        if tuple(host.parents().get(resource.name, resource.within)) != resource.within:
            yield _(
                "The app's model of %(name)s says what it is within, so this has no effect here.",
                name=resource.name,
            )


def unknown_users(draft: Draft, deltas: Sequence[Delta]) -> list[str]:
    """A warning for those who are given something, and whom the host's model of users lacks."""
    if not _host(draft).users():
        return []
    given = (delta.record for delta in deltas if not delta.before and type(delta.after) is not User)
    users = {user for record in given if (user := owner_of(record))}
    nobodys = sorted(u for u in _host(draft).nobodys(users) if _is_the_hosts(draft.get(User, u)))
    if not nobodys:
        return []
    shown = and_more(", ".join(map(quoted, nobodys[:_SHOWN_USERS])), len(nobodys) - _SHOWN_USERS)
    return [_("No user of the app has the id %(ids)s.", ids=shown)]


def _host(draft: Draft) -> HostIds:
    return draft.base.reader.database.host_ids


def _is_the_hosts(user: User | None) -> bool:
    return user is not None and not (user.service or user.source)


def _other_spelling(given: str, usual: str) -> str:
    return _(
        "The app spells the id %(given)s as %(usual)s. Use that, or its checks will not match.",
        given=quoted(given),
        usual=quoted(usual),
    )


def _usual_things(draft: Draft, records: Iterable[Record]) -> dict[str, str]:
    """For each ``resource:id`` in the records that the host spells otherwise, its spelling."""
    ids: dict[str, set[str]] = {}
    for record in records:
        limits = (getattr(record, field, None) or "" for field in ("domain", "objects"))
        for thing in objects.listed_in(record) if isinstance(record, Scope) else limits:
            resource, colon, id = thing.partition(":")
            if colon:
                ids.setdefault(resource, set()).add(id)
    return {
        f"{resource}:{id}": f"{resource}:{usual}"
        for resource, some in ids.items()
        for id, usual in _host(draft).respelled(resource, some).items()
    }


def _respelled(draft: Draft, record: R, things: Mapping[str, str]) -> R:
    changes: dict[str, object] = {}
    if isinstance(record, Scope):
        changes["match"] = objects.with_ids(record, lambda thing: things.get(thing, thing))
    for field in ("domain", "objects"):
        if (thing := getattr(record, field, "")) in things:
            changes[field] = things[thing]
    if user := getattr(record, "user", None):
        changes["user"] = user_id(draft, user)
    if hasattr(record, "holder") and (user := owner_of(record)):
        changes["holder"] = f"user:{user_id(draft, user)}"
    return replace(record, **changes)
