"""What the policy still says about rows and keys that the app no longer has."""

from functools import partial

from rbac_admin import route_guards
from rbac_admin.changes import objects
from rbac_admin.changes.draft import Draft
from rbac_admin.engine.records import Delegation, Grant, Scope
from rbac_admin.installation import current
from rbac_admin.pages import resources
from rbac_admin.queries.grants import things_of
from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.store import route_keys


def dropped_keys() -> list[str]:
    """The catalogue's keys that one of this app's routes once named, and none does now."""
    installation = current()
    keys = route_keys.ever_named(installation.database, installation.app.name)
    keys -= route_guards.declared_keys(installation.app)
    return sorted(keys & installation.snapshot().policy.permissions.keys())


def naming_missing_rows() -> list[tuple[Grant | Delegation | Scope, list[str]]]:
    """The records that name a row which an exposed model lacks, each with those rows."""
    installation = current()
    state = installation.snapshot()
    listed = {scope: objects.listed_in(scope) for scope in state.policy.scopes.values()}
    gone: set[str] = set()
    for name in (name for name, one in installation.exposed.items() if "id" in one.fields):
        prefix = f"{name}:"
        things = things_of(installation.database, name).union(*listed.values())
        ids = {thing.removeprefix(prefix) for thing in things if thing.startswith(prefix)}
        missing = resources.ask(name, partial(Exposed.missing, ids=ids))
        gone.update(prefix + id for id in missing or ())
    draft = Draft(state)
    records: list[Grant | Delegation] = [*objects.grants_naming(draft, gone)]
    records += objects.delegations_in(draft, gone)
    records.sort(key=lambda record: [part or "" for part in record.identity])
    return [
        *((r, sorted(gone & {r.domain, getattr(r, "objects", None)})) for r in records),
        *((scope, sorted(gone & things)) for scope, things in listed.items() if gone & things),
    ]
