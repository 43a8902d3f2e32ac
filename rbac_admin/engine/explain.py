"""Why a check came out as it did."""

from collections.abc import Callable, Iterable, Iterator
from typing import Literal, get_args

import msgspec

from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.domains import Domains
from rbac_admin.engine.formula import NO, YES
from rbac_admin.engine.keys import (
    ADMIN_KEYS,
    ANONYMOUS,
    SIGNED_IN,
    UPDATE_RBAC,
    quoted,
    split_holder,
)
from rbac_admin.engine.limits import ids_of
from rbac_admin.engine.policy import NO_RULES
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Assignment, Grant, Rule, has_expired
from rbac_admin.engine.resolver import NO_VERDICT, Answer, Reason
from rbac_admin.support.i18n import _

# From the rule that had the most say to the one that had the least.
Outcome = Literal[
    "decided", "lost", "uncertain", "outside_limits", "role_disabled", "inactive", "expired"
]
_RANK = {outcome: rank for rank, outcome in enumerate(get_args(Outcome))}
MAX_SUGGESTIONS = 5
_SHOWN_DOMAINS = 10
SOURCES = ("superuser", "direct", "role", "group", "department", "everyone")
_SOURCE_OF_HOLDER = {"user": "direct", SIGNED_IN: "everyone", ANONYMOUS: "everyone"}


class Finding(msgspec.Struct, frozen=True):
    """A rule that matches the key, the way from the user to it, and what became of it."""

    #: ``decided``; ``lost`` to another rule; ``uncertain``, as the check lacks a field that its
    #: scope needs; ``outside_limits``; ``role_disabled``; ``inactive``; or ``expired``.
    outcome: Outcome
    #: Holders, from the user to the rule's own: user:ann, department:10, role:staff, group:basic.
    path: tuple[str, ...]
    #: None where the path ends in a superuser role.
    rule: Rule | None
    #: The assignment through which the path enters the roles, if it does.
    assignment: Assignment | None = None


class Decision(msgspec.Struct, frozen=True):
    """The answer to one check, with its grounds. It is immutable, and true if ``allowed``.

    Every rule that matches the key and leads to the user is in ``rules``, ``lost`` or ``lapsed``,
    as a ``Finding``. Those with the most say come first, then those with the shortest path.
    """

    #: What ``can`` answers to the same check.
    allowed: bool
    #: The step that answered, for programs: ``user_disabled``, ``outside_domain``,
    #: ``domain_required``, ``superuser``, ``unknown_permission``, ``override``, ``denied``,
    #: ``granted`` or ``no_rule``.
    reason: Reason
    #: One or two sentences for a person; for a denial, what is missing. The wording may change.
    message: str
    #: What decided. Empty if no rule or superuser role did.
    rules: tuple[Finding, ...] = ()
    #: In force, but overruled, outside their limits, or in need of a field that the check lacks.
    lost: tuple[Finding, ...] = ()
    #: Expired, switched off, or behind a disabled role.
    lapsed: tuple[Finding, ...] = ()
    #: Where domains nest: the way from the object up to the domain of what decided, such as
    #: doc:42, folder:3, project:7. If that has none, all of the check's nested domains.
    domains: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        """``allowed``, so that ``if rbac.explain(...)`` never lets a denial through."""
        return self.allowed


def explain(
    question: Question, name_of: Callable[[str], str] = str, *, is_past: bool = False
) -> Decision:
    """The answer with its grounds. ``name_of`` words the holder that the message names."""
    answer = allowed, reason = question.answer()
    found = findings(question, answer)
    sentences, domains = [_message(question, answer, found, name_of)], tuple[str, ...]()
    if isinstance(place := question.domain, Domains):
        way = way_of(question, found[0]) if found and found[0].outcome == "decided" else ()
        domains = way or tuple(place.within)
        if len(way) > 1:
            shown = (
                way if len(way) <= _SHOWN_DOMAINS else (*way[: _SHOWN_DOMAINS - 2], "…", way[-1])
            )
            sentences.append(_("It holds for %(way)s.", way=_(", in ").join(shown)))
        if is_past and len(place.within) > 1:
            sentences.append(_("This goes by where things are today, not where they were then."))
    return Decision(
        allowed,
        reason,
        " ".join(sentences),
        tuple(f for f in found if f.outcome == "decided"),
        tuple(f for f in found if f.outcome in ("lost", "uncertain", "outside_limits")),
        tuple(f for f in found if f.outcome in ("role_disabled", "inactive", "expired")),
        domains,
    )


def way_of(question: Question, finding: Finding) -> tuple[str, ...]:
    """From the check's object up to the nested domain that the finding is limited to, if any."""
    place = question.domain
    if not isinstance(place, Domains):
        return ()
    limits = (
        grant.domain for grant in (finding.assignment, finding.rule) if grant and grant.domain
    )
    for tests in (tests for limit in limits for tests in question.policy.conditions(limit)):
        if ids := place.matching(ids_of(tests, question.values_for)):
            return place.way_to(ids[0])
    return ()


def sources(question: Question) -> tuple[str, ...]:
    """The kinds of holding that an allowed key comes from."""
    answer = question.answer()
    if answer[1] == "superuser":
        return ("superuser",)
    return kinds_of(f for f in findings(question, answer) if f.outcome == "decided")


def kinds_of(found: Iterable[Finding]) -> tuple[str, ...]:
    """The kinds of holding that the findings come through, in the order of ``SOURCES``."""
    kinds: set[str] = set()
    for finding in found:
        if finding.rule is None:
            kinds.add("superuser")
            continue
        own = split_holder(finding.rule.holder)[0]
        kinds.add(_SOURCE_OF_HOLDER.get(own, own))
        if any(holder.startswith(("department:", "leaders:")) for holder in finding.path):
            kinds.add("department")
    return tuple(kind for kind in SOURCES if kind in kinds)


def suggested_roles(question: Question) -> list[str]:
    """The roles that would allow this check, the narrowest first.

    Someone who lacks one permission must not be made an administrator for it. So superuser roles
    are left out, and so are roles that can change the policy, unless the key is one of our own.
    """
    policy, key = question.policy, question.key
    giving = [role for role in _roles_giving(question) if role not in policy.superuser_roles]
    if key not in ADMIN_KEYS:
        administering = Question(policy, question.subject, UPDATE_RBAC, question.now, ANY)
        giving = [role for role in giving if administering.role_verdict(role)[0] == NO]

    def breadth(role: str) -> tuple[bool, int, str]:
        rules = policy.rules.get(f"role:{role}", NO_RULES)
        return key not in rules, len(rules), role

    return sorted(giving, key=breadth)


def _roles_giving(question: Question) -> list[str]:
    return [role for role in question.policy.roles if question.role_verdict(role) == (YES, NO)]


def findings(question: Question, answer: Answer) -> list[Finding]:
    subject, policy = question.subject, question.policy
    allowed, reason = answer
    effect = "allow" if allowed else "deny"
    by_override = effect if reason == "override" else None
    by_others = effect if reason in ("granted", "denied") else None

    def judged(rule: Rule, deciding_effect: str | None) -> Outcome:
        outcome = _standing(question, rule, rule.effect)
        return "lost" if outcome == "decided" and rule.effect != deciding_effect else outcome

    found = [
        Finding(judged(rule, by_override), (rule.holder,), rule)
        for rule in question.matching(subject.overrides)
    ]
    for holder in subject.holders:
        for rule in question.matching(policy.rules.get(holder, NO_RULES)):
            found.append(Finding(judged(rule, by_others), path_to(question, holder), rule))
    for assignment in subject.assignments(policy):
        best: dict[object, Finding] = {}
        for role, path, on_the_way in _roles_reached(question, assignment):
            candidates = [
                Finding(
                    _weakest(
                        on_the_way,
                        judged(rule, by_others),
                        _standing(question, assignment, rule.effect),
                    ),
                    path if holder == path[-1] else (*path, holder),
                    rule,
                    assignment,
                )
                for holder in policy.rule_holders_of(role)
                for rule in question.matching(policy.rules.get(holder, NO_RULES))
            ]
            if policy.roles[role].superuser:
                outcome = _weakest(
                    "decided" if reason == "superuser" else "lost",
                    "role_disabled" if on_the_way == "role_disabled" else "decided",
                    _standing(question, assignment, "allow"),
                )
                candidates.append(Finding(outcome, path, None, assignment))
            for finding in candidates:
                rival = best.setdefault(finding.rule or role, finding)
                if _RANK[finding.outcome] < _RANK[rival.outcome]:
                    best[finding.rule or role] = finding
        found += best.values()
    return sorted(found, key=lambda f: (_RANK[f.outcome], len(f.path), f.path))


def path_to(question: Question, holder: str) -> tuple[str, ...]:
    """The way from the subject to one of its holders, through any departments between."""
    subject = question.subject
    kind, name = split_holder(holder)
    if subject.id is None or kind == "user":
        return (holder,)
    if kind != "department":
        return f"user:{subject.id}", holder
    chains = [question.policy.departments_above(own) for own in subject.departments]
    shortest = min((c[: c.index(name) + 1] for c in chains if name in c), key=len)
    return f"user:{subject.id}", *(f"department:{department}" for department in shortest)


def _roles_reached(
    question: Question, assignment: Assignment
) -> Iterator[tuple[str, tuple[str, ...], Outcome]]:
    """Each role below the assignment, its shortest path, and the most it can count on that path."""
    policy = question.policy
    queue: list[tuple[str, tuple[str, ...], Outcome]] = [
        (assignment.role, path_to(question, assignment.holder), "decided")
    ]
    seen: set[tuple[str, Outcome]] = set()
    for role, path, outcome in queue:
        if (role, outcome) in seen:
            continue
        seen.add((role, outcome))
        if not policy.roles[role].enabled:
            outcome = "role_disabled"
        path = (*path, f"role:{role}")
        yield role, path, outcome
        if question.own_verdict(role) != NO_VERDICT:
            outcome = _weakest(outcome, "lost")
        queue += [(inherited, path, outcome) for inherited in policy.inherits.get(role, ())]


def _standing(question: Question, grant: Grant, effect: str) -> Outcome:
    if has_expired(grant, question.now):
        return "expired"
    if isinstance(grant, Assignment) and not grant.active:
        return "inactive"
    if question.applies(grant, effect == "deny") != NO:
        return "decided"
    return "uncertain" if question.applies(grant, True) != NO else "outside_limits"


def _weakest(*outcomes: Outcome) -> Outcome:
    return max(outcomes, key=_RANK.__getitem__)


def _message(
    question: Question, answer: Answer, found: list[Finding], name_of: Callable[[str], str]
) -> str:
    allowed, reason = answer
    key = question.key
    if reason == "user_disabled":
        return _("The user is disabled, has left or was deleted, so every check is denied.")
    if reason == "outside_domain":
        return _("What the check is about is not inside every domain that it names.")
    if reason == "domain_required":
        return _(
            "A check of %(key)s must name the %(resource)s that it is about.",
            key=key,
            resource=question.policy.domain_resource_of(key),
        )
    if reason == "unknown_permission":
        return _("%(key)s is not in the catalogue of permissions.", key=quoted(key))
    if reason == "no_rule":
        return (
            _("No rule in force gives %(key)s.", key=key) + " " + _missing(question, found, name_of)
        )
    holder = name_of(found[0].path[-1])
    if reason == "superuser":
        return _("%(holder)s is a superuser role, which may do everything.", holder=holder)
    if allowed:
        return _("A rule of %(holder)s allows %(key)s.", holder=holder, key=key)
    denial = _("A rule of %(holder)s denies %(key)s.", holder=holder, key=key)
    deciding = [grant for grant in (found[0].rule, found[0].assignment) if grant]
    if _lacks_ancestors(question, deciding):
        denial += " " + _("It applies because the check does not list the ancestors of its object.")
    elif any(question.applies(grant, False) == NO for grant in deciding):
        denial += " " + _("It applies because the check lacks a field that its scope needs.")
    return denial


def _lacks_ancestors(question: Question, grants: Iterable[Grant | None]) -> bool:
    limits = (grant.domain for grant in grants if grant and grant.domain)
    return any(
        question.meets(limit, "domain", False) != question.meets(limit, "domain", True)
        for limit in limits
        if question.policy.is_nested(limit)
    )


def _missing(question: Question, found: list[Finding], name_of: Callable[[str], str]) -> str:
    nearest = next((f for f in found if f.rule is None or f.rule.effect == "allow"), None)
    if nearest:
        holder, grants = name_of(nearest.path[-1]), (nearest.rule, nearest.assignment)
        if nearest.outcome == "uncertain" and _lacks_ancestors(question, grants):
            return _("The access from %(holder)s needs the list of ancestors.", holder=holder)
        return {
            "expired": _("The access from %(holder)s has expired.", holder=holder),
            "inactive": _("The assignment that leads to %(holder)s is off.", holder=holder),
            "role_disabled": _("The way to %(holder)s has a disabled role.", holder=holder),
            "uncertain": _(
                "The access from %(holder)s needs a field that the check lacks.", holder=holder
            ),
        }.get(
            nearest.outcome,
            _("The access from %(holder)s is limited to other domains or objects.", holder=holder),
        )
    giving = suggested_roles(question)
    if not giving and _roles_giving(question):
        return _("Only administrator roles give it: allow it to another role, or to the user.")
    if not giving:
        return _("No role gives it either: allow it to a role, or to the user.")
    shown = _(", ").join(giving[:MAX_SUGGESTIONS]) + ("…" if giving[MAX_SUGGESTIONS:] else "")
    return _("Roles that would give it: %(roles)s.", roles=shown)
