"""What one user may do, key by key, with the source and the limits of each."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from rbac_admin.engine import explain
from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.explain import Finding
from rbac_admin.engine.formula import YES, Truth, all_of, is_possible
from rbac_admin.engine.keys import quoted, resource_of
from rbac_admin.engine.keysets import KeyResolver, KeySpace
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Assignment, Permission, Rule
from rbac_admin.engine.subject import Subject
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import InvalidCheck
from rbac_admin.support.i18n import _


class Held(NamedTuple):
    permission: Permission
    # Whether a check that names no object is allowed. Some objects may be denied all the same.
    outright: bool
    sources: tuple[str, ...]
    data_range: Truth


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


def held_by(
    state: PolicyState,
    user: str | None,
    system: str | None,
    domain: object,
    only: str | None = None,
) -> list[Held]:
    """In the order of the keys. With ``only``, that key or nothing."""
    if system is not None and system not in state.policy.systems:
        raise InvalidCheck(_("There is no system %(name)s.", name=quoted(system)))
    subject = state.subject(user)
    keys = (
        state.possible_keys(subject, system, domain)
        if only is None
        else state.policy.permissions.keys() & {only}
    )
    with state.remembering():
        return list(filter(None, (_held(state, subject, key, domain) for key in keys)))


def actions_on(
    state: PolicyState, user: str | None, resource: str, rows: Sequence[object], domain: object
) -> list[set[str]]:
    if any(row is None for row in rows):
        raise InvalidCheck("A row is None. Checked as no object, it would escape every limit.")
    with state.among(user, rows):
        keys = [key for key in state.policy.permissions if resource_of(key) == resource]
        if not keys:
            raise InvalidCheck(
                _("No permission is about the resource %(name)s.", name=quoted(resource))
            )
        state.locator.preload(resource, rows)
        allowed = ((key for key in keys if state.can(user, key, domain, row)) for row in rows)
        return [{key.partition(":")[0] for key in own} for own in allowed]


def _held(state: PolicyState, subject: Subject, key: str, domain: object) -> Held | None:
    try:
        return _with_range(*(state.question(subject, key, domain, obj) for obj in (None, ANY)))
    except RecursionError:
        message = _("The data range of %(key)s is nested too deeply to be listed.", key=key)
        raise InvalidCheck(message) from None


def _with_range(plain: Question, any_object: Question) -> Held | None:
    permission = plain.policy.permissions[plain.key]
    if plain.answer()[0]:
        data_range = any_object.truth() if plain.met_a_limit else YES
        return Held(permission, True, explain.sources(plain), data_range)
    if plain.met_a_limit and is_possible(data_range := any_object.truth()):
        return Held(permission, False, _sources_within(any_object, data_range), data_range)
    return None


def _sources_within(question: Question, data_range: Truth) -> tuple[str, ...]:
    """The kinds of holding whose allows cover some object of the range."""
    counting = []
    for finding in explain.findings(question, (True, "granted")):
        rule = finding.rule
        if finding.outcome not in ("decided", "lost") or (rule and rule.effect == "deny"):
            continue
        limits = [question.applies(grant, False) for grant in (rule, finding.assignment) if grant]
        if is_possible(data_range & all_of(limits)):
            counting.append(finding)
    return explain.kinds_of(counting)


def keys_of(state: PolicyState, subject: Subject) -> Keys:
    space = KeySpace(state.policy.permissions)
    resolver = KeyResolver(state.policy, space, state.now(), "at_most")
    possible, offered = resolver.allowed(subject), resolver.offered(subject)
    return Keys(set(space.keys(possible)), set(space.keys(offered)))


def access_to(state: PolicyState, subject: Subject, key: str, domain: str | None = None) -> Access:
    """The answer over every object, and over every domain unless one is named."""
    place: object = domain or ANY
    if domain and resource_of(key) in state.policy.nesting.resources:
        place = state.regions.of(key, domain).domains
    question = state.question(subject, key, place, ANY)
    truth = question.truth()
    answer = allowed, reason = question.overall_answer(is_possible(truth))
    result: Result = "none" if reason == "no_rule" else "denied"
    if allowed:
        result = "partly" if is_possible(~truth) else "allowed"
    sources = [
        found
        for found in explain.findings(question, answer)
        if not found.path[-1].startswith("user:")
        and (found.outcome == "decided" or (result == "partly" and _is_exception(found)))
    ]
    return Access(key, result, sources, question.matching(subject.overrides))


def _is_exception(found: Finding) -> bool:
    """Whether it is in force, and changes the answer for some domains or objects."""
    limited = any(g and (g.domain or g.objects) for g in (found.rule, found.assignment))
    return limited and found.outcome == "lost"


def roles_of(state: PolicyState, subject: Subject) -> list[HeldRole]:
    """The user's own assignments, then those that come through departments or signing in."""
    question = state.question(subject, "")
    held = [
        HeldRole(a, explain.path_to(question, a.holder)[1:])
        for a in subject.assignments(state.policy)
    ]
    return sorted(held, key=lambda one: (bool(one.path), one.assignment.role.casefold(), str(one)))
