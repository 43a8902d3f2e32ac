"""Making a user's bundle: the resolver runs with every limit left untested."""

from collections.abc import Collection, Iterable
from datetime import datetime
from itertools import groupby
from typing import Literal

from msgspec.structs import replace

from rbac_admin.engine.bundle import (
    CONSTANTS,
    FORMAT,
    Bundle,
    Catalogue,
    FieldTest,
    Node,
    Ruling,
)
from rbac_admin.engine.formula import NO, YES, AllOf, AnyOf, Formula, In, Not, Truth, any_of
from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN, patterns_covering, resource_of
from rbac_admin.engine.policy import NO_RULES, Policy
from rbac_admin.engine.question import Question
from rbac_admin.engine.reaching import grants_reaching, next_expiry
from rbac_admin.engine.records import Rule
from rbac_admin.engine.resolver import Verdict
from rbac_admin.engine.subject import Subject

_Weighed = list[tuple[str, Truth, Truth]]
# A ruling whose formulas are yet to be numbered.
_Truths = tuple[tuple[Truth, ...], tuple[tuple[str, Truth], ...]]
# In place of a resource: a superuser is allowed any key, so a limit on any objects counts.
_EVERY_RESOURCE = "*"


def catalogue_of(policy: Policy) -> Catalogue:
    return Catalogue(
        sorted(policy.permissions),
        {name: policy.systems[name].domain for name in sorted(policy.systems)},
        {name: tuple(sorted(above)) for name, above in sorted(policy.nesting.parents.items())},
    )


def bundle_of(
    policy: Policy, user: str | None, subject: Subject, now: datetime, catalogue_digest: str
) -> Bundle:
    """The same policy gives the same bundle in every process, so its digest is a validator."""
    grants = grants_reaching(policy, subject, now)
    patterns = {grant.pattern for grant in grants if isinstance(grant, Rule)}
    limits = {grant.objects for grant in grants if grant.objects}
    limited = {resource for limit in limits for resource in policy.resources_of(limit)}
    asker = _Asker(policy, subject, now)
    superuser = asker.ask("", _EVERY_RESOURCE).steps(subject).superuser if subject.enabled else NO
    by_key: dict[str, _Truths] = {}
    alike: dict[tuple[str, ...], _Truths] = {}  # The keys of one wildcard are mostly decided alike.
    for key in sorted(policy.permissions) if patterns and superuser != YES else ():
        if matching := patterns.intersection(patterns_covering(key)):
            resource = resource_of(key) if resource_of(key) in limited else ""
            if (kind := (resource, *sorted(matching))) not in alike:
                alike[kind] = asker.ruling(key, resource)
            by_key[key] = alike[kind]
    used = [t for steps, sources in alike.values() for t in (*steps, *dict(sources).values())]
    nodes, at = _numbered([superuser, *used], asker)
    numbered = {
        (steps, sources): Ruling(
            tuple(at[step] for step in steps),  # type: ignore[arg-type]
            tuple((source, at[truth]) for source, truth in sources),
        )
        for steps, sources in alike.values()
    }
    index = {ruling: i for i, ruling in enumerate(sorted(set(numbered.values())))}
    keys = {key: index[numbered[truths]] for key, truths in by_key.items()}
    until, whom = next_expiry(grants), (FORMAT, user, subject.enabled)
    return Bundle(*whom, until, nodes, at[superuser], list(index), keys, catalogue_digest)  # type: ignore[arg-type]


class _Untested(Question):
    """A limit is left as a test of its name. Its field is the objects' resource, or else empty.

    It is of the kind ``within``, of which any number may hold at once.
    """

    resource: str
    weighed: dict[tuple[str, int], _Weighed]

    def meets(self, limit: str, of: Literal["domain", "object"], if_uncertain: bool) -> Truth:
        if of == "domain":
            return In("within", "", frozenset([limit]), if_uncertain)
        if self.resource not in (_EVERY_RESOURCE, *self.policy.resources_of(limit)):
            return NO
        return In("within", self.resource, frozenset([limit]), if_uncertain)

    def weigh_roles(self, subject: Subject) -> _Weighed:
        """Kept from key to key, since someone may have thousands of shares."""
        if (asked := (self.resource, id(subject))) not in self.weighed:
            self.weighed[asked] = super().weigh_roles(subject)
        return self.weighed[asked]


class _Deciding(_Untested):
    """In place of a role's denies: whether an allow of one kind of holder has the say.

    It passes upwards as a deny does, through the roles that say nothing themselves.
    """

    kind: str

    def own_verdict(self, role: str) -> Verdict:
        allows, denies = super().own_verdict(role)
        holders = (one for one in self.policy.rule_holders_of(role) if one.startswith(self.kind))
        return allows | denies, any_of(self.holder_verdict(holder)[0] for holder in holders)


class _Asker:
    def __init__(self, policy: Policy, subject: Subject, now: datetime) -> None:
        self._policy, self._subject, self._now = policy, subject, now
        self._weighed: dict[tuple[str, int], _Weighed] = {}
        self._everyone = SIGNED_IN if subject.id else ANONYMOUS
        departments = tuple(one for one in subject.holders if one != self._everyone)
        self._as_member = replace(
            subject, holders=departments, own_assignments=(), overrides=NO_RULES
        )

    def ask(self, key: str, resource: str, kind: str = "") -> _Untested:
        question = (_Deciding if kind else _Untested)(self._policy, self._subject, key, self._now)
        vars(question).update(resource=resource, weighed=self._weighed, kind=kind)
        return question

    def ruling(self, key: str, resource: str) -> _Truths:
        """What can never show in an answer is left out."""
        question = self.ask(key, resource)
        _superuser, allows, denies, granted, denied = question.steps(self._subject)
        if YES in (allows, denies):
            return (NO if denies == YES else allows, denies, NO, NO), ()
        if denied == YES or granted == NO:
            return (allows, denies, NO, denied), ()
        sources: dict[str, Truth] = {}
        roles = question.weigh_roles(self._subject)
        for kind in ("role", "group"):
            verdict_of = self.ask(key, resource, f"{kind}:").role_verdict
            sources[kind] = any_of(counts & verdict_of(role)[1] for role, counts, _denies in roles)
        sources["department"] = question.steps(self._as_member).granted
        sources["everyone"] = question.holder_verdict(self._everyone)[0]
        possible = tuple((kind, truth) for kind, truth in sources.items() if truth != NO)
        return (allows, denies, granted, denied), possible

    def conditions(self, limits: Collection[str], resource: str) -> Iterable[tuple[FieldTest, ...]]:
        """Those of the limits, with the user's own values filled in, and single ids in one list."""
        listed: dict[tuple[str, str], set[str]] = {}
        for tests in (tests for limit in limits for tests in self._policy.conditions(limit)):
            if resource not in ("", _EVERY_RESOURCE, tests[0][0].resource):
                continue
            found = []
            for test, values in tests:
                if not resource and test.field != "id":
                    values = frozenset()  # Of a domain, only the id is known.
                elif test.relation:
                    values = self._subject.values_for(test.relation, self._policy)
                found.append(
                    FieldTest(test.resource, test.field, test.negated, tuple(sorted(values)))
                )
            if found[1:] or found[0].negated:
                yield tuple(found)
            else:
                listed.setdefault((found[0].resource, found[0].field), set()).update(values)
        for (name, field), merged in listed.items():
            yield (FieldTest(name, field, False, tuple(sorted(merged))),)


def _numbered(truths: Iterable[Truth], asker: _Asker) -> tuple[list[Node], dict[Truth, int]]:
    """The formulas as a flat list, which no parser finds too deep, and where each one is."""
    formulas, pending = set[Formula](), list(truths)
    for truth in pending:
        if isinstance(truth, Formula) and truth not in formulas:
            formulas.add(truth)
            pending += _parts(truth)
    places: dict[Node, int] = {}
    at: dict[Truth, int] = {constant: i for i, constant in enumerate(CONSTANTS)}
    for _depth, level in groupby(sorted(formulas, key=_depth_of), _depth_of):
        made = {formula: _node(formula, at, asker) for formula in level}
        for node in sorted(made.values()):
            places.setdefault(node, len(places) + len(CONSTANTS))
        at.update({formula: places[node] for formula, node in made.items()})
    return list(places), at


def _depth_of(formula: Formula) -> int:
    return formula.depth


def _parts(formula: Formula) -> Collection[Formula]:
    if isinstance(formula, AllOf | AnyOf):
        return formula.parts
    return (formula.part,) if isinstance(formula, Not) else ()


def _node(formula: Formula, at: dict[Truth, int], asker: _Asker) -> Node:
    if isinstance(formula, In):
        conditions = tuple(sorted(set(asker.conditions(formula.values, formula.field))))
        return Node("object" if formula.field else "domain", (), conditions, formula.if_missing)
    parts = tuple(sorted({at[part] for part in _parts(formula)}))
    if isinstance(formula, Not):
        return Node("not", parts)
    return Node("and" if isinstance(formula, AllOf) else "or", parts)
