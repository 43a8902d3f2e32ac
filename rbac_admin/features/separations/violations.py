"""Who has more than one key of a separation now, and by which paths."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache
from itertools import combinations
from typing import NamedTuple
from weakref import WeakKeyDictionary

from sqlalchemy import Executable, bindparam, func, literal, select, union_all

from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.explain import Finding, findings
from rbac_admin.engine.formula import NO, Truth, is_possible
from rbac_admin.engine.keys import holder_name, patterns_covering
from rbac_admin.engine.policy import Policy, index_rules
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Assignment, Holdings, Membership, Rule, has_expired
from rbac_admin.engine.resolver import Reason
from rbac_admin.engine.subject import Subject, user_subject
from rbac_admin.features.separations.records import EXEMPTIONS, Separation, exemptions_from
from rbac_admin.queries import holders
from rbac_admin.queries.users import read_ids, user_matching
from rbac_admin.store import tables
from rbac_admin.store.state import PolicyState

# Up to this many people, asking the engine about each is quicker than narrowing down by query.
FEW = 100
# Above this many people, it pays to decide most of them with ``KeyHolders.settled``.
_MANY = 200


class Violation(NamedTuple):
    """A user who has more than one key of a separation, and is not exempt from it."""

    #: The user's id.
    user: str
    #: The separation's name.
    name: str
    #: Those of its keys that the user has, in some domain or for some object.
    permissions: tuple[str, ...]


_KEPT: WeakKeyDictionary[PolicyState, tuple[list[Violation], datetime | None]] = WeakKeyDictionary()


def violations(
    state: PolicyState,
    separations: Iterable[Separation] | None = None,
    unsaved: Mapping[str, Holdings] | None = None,
) -> list[Violation]:
    """The violations, by separation and then user. ``unsaved`` has the users that a draft edits."""
    policy = state.policy
    wanted = list(policy.named(Separation).values() if separations is None else separations)
    if not wanted:
        return []
    keys = KeyHolders(state)
    # The tables hold the present, so they say nothing about someone who has changed since.
    stale = holders.changed_since(state).union(unsaved or ())
    settled, doubtful = {}, {}
    for name, permissions in ((one.name, one.permissions) for one in wanted):
        candidates = keys.may_have_two(permissions) - stale
        settled[name] = keys.settled(permissions, candidates) if len(candidates) > _MANY else {}
        doubtful[name] = candidates.difference(settled[name]) | stale
    unread = set[str]().union(*doubtful.values()).difference(unsaved or ())
    everyone = {**state.reader.many_holdings(unread), **(unsaved or {})}
    found: list[Violation] = []
    for separation in sorted(wanted, key=lambda one: one.name):
        name = separation.name
        asked = {user: everyone[user] for user in doubtful[name] if user in everyone}
        held = settled[name] | _keys_of_each(state, separation.permissions, asked)
        for exemption in exemptions_from(policy, name):
            if not has_expired(exemption, state.now()):
                held.pop(exemption.user, None)
        found += (Violation(user, name, held[user]) for user in sorted(held) if held[user][1:])
    return found


def kept_violations(state: PolicyState) -> Sequence[Violation]:
    """``violations`` of the latest revision, cached for the pages until something expires."""
    if not state.policy.named(Separation):
        return []
    now, kept = state.now(), _KEPT.get(state)
    if kept is None or (kept[1] is not None and kept[1] <= now):
        expiring = (tables.rules, tables.assignments, EXEMPTIONS.table)
        ends = (select(func.min(t.c.expires)).where(t.c.expires > now) for t in expiring)
        with state.reader.database.reading() as connection:
            row = connection.execute(select(*(end.scalar_subquery() for end in ends))).one()
        kept = _KEPT[state] = violations(state), min(filter(None, row), default=None)
    return kept[0]


def with_paths(
    state: PolicyState, found: Collection[Violation]
) -> list[tuple[Violation, dict[str, Finding]]]:
    """Each violation, with the path to each of its keys."""
    everyone = state.reader.many_holdings({violation.user for violation in found})
    policy, now, traced = state.policy, state.now(), []
    for violation in found:
        subject = user_subject(policy, violation.user, everyone[violation.user])
        paths = {key: path_to_key(policy, subject, key, now) for key in violation.permissions}
        traced.append((violation, paths))
    return traced


def users_matching(state: PolicyState, query: str) -> set[str]:
    return set(read_ids(state.reader.database, tables.users.c.id, *user_matching(query)))


def names_held(state: PolicyState, users: Collection[str]) -> Iterator[tuple[str, str, str]]:
    """A few users' saved roles, patterns and departments, in any state: (user, kind, name)."""
    values = {"users": list(users), "holders": [f"user:{user}" for user in users]}
    with state.reader.database.reading() as connection:
        rows = connection.execute(_names_held(), values).all() if users else []
    for who, kind, name in rows:
        yield who if kind == Membership.KIND else holder_name(who), kind, name


@cache
def _names_held() -> Executable:
    given, rules, members = tables.assignments.c, tables.rules.c, tables.memberships.c
    parts = (
        (given.holder, Assignment, given.role, "holders"),
        (rules.holder, Rule, rules.pattern, "holders"),
        (members.user, Membership, members.department, "users"),
    )
    return union_all(
        *(
            select(who, literal(kind.KIND), name).where(who.in_(bindparam(among, expanding=True)))
            for who, kind, name, among in parts
        )
    )


def ask(policy: Policy, subject: Subject, key: str, moment: datetime) -> tuple[bool, Question]:
    """Whether the subject has the key in any domain or for any object, and the question asked."""
    question = Question(policy, subject, key, moment, ANY, ANY)
    return is_possible(question.truth()), question


class _InOneTenant(Question):
    """What only another tenant allows does not count."""

    tenant = ""

    def is_inside(self, tenants: Iterable[str], if_uncertain: bool) -> Truth:
        tenants = tuple(tenants)
        counts = if_uncertain or self.tenant in tenants
        return super().is_inside(tenants, if_uncertain) if counts else NO


def held_together(
    policy: Policy, subject: Subject, keys: Iterable[str], moment: datetime
) -> tuple[list[list[str]], list[Question]]:
    """The lists of the keys that the subject has together, and the questions asked.

    Keys that are held only through the roles or teams of two different tenants are not together.
    """
    answers = [ask(policy, subject, key, moment) for key in keys]
    held = [question.key for allowed, question in answers if allowed]
    asked, tenants = [question for _allowed, question in answers], subject.tenants(policy)
    if len(held) < 2 or len(tenants) < 2:
        return [held], asked

    def has(key: str, tenant: str) -> bool:
        question = _InOneTenant(policy, subject, key, moment, ANY, ANY)
        question.tenant = tenant
        return is_possible(question.truth())

    return [[key for key in held if has(key, tenant)] for tenant in sorted(tenants)], asked


def path_to_key(policy: Policy, subject: Subject, key: str, moment: datetime) -> Finding:
    """The shortest way by which the subject has a key that they do have."""
    _allowed, question = ask(policy, subject, key, moment)
    steps = question.steps(subject)
    reason: Reason = "granted"
    if steps.superuser != NO:
        reason = "superuser"
    elif is_possible(steps.override_allows & ~steps.override_denies):
        reason = "override"
    found = findings(question, (True, reason))
    return next(one for one in found if one.rule is None or one.rule.effect == "allow")


class KeyHolders:
    """Estimates who has a key from sets of ids in the saved rows, without asking the engine."""

    def __init__(self, state: PolicyState) -> None:
        self._state = state
        self._widest = holders.Reach(state)
        keys = (key for one in state.policy.named(Separation).values() for key in one.permissions)
        patterns = {pattern for key in keys for pattern in patterns_covering(key)}
        self._rules = index_rules(state.reader.find(Rule, "pattern", patterns))
        self._people = cache(self._widest.people)

    def may_have_two(self, keys: Collection[str]) -> set[str]:
        """Everyone who could have two of the keys. No allow starts later, so this lasts."""
        reached = [self._may_have(key) for key in keys]
        if len(reached) > 3:
            counts = Counter(user for people in reached for user in people)
            return {user for user, count in counts.items() if count > 1}
        return set[str]().union(*(one & other for one, other in combinations(reached, 2)))

    def settled(self, keys: Collection[str], users: set[str]) -> dict[str, tuple[str, ...]]:
        """Each user's keys, leaving out users whose answer depends on a limit or a deny."""
        unlimited = holders.Reach(self._state, limited=False)
        sure = {}
        for key in keys:
            denied = self._people(self._holders(key, "deny", self._widest))
            sure[key] = unlimited.people(self._givers(key, unlimited)) - denied
            users = users - (self._may_have(key) - sure[key])
        groups: dict[tuple[str, ...], set[str]] = {(): users}
        for key in keys:
            groups = {
                held: part
                for so_far, group in groups.items()
                for held, part in (((*so_far, key), group & sure[key]), (so_far, group - sure[key]))
                if part
            }
        return {user: held for held, group in groups.items() for user in group}

    def _may_have(self, key: str) -> set[str]:
        return self._people(self._givers(key, self._widest))

    def _givers(self, key: str, reach: holders.Reach) -> frozenset[str]:
        superusers = (f"role:{role}" for role in self._state.policy.superuser_roles)
        return self._holders(key, "allow", reach).union(superusers)

    def _holders(self, key: str, effect: str, reach: holders.Reach) -> frozenset[str]:
        roles = self._state.policy.roles
        return frozenset(
            rule.holder
            for pattern in patterns_covering(key)
            for rule in self._rules.get(pattern, ())
            if rule.effect == effect
            and reach.counts(rule)
            and not (
                rule.holder.startswith("role:") and not roles[holder_name(rule.holder)].enabled
            )
        )


def _keys_of_each(
    state: PolicyState, keys: Collection[str], everyone: Mapping[str, Holdings]
) -> dict[str, tuple[str, ...]]:
    policy, now = state.policy, state.now()
    roles = holders.roles_with_a_say(policy, set(keys)) if len(everyone) > FEW else policy.roles
    personal = bool(holders.personal_fields(policy))
    known: dict[Hashable, tuple[str, ...]] = {}
    found = {}
    for user, holdings in everyone.items():
        equivalence_key = holders.equivalence_key(holdings, roles)
        held = known.get(equivalence_key)
        if held is None:
            subject = user_subject(policy, user, holdings)
            lists, asked = held_together(policy, subject, keys, now)
            held = tuple(key for key in keys if any(key in one and one[1:] for one in lists))
            # Reuse the result for equivalent users, unless a scope may depend on their id or email.
            if not (personal and any(question.met_a_limit for question in asked)):
                known[equivalence_key] = held
        found[user] = held
    return found
