"""Formulas turned into functions, to be built once and called for each user, domain and object."""

from collections.abc import Callable, Container
from datetime import datetime
from typing import Any

from rbac_admin.engine.check_arguments import (
    ANY,
    MISSING,
    MODEL_CLASSES,
    Domain,
    field_of,
    is_among,
)
from rbac_admin.engine.domains import Domains
from rbac_admin.engine.formula import (
    NAMES_AN_OBJECT,
    NO,
    AllOf,
    AnyOf,
    Formula,
    In,
    Not,
    Truth,
    is_nested,
)
from rbac_admin.engine.limits import Ids
from rbac_admin.engine.policy import Policy, RulesByPattern, Tests
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import RELATIONS
from rbac_admin.engine.resolver import Verdict
from rbac_admin.engine.subject import Subject

Place = Domain | Domains | None
Predicate = Callable[[Subject, Place, Any], bool]
_Values = Callable[[Subject], Container[str | None]]

# In a formula, these stand for the values of whoever is asked about. No listed value has a NUL.
_STAND_INS = {f"\0{relation}": relation for relation in RELATIONS}
# Each holder nests a formula two levels deeper. ``formula`` rebuilds a very deep one on the
# assumption that its values all differ, which does not hold for stand-ins.
_MAX_LIMITED_HOLDERS = 8


class TooTangled(Exception):
    """The key is left to ``Question``: it has limited rules in too many roles, for one."""


class OpenQuestion(Question):
    """A question that leaves open the domain, the object, and whose id and departments count."""

    def __init__(self, policy: Policy, subject: Subject, key: str, now: datetime) -> None:
        super().__init__(policy, subject, key, now, ANY, ANY)
        self._limited_holders = 0

    def values_for(self, relation: str) -> frozenset[str]:
        return frozenset([f"\0{relation}"])

    def nested_test(self, tests: Tests, if_uncertain: bool) -> Truth:
        if any(test.relation for test, _listed in tests):
            raise TooTangled
        return super().nested_test(tests, if_uncertain)

    def weigh_rules(self, rules: RulesByPattern) -> Verdict:
        verdict = super().weigh_rules(rules)
        self._limited_holders += any(isinstance(truth, Formula) for truth in verdict)
        if self._limited_holders > _MAX_LIMITED_HOLDERS:
            raise TooTangled
        return verdict


def predicate(truth: Truth, policy: Policy) -> Predicate:
    """The function for a truth from an ``OpenQuestion``. A domain or object may be None."""
    if truth is NAMES_AN_OBJECT:
        return lambda _subject, _domain, obj: obj is not None
    if isinstance(truth, In):
        return _nested_test(truth) if is_nested(truth) else _field_test(truth, policy)
    if isinstance(truth, Not):
        inner = predicate(truth.part, policy)
        return lambda subject, domain, obj: not inner(subject, domain, obj)
    if isinstance(truth, AllOf | AnyOf):
        return _joined([predicate(part, policy) for part in truth.parts], isinstance(truth, AnyOf))
    constant = truth != NO
    return lambda _subject, _domain, _obj: constant


def _joined(parts: list[Predicate], decisive: bool) -> Predicate:
    """Any of the parts if ``decisive`` is true, and all of them if it is false."""

    def test(subject: Subject, domain: Place, obj: Any) -> bool:
        for part in parts:
            if part(subject, domain, obj) is decisive:
                return decisive
        return not decisive

    return parts[0] if len(parts) == 1 else test


def _nested_test(test: In) -> Predicate:
    if test.of == "besides":
        ids = Ids(test.field, test.values, negated=True, uncertain=False)
        return lambda _subject, place, _obj: type(place) is Domains and bool(place.matching(ids))
    misses = test.values.isdisjoint
    return lambda _subject, place, _obj: type(place) is Domains and not misses(place.within)


def _field_test(test: In, policy: Policy) -> Predicate:
    stand_ins = [stand_in for stand_in in _STAND_INS if stand_in in test.values]
    sources = [_related(_STAND_INS[stand_in], policy) for stand_in in stand_ins]
    listed = test.values.difference(stand_ins) if stand_ins else test.values
    if listed or not sources:
        sources.append(lambda _subject: listed)
    build = _domain_test if test.of == "domain" else _object_test
    return _joined([build(test, values) for values in sources], True)


def _related(relation: str, policy: Policy) -> _Values:
    """``Subject.values_for``, without building a set at each check."""
    if relation == "user":
        return _own_id
    if relation == "email":
        return lambda subject: (subject.email or None,)
    if relation == "department":
        return lambda subject: subject.departments
    return lambda subject: policy.department_tree(subject.departments)


def _own_id(subject: Subject) -> tuple[str | None]:
    return (subject.id,)


def _domain_test(test: In, values: _Values) -> Predicate:
    if test.field == "resource":
        return lambda subject, domain, _obj: domain is not None and domain[0] in values(subject)
    return lambda subject, domain, _obj: domain is not None and domain[1] in values(subject)


def _object_test(test: In, values: _Values) -> Predicate:
    field, if_missing = test.field, test.if_missing
    is_owner_test = values is _own_id  # The commonest scope, so it is spared a call.

    def matches(subject: Subject, _domain: Place, obj: Any) -> bool:
        if type(obj) is dict:
            value = obj.get(field, MISSING)
        elif obj is None:
            return False
        elif type(obj) in MODEL_CLASSES:
            value = getattr(obj, field, MISSING)
        else:
            value = field_of(obj, field)
        if type(value) is str:
            return value == subject.id if is_owner_test else value in values(subject)
        return if_missing if value is MISSING else is_among(value, values(subject))

    return matches
