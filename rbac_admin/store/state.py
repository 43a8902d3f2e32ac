"""The policy at one revision, with the users who were asked about so far."""

import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager
from datetime import datetime
from itertools import chain
from threading import Lock
from typing import Any

from msgspec.structs import asdict

from rbac_admin.engine import explain
from rbac_admin.engine.check_arguments import (
    ANY,
    KNOWN_DOMAINS,
    MODEL_CLASSES,
    parse_domains,
    validate_check,
)
from rbac_admin.engine.compiler import Compiler
from rbac_admin.engine.domains import Domains
from rbac_admin.engine.formula import Truth, is_possible
from rbac_admin.engine.keys import CHECK_RBAC, holder_name, name_fault, resource_of
from rbac_admin.engine.keysets import KeyResolver, KeySpace
from rbac_admin.engine.plan import Named, ObjectFormula, Plan
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.predicates import TooTangled
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Delta, Department, Record, owner_of
from rbac_admin.engine.resolver import Answer
from rbac_admin.engine.subject import NOBODY, Subject, holder_subject, user_subject
from rbac_admin.engine.tenants import Edited
from rbac_admin.row_filters.locator import Locator
from rbac_admin.row_filters.regions import Regions
from rbac_admin.store.audit_log import Head
from rbac_admin.store.bundles import BundleCache
from rbac_admin.store.delegations import Delegations
from rbac_admin.store.reader import NO_HOLDINGS, Reader
from rbac_admin.support import clock
from rbac_admin.support.errors import InvalidCheck
from rbac_admin.support.i18n import _

_ANSWERS_PER_USER = 10
_GRANTS_LIKE_A_USER = 4


class _Respelled(Subject, frozen=True):
    """The user 7, asked about as 07. The host's own columns may hold either spelling."""

    given: str = ""

    def values_for(self, relation: str, policy: Policy) -> frozenset[str]:
        values = super().values_for(relation, policy)
        return values | {self.given} if relation == "user" else values


class PolicyState:
    """Every question here is answered on the same revision. Users are ids; None is nobody."""

    _question_type = Question

    def __init__(
        self, reader: Reader, policy: Policy, capacity: int, frozen_at: datetime | None = None
    ) -> None:
        self.reader = reader
        self.policy = policy
        self.head = reader.head
        self.delegations = Delegations(reader, capacity)
        self._capacity = capacity
        self._frozen_at = frozen_at
        self._host_ids = reader.database.host_ids
        self._nested = policy.nesting.resources
        self.locator = Locator(policy, self._host_ids)
        self.regions = Regions(policy, self._host_ids, self.locator)
        self._users: dict[str | None, Subject] = {}
        # For some of those users. A change to the shared policy drops these, and keeps the users.
        self._plans: dict[str | None, Plan] = {}
        # For each tenant, the users whose plans a change of it drops.
        self._planned_in: dict[str, set[str | None]] = {}
        #: What is made for clients, which stays for as long as the shared policy does.
        self.bundles = BundleCache()
        self._compiler: Compiler | None = None
        self._room_for_users = capacity
        self._room_for_answers = capacity * _ANSWERS_PER_USER
        self._lock = Lock()

    @property
    def revision(self) -> int:
        return self.head.revision

    @property
    def is_past(self) -> bool:
        return self._frozen_at is not None

    def now(self) -> datetime:
        return self._frozen_at or clock.now()

    def remembering(self) -> AbstractContextManager[None]:
        """A block in which the host's ancestors are read once, even outside a request."""
        return self._host_ids.ancestors.remembering()

    def after(self, deltas: list[Delta]) -> "PolicyState":
        """How things would stand with deltas that are not committed."""
        policy = self.policy.with_deltas(deltas)
        state = PolicyState(self.reader.after(deltas), policy, self._capacity)
        state._compiler = self._compiler and self._compiler.after(policy.shared, deltas)
        state.delegations.take_over(self.delegations, deltas)
        return state

    def advanced(self, head: Head, deltas: list[Delta]) -> "PolicyState":
        """The state at a later revision. It takes over the users whom the deltas leave alone."""
        reader = Reader(self.reader.database, head)
        policy, by_tenant = reader.policy_after(self.policy, deltas)
        reader.tenants.take_over(self.reader.tenants, by_tenant)
        state = PolicyState(reader, policy, self._capacity)
        with self._lock:
            users, plans, planned = self._users, self._plans, self._planned_in
            self._users, self._plans, self._planned_in = {}, {}, {}
            compiler, room = self._compiler, self._room_for_users
        changed = [owner_of(delta.record) for delta in deltas]
        if moved := _moved_departments(deltas):
            changed += (u for u, subject in users.items() if not moved.isdisjoint(subject.holders))
        for user in changed:
            users.pop(user, None)
        if policy.shared is self.policy.shared:
            for user in chain(changed, *(planned.pop(tenant, ()) for tenant in by_tenant)):
                plans.pop(user, None)
                self.bundles.forget(user)
            state._plans, state._planned_in, state.bundles = plans, planned, self.bundles
            state._room_for_answers = self._room_for_answers
        state._users, state._room_for_users = users, room
        state.delegations.take_over(self.delegations, deltas)
        state._compiler = compiler and compiler.after(policy.shared, deltas)
        return state

    def about(self, target: str) -> list[Record]:
        """The records whose ``target`` this is, such as ``role:editor`` or ``user:bob``."""
        if target.startswith("user:"):
            return self.reader.holdings(holder_name(target)).records()
        return self.policy.about(target)

    def subject(self, user: str | None, usual: str = "") -> Subject:
        subject = self._users.get(user) or self._load(user)
        if (
            user
            and not subject.on_record
            and (usual := usual or self._host_ids.of_user(user)) != user
        ):
            same = self._users.get(usual) or self._load(usual)
            return _Respelled(**asdict(same), given=user)
        return subject

    def preload(self, users: Iterable[str | None]) -> None:
        """Load many users in a few queries, before asking about each."""
        missing = {u for u in users if u and u not in self._users and not name_fault(u)}
        if len(missing) > 4:
            found = self.reader.many_holdings(missing)
            for user in missing:
                self._keep(user, user_subject(self.policy, user, found.get(user, NO_HOLDINGS)))

    def _load(self, user: str | None) -> Subject:
        if user is None:
            return self._keep(None, NOBODY)
        if fault := name_fault(user):
            raise InvalidCheck(_("That is not a user id. %(fault)s", fault=fault))
        return self._keep(user, user_subject(self.policy, user, self.reader.holdings(user)))

    def _keep(self, user: str | None, subject: Subject) -> Subject:
        with self._lock:
            self._room_for_users -= _weight(subject)
            if self._room_for_users < 0:
                self._make_room(_weight(subject))
            self._users[user] = subject
        return subject

    def _make_room(self, needed: int) -> None:
        """The oldest tenth go at once, so that the others are seldom counted."""
        room = self._capacity - needed - sum(map(_weight, self._users.values()))
        for oldest in list(self._users):
            if room >= self._capacity // 10:
                break
            room += _weight(self._users.pop(oldest))
            self._plans.pop(oldest, None)
            self.bundles.forget(oldest)
        self._room_for_users = room
        kept = ((t, self._plans.keys() & some) for t, some in self._planned_in.items())
        self._planned_in = {tenant: some for tenant, some in kept if some}

    def _plan(self, user: str | None, subject: Subject) -> Plan:
        policy, tenants = self.policy, subject.tenants(self.policy)
        if tenants:
            # No query may run under the lock, so what the plan needs is read and held here.
            policy = policy.shared.with_tenants(Edited(policy, {tenant: [] for tenant in tenants}))
        with self._lock:
            now = self.now()
            compiler = self._compiler = self._compiler or Compiler(policy.shared, now)
            plan = compiler.plan(policy, subject, now)
            if not compiler.is_current(now):
                self._compiler, self._plans = compiler.renewed(now), {}
                plan = self._compiler.plan(policy, subject, now)
            if user in self._users:
                self._plans[user] = plan
                for tenant in tenants:
                    self._planned_in.setdefault(tenant, set()).add(user)
        return plan

    def version_of(self, user: str | None) -> object:
        """The same object until a change bears on the user. None if the user is not kept."""
        self.check(user, CHECK_RBAC)
        return self._plans.get(user)

    def check(
        self, user: str | None, key: str, domain: object = None, obj: object = None
    ) -> Answer:
        plan = self._plans.get(user)
        if plan is None or (
            (period := plan.period)
            and not period[0] <= time.time() < period[1]
            and not self._frozen_at
        ):
            if type(subject := self.subject(user)) is _Respelled:
                return self.question(subject, key, domain, obj).answer()
            plan = self._plan(user, subject)
        if type(key) is not str or not (
            obj is None or type(obj) is dict or type(obj) in MODEL_CLASSES
        ):
            validate_check(key, obj)
        place = None
        if domain is not None:
            if self._nested:
                return self._check_nested(plan, key, domain, obj)
            place = KNOWN_DOMAINS.get(domain) if type(domain) is str else None
            place = place or parse_domains(self.policy, key, domain)[0]
        elif obj is None:
            if answer := plan.remembered.get(key):
                return answer
        elif self._nested and (plan.nests or self.policy.domain_resource_of(key)):
            return self._check_nested(plan, key, None, obj)
        if self._host_ids.exposed and (read := self._host_ids.of_check(key, place, obj)):
            return Question(self.policy, plan.subject, key, self.now(), *read).answer()
        if (
            place is None
            and obj is not None
            and (formula := plan.object_formulas.get(key) or self._object_formula(plan, key))
        ):
            test, answers, _size = formula
            return answers[test(plan.subject, None, obj)]
        try:
            answer = plan.answer(key, place, obj)
        except TooTangled:
            answer = None
        if answer is None:
            # Not remembered: made-up keys must not use memory.
            return Question(self.policy, plan.subject, key, self.now(), place, obj).answer()
        if domain is None and obj is None:
            plan.remembered[key] = answer
            self._room_for_answers -= 1
            if self._room_for_answers < 0:
                self._forget_answers()
        return answer

    def _check_nested(self, plan: Plan, key: str, domain: object, obj: object) -> Answer:
        place, is_plain = self.locator.place_of(key, domain, obj), True
        several: Collection[Named] | None = None
        if type(place) is Domains:
            is_plain = not (place.refusal or place.unknown or type(place.id) is not str)
            several = {*place.within, place[:2]} if place.resource else place.within
        read = self._host_ids.of_check(key, place, obj) if self._host_ids.exposed else None
        if is_plain and read is None:
            try:
                if answer := plan.answer(key, place, obj, several):
                    return answer
            except TooTangled:
                pass
        return Question(self.policy, plan.subject, key, self.now(), *read or (place, obj)).answer()

    def _object_formula(self, plan: Plan, key: str) -> ObjectFormula:
        if key in plan.object_formulas or key not in plan.positions:
            return None
        try:
            formula = plan.object_formula(key)
        except TooTangled:
            formula = None
        plan.object_formulas[key] = formula
        self._room_for_answers -= 1 + (formula[2] if formula else 0)
        if self._room_for_answers < 0:
            self._forget_answers()
        return formula

    def _forget_answers(self) -> None:
        with self._lock:
            self._room_for_answers = self._capacity * _ANSWERS_PER_USER
            for plan in self._plans.values():
                plan.remembered.clear()
                plan.object_formulas.clear()

    def can(self, user: str | None, key: str, domain: object = None, obj: object = None) -> bool:
        return self.check(user, key, domain, obj)[0]

    def decide(
        self, user: str | None, key: str, domain: object, obj: object, any_object: bool
    ) -> Answer:
        """``check``; but with ``any_object`` it is enough that some object could be allowed."""
        answer = self.check(user, key, domain, obj)
        if any_object and not answer[0] and self.can_some_object(user, key, domain):
            return True, "granted"
        return answer

    def question(
        self, subject: Subject, key: str, domain: object = None, obj: object = None
    ) -> Question:
        """``domain`` may be that of another question about the same key and object."""
        validate_check(key, obj)
        is_found = domain is ANY or isinstance(domain, Domains)
        place: Any = domain if is_found else self.locator.place_of(key, domain, obj)
        place, obj = self._host_ids.of_check(key, place, obj) or (place, obj)
        return self._question_type(self.policy, subject, key, self.now(), place, obj)

    def explain(
        self, user: str | None, key: str, domain: object = None, obj: object = None
    ) -> explain.Decision:
        question = self.question(self.subject(user), key, domain, obj)
        return explain.explain(question, is_past=self.is_past)

    def role_can(self, role: str, key: str, domain: object = None, obj: object = None) -> bool:
        subject = holder_subject(self.policy, f"role:{role}")
        return self.question(subject, key, domain, obj).answer()[0]

    def data_range(self, user: str | None, key: str, domain: object = None) -> Truth:
        """What a row and its ancestors must be like for the user to be allowed it."""
        validate_check(key, None)
        subject = self.subject(user)
        if resource_of(key) not in self._nested:
            return self.question(subject, key, domain, ANY).truth()
        region = self.regions.of(key, domain)
        truth = self.question(subject, key, region.domains, ANY).truth()
        return truth & region.is_inside & region.has_domain

    def can_some_object(self, user: str | None, key: str, domain: object = None) -> bool:
        return self.allows_some_object(self.subject(user), key, domain)

    def allows_some_object(self, subject: Subject, key: str, domain: object = None) -> bool:
        validate_check(key, None)
        if domain is ANY or resource_of(key) not in self._nested:
            return is_possible(self.question(subject, key, domain, ANY).truth())
        region = self.regions.of(key, domain)
        return self.regions.could_hold(
            self.question(subject, key, region.domains, ANY).truth(), region
        )

    def possible_keys(
        self, subject: Subject, system: str | None = None, domain: object = None
    ) -> Iterator[str]:
        """In order, the keys that might be allowed in the domain: worth asking about one by one."""
        policy = self.policy
        space = KeySpace(policy.permissions)
        mask = self._at_most(subject, space)
        if system is not None:
            mask &= space.mask([f"*:{system}.*"] if system in policy.systems else [])
        listed = domain if isinstance(domain, list | tuple) else [domain]
        if any(one not in (None, "", ANY) and ":" not in str(one) for one in listed):
            # A bare id means something only to the systems that declare a domain resource.
            if system is not None or not any(s.domain for s in policy.systems.values()):
                parse_domains(policy, f"*:{system}.*" if system else "*:*", domain)
            mask &= space.mask(f"*:{s.name}.*" for s in policy.systems.values() if s.domain)
        return iter(sorted(space.keys(mask)))

    def _at_most(self, subject: Subject, space: KeySpace) -> int:
        return KeyResolver(self.policy, space, self.now(), "at_most").allowed(subject)

    def _sources(self, question: Question) -> tuple[str, ...]:
        return explain.sources(question)

    def among(self, user: str | None, rows: Iterable[object]) -> AbstractContextManager[None]:
        """A block in which the user is asked about each of the rows."""
        return self.remembering()

    def permissions(
        self, user: str | None, system: str | None = None, domain: object = None
    ) -> dict[str, tuple[str, ...]]:
        subject = self.subject(user)
        keys = self.possible_keys(subject, system, domain)
        questions = (self.question(subject, key, domain) for key in keys)
        with self.remembering():
            return {q.key: self._sources(q) for q in questions if q.answer()[0]}


def _weight(subject: Subject) -> int:
    """In users. Someone with many shares takes the memory of several."""
    rules = sum(map(len, subject.overrides.values()))
    return 1 + (len(subject.own_assignments) + rules) // _GRANTS_LIKE_A_USER


def _moved_departments(deltas: list[Delta]) -> set[str]:
    """Those moved or removed, as holders. Their members now have others above them."""
    return {
        old.target
        for delta in deltas
        if isinstance(old := delta.before, Department)
        and not (isinstance(delta.after, Department) and delta.after.parent == old.parent)
    }
