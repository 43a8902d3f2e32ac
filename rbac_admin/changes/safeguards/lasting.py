"""How long someone keeps a permission."""

from datetime import datetime

from rbac_admin.engine.policy import Policy
from rbac_admin.engine.question import Question
from rbac_admin.engine.subject import Subject


def first_denied(policy: Policy, subject: Subject, key: str, now: datetime) -> datetime | None:
    """The first moment, ``now`` or later, at which a plain check says no. None if it never does."""
    moment: datetime | None = now
    while moment:
        question = Question(policy, subject, key, moment)
        if not question.answer()[0]:
            return moment
        moment = question.next_expiry
    return None
