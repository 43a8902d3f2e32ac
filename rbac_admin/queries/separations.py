"""Who has more than one key of a separation now, and by which paths."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from datetime import datetime
from functools import cache
from itertools import combinations
from typing import NamedTuple

from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.explain import Finding, findings
from rbac_admin.engine.formula import NO, is_possible
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Holdings, Rule, Separation, has_expired
from rbac_admin.engine.resolver import Reason
from rbac_admin.engine.subject import Subject, user_subject
from rbac_admin.queries import holders
from rbac_admin.store.state import PolicyState

# Up to so many people, asking the engine about each is quicker than narrowing them down by query.
FEW = 100


class Violation(NamedTuple):
    """A user who has more than one key of a separation, and is not exempt from it."""

    #: The user's id.
    user: str
    #: The separation's name.
    name: str
    #: Those of its keys that the user has, in some domain or for some object.
    permissions: tuple[str, ...]


def violations(
    state: PolicyState,
    separations: Iterable[Separation] | None = None,
    unsaved: Mapping[str, Holdings] | None = None,
) -> list[Violation]:
    """By separation, then by user. ``unsaved`` has the users whose rows a draft would alter."""
    policy = state.policy
    wanted = list(policy.separations.values() if separations is None else separations)
    if not wanted:
        return []
    keys = KeyHolders(state)
    # The tables hold the present, so they say nothing about someone who has changed since.
    stale = holders.changed_since(state)
    moved = {**state.reader.many_holdings(stale), **(unsaved or {})}
    stale.update(moved)
    found: list[Violation] = []
    for separation in sorted(wanted, key=lambda one: one.name):
        exempt = {
            one.user
            for one in policy.exemptions_from(separation.name)
            if not has_expired(one, state.now())
        }
        suspects = keys.may_have_two(separation.permissions) - stale - exempt
        held = keys.settled(separation.permissions, suspects) if len(suspects) > FEW else {}
        doubtful = {**state.reader.many_holdings(suspects.difference(held)), **moved}
        held.update(_keys_of_each(state, separation.permissions, doubtful))
        found += (
            Violation(user, separation.name, held[user])
            for user in sorted(held)
            if len(held[user]) > 1 and user not in exempt
        )
    return found


def ask(policy: Policy, subject: Subject, key: str, moment: datetime) -> tuple[bool, Question]:
    """Whether the subject has the key in any domain or for any object, and the question asked."""
    question = Question(policy, subject, key, moment, ANY, ANY)
    return is_possible(question.truth()), question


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
    """Bounds on who has a key, from ids alone. It reads the users' rows as they are saved."""

    def __init__(self, state: PolicyState) -> None:
        self._state = state
        self._widest = holders.Reach(state)
        self._rules: Callable[[str], list[Rule]] = cache(lambda k: holders.rules_matching(state, k))
        self._people = cache(self._widest.people)

    def may_have_two(self, keys: Collection[str]) -> set[str]:
        """Everyone who could have two of the keys, now or later: no allow ever starts later."""
        reached = [self._may_have(key) for key in keys]
        if len(reached) > 3:
            counts = Counter(user for people in reached for user in people)
            return {user for user, count in counts.items() if count > 1}
        return set[str]().union(*(one & other for one, other in combinations(reached, 2)))

    def settled(self, keys: Collection[str], users: set[str]) -> dict[str, tuple[str, ...]]:
        """The keys of those users for whom no limit and no deny leaves a doubt."""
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
            for rule in self._rules(key)
            if rule.effect == effect
            and reach.counts(rule)
            and not (rule.holder.startswith("role:") and not roles[rule.holder[5:]].enabled)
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
        likeness = holders.likeness(holdings, roles)
        held = known.get(likeness)
        if held is None:
            subject = user_subject(policy, user, holdings)
            answers = [ask(policy, subject, key, now) for key in keys]
            held = tuple(question.key for allowed, question in answers if allowed)
            # A scope that looks at ids or emails can tell apart people who hold the same.
            if not (personal and any(question.met_a_limit for _allowed, question in answers)):
                known[likeness] = held
        found[user] = held
    return found
