"""What the policy still says about rows and keys that the app no longer has."""

from functools import partial

from flask import Blueprint, redirect, request, url_for
from werkzeug import Response

from rbac_admin.changes import objects
from rbac_admin.changes.draft import Draft
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import DelegationRecord, Grant, Scope
from rbac_admin.guards import discovery
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import host_rows
from rbac_admin.queries.grants import things_of
from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.store import route_keys
from rbac_admin.support.i18n import _


def dropped_keys() -> list[str]:
    """The catalogue's keys that one of this app's routes once named, and none does now."""
    installation = current()
    keys = route_keys.ever_named(installation.database, installation.app.name)
    keys -= discovery.declared_keys(installation.app)
    return sorted(keys & installation.snapshot().policy.permissions.keys())


def naming_missing_rows() -> list[tuple[Grant | DelegationRecord | Scope, list[str]]]:
    """The records that name a row which an exposed model lacks, each with those rows."""
    installation = current()
    state = installation.snapshot()
    listed = {scope: objects.listed_in(scope) for scope in state.policy.scopes.values()}
    gone: set[str] = set()
    for name in (name for name, one in installation.exposed.items() if "id" in one.fields):
        prefix = f"{name}:"
        things = things_of(installation.database, name).union(*listed.values())
        ids = {thing.removeprefix(prefix) for thing in things if thing.startswith(prefix)}
        missing = host_rows.ask(name, partial(Exposed.missing, ids=ids))
        gone.update(prefix + id for id in missing or ())
    draft = Draft(state)
    records: list[Grant | DelegationRecord] = [*objects.grants_naming(draft, gone)]
    records += objects.delegations_in(draft, gone)
    records.sort(key=lambda record: [part or "" for part in record.identity])
    return [
        *((r, sorted(gone & {r.domain, getattr(r, "objects", None)})) for r in records),
        *((scope, sorted(gone & things)) for scope, things in listed.items() if gone & things),
    ]


blueprint = Blueprint("dropped_keys", __name__)


@blueprint.post("/attention/keep")
@require(READ_RBAC, UPDATE_RBAC)
def keep() -> Response:
    """For a key that the code still asks about, though no guard names it."""
    key = request.form.get("key", "")
    if key in dropped_keys():
        route_keys.forget(current().database, current().app.name, key)
        kit.flash(_("%(key)s is off the list. Its rules are unchanged.", key=key))
    return redirect(url_for("rbac.overview.index"), 303)
