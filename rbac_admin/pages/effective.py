"""What one user can do, key by key and with the source of each, a page at a time."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.explain import Finding, findings, path_to
from rbac_admin.engine.formula import NO, YES, is_possible
from rbac_admin.engine.keysets import KeyResolver, KeySpace
from rbac_admin.engine.question import Answer, Question
from rbac_admin.engine.records import Assignment, Rule
from rbac_admin.engine.subject import Subject
from rbac_admin.pages import kit
from rbac_admin.pages.shared.catalogue import by_resource, permission_text
from rbac_admin.store.state import PolicyState

PAGE_SIZE = 25

# partly: for some domains or objects only. none: no rule speaks of it.
Result = Literal["allowed", "partly", "denied", "none"]


class Access(NamedTuple):
    key: str
    result: Result
    # What decides, apart from the user's own rules.
    sources: list[Finding]
    # The user's own rules that match the key, in force or not.
    overrides: list[Rule]


class HeldRole(NamedTuple):
    assignment: Assignment
    # The holders between the user and the role.
    path: tuple[str, ...]


class Keys(NamedTuple):
    # What the user could be allowed in some domain or for some object.
    possible: set[str]
    # What roles and departments offer, whatever denies and overrides make of it.
    offered: set[str]


def keys_of(state: PolicyState, subject: Subject) -> Keys:
    space = KeySpace(state.policy.permissions)
    steps = KeyResolver(state.policy, space, state.now(), "at_most").steps(subject)
    possible, offered = steps.superuser | steps.by_rules(), steps.superuser | steps.granted
    assert isinstance(possible, int)
    assert isinstance(offered, int)
    return Keys(set(space.keys(possible if subject.enabled else NO)), set(space.keys(offered)))


def searched(state: PolicyState, keys: Iterable[str], query: str) -> list[str]:
    """The keys whose name or description matches, in order."""
    catalogue = state.policy.permissions
    return by_resource(kit.matching(keys, query, lambda key: permission_text(catalogue[key])))


def access_to(state: PolicyState, subject: Subject, key: str, domain: str | None = None) -> Access:
    """The answer over every object, and over every domain unless one is named."""
    question = state.question(subject, key, domain or ANY, ANY)
    truth = question.truth()
    answer = allowed, reason = _overall_answer(question, is_possible(truth))
    result: Result = "none" if reason == "no_rule" else "denied"
    if allowed:
        result = "partly" if is_possible(~truth) else "allowed"
    sources = [
        found
        for found in findings(question, answer)
        if not found.path[-1].startswith("user:")
        and (found.outcome == "decided" or (result == "partly" and _is_exception(found)))
    ]
    return Access(key, result, sources, question.matching(subject.overrides))


def _overall_answer(question: Question, possible: bool) -> Answer:
    if not question.subject.enabled:
        return False, "user_disabled"
    steps = question.steps(question.subject)
    if steps.superuser == YES:
        return True, "superuser"
    if YES in (steps.override_allows, steps.override_denies):
        return possible, "override"
    if possible:
        return True, "granted"
    return False, "denied" if steps.denied == YES else "no_rule"


def _is_exception(found: Finding) -> bool:
    """Whether it is in force, and changes the answer for some domains or objects."""
    limited = any(g and (g.domain or g.objects) for g in (found.rule, found.assignment))
    return limited and found.outcome == "lost"


def roles_of(state: PolicyState, subject: Subject) -> list[HeldRole]:
    """The user's own assignments, then those that come through departments or signing in."""
    question = state.question(subject, "")
    held = [HeldRole(a, path_to(question, a.holder)[1:]) for a in subject.assignments(state.policy)]
    return sorted(held, key=lambda one: (bool(one.path), one.assignment.role.casefold(), str(one)))
