"""The policy at one revision, with the users and answers that were asked for so far."""

import time
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from threading import Lock

from rbac_admin import clock
from rbac_admin.engine import explain
from rbac_admin.engine.check_arguments import ANY, parse_domain, validate_check
from rbac_admin.engine.formula import Truth, is_possible
from rbac_admin.engine.keys import name_fault
from rbac_admin.engine.keysets import KeyResolver, KeySpace
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.question import Answer, Question
from rbac_admin.engine.records import Delta, Record, owner_of
from rbac_admin.engine.subject import NOBODY, Subject, holder_subject, user_subject
from rbac_admin.errors import InvalidCheck
from rbac_admin.i18n import _
from rbac_admin.store.audit_log import Head
from rbac_admin.store.reader import NO_HOLDINGS, Reader

_ANSWERS_PER_USER = 10

# The answer, when it runs out (0 for never), and whether a domain or object could change it.
_Memo = tuple[Answer, float, bool]
_Cached = tuple[Subject, dict[str, _Memo]]
# Answers that never run out are few in kind, so every user shares them.
_lasting: dict[_Memo, _Memo] = {}


class PolicyState:
    """Every question here is answered on the same revision. Users are ids; None is nobody."""

    def __init__(
        self, reader: Reader, policy: Policy, capacity: int, frozen_at: datetime | None = None
    ) -> None:
        self.reader = reader
        self.policy = policy
        self.head = reader.head
        self._capacity = capacity
        self._frozen_at = frozen_at
        self._users: dict[str | None, _Cached] = {}
        self._answer_count = 0
        self._lock = Lock()

    @property
    def revision(self) -> int:
        return self.head.revision

    def now(self) -> datetime:
        return self._frozen_at or clock.now()

    def after(self, deltas: list[Delta]) -> "PolicyState":
        """How things would stand with deltas that are not committed."""
        return PolicyState(
            self.reader.after(deltas), self.policy.with_deltas(deltas), self._capacity
        )

    def advanced(self, head: Head, deltas: list[Delta]) -> "PolicyState":
        """The state at a later revision. If only users changed, it takes over the rest's cache."""
        reader = Reader(self.reader.database, head)
        state = PolicyState(reader, self.policy.with_deltas(deltas), self._capacity)
        if state.policy is self.policy:
            with self._lock:
                state._users, self._users = self._users, {}
                state._answer_count, self._answer_count = self._answer_count, 0
            for delta in deltas:
                state._users.pop(owner_of(delta.record), None)
        return state

    def about(self, target: str) -> list[Record]:
        """The records whose ``target`` this is, such as ``role:editor`` or ``user:bob``."""
        if target.startswith("user:"):
            return self.reader.holdings(target[5:]).records()
        return self.policy.about(target)

    def subject(self, user: str | None) -> Subject:
        return (self._users.get(user) or self._load(user))[0]

    def preload(self, users: Iterable[str | None]) -> None:
        """Load many users in a few queries, before asking about each."""
        missing = {u for u in users if u and u not in self._users and not name_fault(u)}
        if len(missing) > 4:
            found = self.reader.many_holdings(missing)
            for user in missing:
                self._keep(user, user_subject(self.policy, user, found.get(user, NO_HOLDINGS)))

    def _load(self, user: str | None) -> _Cached:
        if user is None:
            return self._keep(None, NOBODY)
        if fault := name_fault(user):
            raise InvalidCheck(_("That is not a user id. %(fault)s", fault=fault))
        return self._keep(user, user_subject(self.policy, user, self.reader.holdings(user)))

    def _keep(self, user: str | None, subject: Subject) -> _Cached:
        cached: _Cached = (subject, {})
        with self._lock:
            if len(self._users) >= self._capacity:
                # The oldest tenth at once: finding the front of a dict gets slow after many pops.
                for oldest in list(islice(self._users, self._capacity // 10 + 1)):
                    self._answer_count -= len(self._users.pop(oldest)[1])
            self._users[user] = cached
        return cached

    def check(
        self, user: str | None, key: str, domain: object = None, obj: object = None
    ) -> Answer:
        subject, memos = self._users.get(user) or self._load(user)
        if obj is not None or not isinstance(key, str):
            validate_check(key, obj)
        memo = memos.get(key)
        if memo is not None:
            answer, until, limited = memo
            if not until or time.time() < until:
                if domain is None and obj is None:
                    return answer
                if domain is None and not limited:
                    return answer
        place = parse_domain(self.policy, key, domain)
        question = Question(self.policy, subject, key, self.now(), place, obj)
        answer = question.answer()
        if place is None and (obj is None or not question.met_a_limit):
            self._remember(memos, question, answer)
        return answer

    def _remember(self, memos: dict[str, _Memo], question: Question, answer: Answer) -> None:
        if question.key not in self.policy.permissions:
            return  # Made-up keys must not use memory.
        if self._answer_count >= self._capacity * _ANSWERS_PER_USER:
            with self._lock:
                self._answer_count = 0
                for _subject, others in self._users.values():
                    others.clear()
        self._answer_count += 1
        expiry = None if self._frozen_at else question.next_expiry
        memo = (answer, expiry.timestamp() if expiry else 0.0, question.met_a_limit)
        memos[question.key] = memo if expiry else _lasting.setdefault(memo, memo)

    def can(self, user: str | None, key: str, domain: object = None, obj: object = None) -> bool:
        return self.check(user, key, domain, obj)[0]

    def question(
        self, subject: Subject, key: str, domain: object = None, obj: object = None
    ) -> Question:
        validate_check(key, obj)
        place = ANY if domain is ANY else parse_domain(self.policy, key, domain)
        return Question(self.policy, subject, key, self.now(), place, obj)

    def explain(
        self, user: str | None, key: str, domain: object = None, obj: object = None
    ) -> explain.Decision:
        return explain.explain(self.question(self.subject(user), key, domain, obj))

    def role_can(self, role: str, key: str, domain: object = None, obj: object = None) -> bool:
        subject = holder_subject(self.policy, f"role:{role}")
        return self.question(subject, key, domain, obj).answer()[0]

    def data_range(self, user: str | None, key: str, domain: object = None) -> Truth:
        """What an object must be like for the user to be allowed it."""
        return self.question(self.subject(user), key, domain, ANY).truth()

    def can_some_object(self, user: str | None, key: str, domain: object = None) -> bool:
        return is_possible(self.data_range(user, key, domain))

    def possible_keys(
        self, subject: Subject, system: str | None = None, domain: object = None
    ) -> Iterator[str]:
        """In order, the keys that might be allowed in the domain: worth asking about one by one."""
        policy = self.policy
        space = KeySpace(policy.permissions)
        mask = KeyResolver(policy, space, self.now(), "at_most").allowed(subject)
        if system is not None:
            mask &= space.mask([f"*:{system}.*"] if system in policy.systems else [])
        if domain not in (None, "", ANY) and ":" not in str(domain):
            # A bare id means something only to the systems that declare a domain resource.
            if system is not None or not any(s.domain for s in policy.systems.values()):
                parse_domain(policy, f"*:{system}.*" if system else "*:*", domain)
            mask &= space.mask(f"*:{s.name}.*" for s in policy.systems.values() if s.domain)
        return iter(sorted(space.keys(mask)))

    def permissions(
        self, user: str | None, system: str | None = None, domain: object = None
    ) -> dict[str, tuple[str, ...]]:
        subject = self.subject(user)
        keys = self.possible_keys(subject, system, domain)
        questions = (self.question(subject, key, domain) for key in keys)
        return {q.key: explain.sources(q) for q in questions if q.answer()[0]}
