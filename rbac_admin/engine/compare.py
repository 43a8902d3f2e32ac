"""Whether one subject can ever do more than another, for any key, domain, object or moment."""

from collections.abc import Collection, Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.formula import Truth, is_possible
from rbac_admin.engine.keys import is_wildcard
from rbac_admin.engine.keysets import KeyResolver, KeySpace, Mode
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Grant
from rbac_admin.engine.subject import Subject
from rbac_admin.support.i18n import _

# Stands in a key for any action or resource that the policy does not name.
_FUTURE = "\0"
# Never counted as part of a catalogue, so only a superuser is allowed it.
_SUPERUSER = "\0superuser:\0"


class Side(NamedTuple):
    policy: Policy
    subject: Subject


def shown(key: str) -> str:
    return _("a superuser's rights") if key == _SUPERUSER else key.replace(_FUTURE, "*")


def future_keys(policies: Collection[Policy], subjects: Iterable[Subject]) -> list[str]:
    """One key for each kind of permission yet to be added that wildcards or limits tell apart."""
    subjects = list(subjects)
    tenants = {p.of_tenant(t) for p in policies for one in subjects for t in one.tenants(p)}
    parts_of_policy = [*policies, *tenants]
    wildcards = set[str]().union(*(part.wildcards for part in parts_of_policy))
    grants: list[Grant] = [grant for part in parts_of_policy for grant in part.limited_grants]
    for subject in subjects:
        wildcards.update(filter(is_wildcard, subject.overrides))
        grants += subject.own_assignments
        grants += (rule for same in subject.overrides.values() for rule in same)
    parts = [pattern.replace("*", _FUTURE).split(":") for pattern in wildcards]
    actions, resources = ({_FUTURE, *(part[side] for part in parts)} for side in (0, 1))
    # A grant that is limited to some objects says nothing about any other resource's keys.
    resources.update(g.objects.split(":")[0] for g in grants if g.objects and ":" in g.objects)
    resources.update(c.resource for p in policies for s in p.scopes.values() for c in s.match)
    keys = (f"{action}:{resource}" for action in sorted(actions) for resource in sorted(resources))
    return [key for key in keys if all(key not in policy.permissions for policy in policies)]


class Judge:
    def __init__(self, catalogue: Iterable[str], future: Collection[str], now: datetime) -> None:
        """``future`` holds the keys to treat as if they were in the catalogue."""
        # In this order, so that a refusal names a real permission where it can.
        self.space = KeySpace([*catalogue, *future, _SUPERUSER])
        self._future = set(future)
        self._now = now

    def bound(self, policy: Policy, mode: Mode, *, whole_catalogue: bool = False) -> KeyResolver:
        """Quick bounds on all keys at once, which leave few to be judged one by one."""
        space = self.space
        known = ~space.mask([_SUPERUSER]) if whole_catalogue else space.mask(self._future)
        return KeyResolver(policy, space, self._now, mode, from_now_on=True, assume_known=known)

    def exceeds(self, side: Side, key: str, *others: Side) -> bool:
        """Whether the side is ever, anywhere, allowed the key while none of the others is."""
        for own, *theirs in self._over_time(key, key in self._future, side, *others):
            extra = own
            for truth in theirs:
                extra &= ~truth
            if own not in theirs and is_possible(extra):
                return True
        return False

    def always_allowed(self, side: Side, key: str) -> bool:
        """A wildcard counts here even for a key that the change itself adds."""
        answers = self._over_time(key, key != _SUPERUSER, side)
        return not any(is_possible(~truth) for (truth,) in answers)

    def _over_time(self, key: str, known: bool, *sides: Side) -> Iterator[list[Truth]]:
        """Each side's answer now, and again after each expiry that bears on one of them."""
        moment: datetime | None = self._now
        while moment:
            questions = [Question(*side, key, moment, ANY, ANY) for side in sides]
            yield [question.truth(assume_known=known) for question in questions]
            moment = min((q.next_expiry for q in questions if q.next_expiry), default=None)


def first_denied(policy: Policy, subject: Subject, key: str, now: datetime) -> datetime | None:
    """The first moment, ``now`` or later, at which a plain check says no. None if it never does."""
    moment: datetime | None = now
    while moment:
        question = Question(policy, subject, key, moment)
        if not question.answer()[0]:
            return moment
        moment = question.next_expiry
    return None
