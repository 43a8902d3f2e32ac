"""The lock-out guard: somebody must stay able to administer access."""

from datetime import datetime

from rbac_admin.changes.affected import Comparison
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Holdings
from rbac_admin.engine.subject import user_subject
from rbac_admin.errors import LockoutError
from rbac_admin.i18n import _
from rbac_admin.queries.holders import possible_holders
from rbac_admin.store.state import PolicyState


def guard(comparison: Comparison, actor: str) -> None:
    after = comparison.after
    if not comparison.concerns(UPDATE_RBAC) or _administers(
        after, actor, after.reader.holdings(actor)
    ):
        return
    # Where only services or temporary administrators were left already, refusing mends nothing.
    if not has_administrator(after) and has_administrator(comparison.before):
        raise LockoutError(
            _(
                "This would leave no enabled person with a lasting update:rbac, so nobody could "
                "administer access. Give it to someone else first."
            )
        )


def has_administrator(state: PolicyState) -> bool:
    return any(_administers(state, *pair) for pair in possible_holders(state, UPDATE_RBAC).items())


def _administers(state: PolicyState, user: str, holdings: Holdings) -> bool:
    if holdings.user is None or holdings.user.service:
        return False
    subject = user_subject(state.policy, user, holdings)
    moment: datetime | None = state.now()
    while moment:
        question = Question(state.policy, subject, UPDATE_RBAC, moment)
        if not question.answer()[0]:
            return False
        moment = question.next_expiry
    return True
