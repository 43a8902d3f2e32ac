"""A scope's conditions as the pages address, count and replace them."""

from collections.abc import Iterable
from hashlib import blake2b
from typing import Any, NamedTuple

import msgspec
from flask import request
from sqlalchemy.orm import Session

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.records import Condition, Scope
from rbac_admin.installation import current
from rbac_admin.pages import kit, resources
from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.support.errors import ConflictError
from rbac_admin.support.i18n import _


class Count(NamedTuple):
    matching: int
    total: int


def asked_scope() -> Scope:
    return kit.found(current().snapshot().policy.scopes.get(request.args.get("name", "")))


def mark(condition: Condition) -> str:
    """A short name that changes with the condition, so that a stale edit finds nothing."""
    return blake2b(msgspec.json.encode(condition), digest_size=8).hexdigest()


def marked(scope: Scope, wanted: str) -> Condition | None:
    return next((condition for condition in scope.match if mark(condition) == wanted), None)


def count(resource: str, conditions: Iterable[Condition], user: str | None = None) -> Count | None:
    """The host's rows that match one of the conditions; None where that cannot be told."""
    state = current().snapshot()
    tests = []
    for condition in conditions:
        if not condition.relation:
            values = frozenset(condition.values)
        elif user:
            values = state.subject(user).values_for(condition.relation, state.policy)
        else:
            return None
        tests.append((condition.field, values))

    def counted(exposed: Exposed, session: Session) -> Count:
        return Count(exposed.count(session, tests), exposed.total(session))

    return resources.ask(resource, counted)


def stated(condition: Condition) -> dict[str, Any]:
    """As a change takes it."""
    test = {"is": condition.relation} if condition.relation else {"in": condition.values}
    return {"resource": condition.resource, "field": condition.field, **test}


def changed_meanwhile() -> str:
    return _(
        "Someone else changed or removed this condition meanwhile, so nothing was saved. "
        "Open the scope to see how it stands."
    )


def replace(change: Transaction, name: str, old: str | None, new: Condition | None) -> None:
    """Swap the condition that has the mark ``old``, keeping others' edits to the rest."""
    scope = change.base.policy.scopes.get(name)
    if scope is None or (old and marked(scope, old) is None):
        raise ConflictError(changed_meanwhile())
    change.expect(scope, scope)
    kept = [condition for condition in scope.match if mark(condition) != old]
    change.update_scope(name, match=[stated(c) for c in ([*kept, new] if new else kept)])
