"""A scope's conditions as the pages address, count and replace them."""

from collections.abc import Iterable
from hashlib import blake2b
from typing import NamedTuple

import msgspec
from flask import request
from sqlalchemy.orm import Session

from rbac_admin.changes.export import stated_condition
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Condition, Scope
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import host_rows
from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.support.errors import ConflictError
from rbac_admin.support.i18n import _

AND = ".and"


class Count(NamedTuple):
    matching: int
    total: int


def asked_scope() -> Scope:
    return kit.found(current().snapshot().policy.scopes.get(request.args.get("name", "")))


def mark(condition: Condition) -> str:
    """A short name that changes with the condition, so that a stale edit finds nothing."""
    return blake2b(msgspec.json.encode(condition), digest_size=8).hexdigest()


def marks(condition: Condition) -> dict[str, Condition]:
    """The mark of each of its tests. Those of an ``all`` are numbered."""
    own = mark(condition)
    return {f"{own}.{n}": part for n, part in enumerate(condition.all)} or {own: condition}


def marked(scope: Scope, wanted: str) -> Condition | None:
    """The test that has the mark."""
    whole = holding(scope, wanted)
    return marks(whole).get(wanted) if whole else None


def holding(scope: Scope, wanted: str) -> Condition | None:
    """The condition that has the mark, or whose test has."""
    return next((one for one in scope.match if mark(one) == wanted.partition(".")[0]), None)


def count(resource: str, conditions: Iterable[Condition], user: str | None = None) -> Count | None:
    """The host's rows that match one of the conditions; None where that cannot be told."""
    state, scope = current().snapshot(), Scope("counted", match=tuple(conditions))
    if not user and any(test.relation for test in scope.tests):
        return None
    policy = state.policy.with_records([scope])
    question = Question(
        policy, state.subject(user or None), f"*:{resource}", state.now(), None, ANY
    )
    truth = question.meets(scope.name, "object", False)

    def counted(exposed: Exposed, session: Session) -> Count:
        return Count(exposed.count(session, truth), exposed.total(session))

    return host_rows.ask(resource, counted)


def changed_meanwhile() -> str:
    return _(
        "Someone else changed or removed this condition meanwhile, so nothing was saved. "
        "Open the scope to see how it stands."
    )


def replace(change: Transaction, name: str, old: str | None, new: Condition | None) -> None:
    """Swap the test that has the mark ``old``, keeping others' edits to the other conditions.

    A condition's mark with ``AND`` after it adds a test to that condition.
    """
    scope = change.base.policy.scopes.get(name)
    whole = holding(scope, old) if scope and old else None
    if scope is None or (old and whole is None):
        raise ConflictError(changed_meanwhile())
    change.expect(scope, scope)
    tests = [test for own, test in (marks(whole) if whole else {}).items() if own != old]
    stated = [stated_condition(test) for test in (*tests, new) if test]
    kept = [stated_condition(condition) for condition in scope.match if condition is not whole]
    change.update_scope(name, match=[*kept, {"all": stated}] if stated else kept)
