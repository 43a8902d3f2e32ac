"""Answers that still depend on the domain or the object.

A truth is an ``int`` or a ``Formula``, and both combine with ``&``, ``|`` and ``~``. That lets one
procedure work out a plain answer (``YES`` or ``NO``), many keys at once (one bit each), or the
condition that a row must meet.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

YES = -1
NO = 0

# Deciding a formula is exponential in its fields at worst; real policies stay far below this.
_SEARCH_BUDGET = 20_000
# A long chain of roles with limited allows and denies nests as deep as it is long, which neither
# Python's stack nor a database's parser would take.
_DEEPEST = 24
_MAX_FIELDS_TO_REBUILD = 6


class Formula:
    depth = 1

    def __and__(self, other: "Truth") -> "Truth":
        return _shallow(all_of((self, other)))

    def __or__(self, other: "Truth") -> "Truth":
        return _shallow(any_of((self, other)))

    def __invert__(self) -> "Truth":
        return self.part if isinstance(self, Not) else Not(self)

    __rand__ = __and__
    __ror__ = __or__


Truth = int | Formula
Tested = Literal["domain", "object", "within", "besides"]


@dataclass(frozen=True)
class In(Formula):
    """A field's text is among the values. A null is not; a missing field gives ``if_missing``.

    A ``domain`` that is not nested has the two fields ``resource`` and ``id``. Of nested ones a
    check has any number. ``within`` tests that one of them, as resource:id, is among the values.
    ``besides`` tests that one is of the resource ``field``, with an id that is not among them.
    """

    of: Tested
    field: str
    values: frozenset[str]
    if_missing: bool = False


# With no object every other test of one fails, so its negation alone would hold.
NAMES_AN_OBJECT = In("object", "", frozenset(["yes"]))


@dataclass(frozen=True)
class Not(Formula):
    part: Formula

    def __post_init__(self) -> None:
        object.__setattr__(self, "depth", self.part.depth + 1)


@dataclass(frozen=True)
class _Joined(Formula):
    parts: frozenset[Formula]

    def __post_init__(self) -> None:
        object.__setattr__(self, "depth", max(part.depth for part in self.parts) + 1)


class AllOf(_Joined):
    pass


class AnyOf(_Joined):
    pass


def all_of(truths: Iterable[Truth]) -> Truth:
    parts: set[Formula] = set()
    for truth in truths:
        if isinstance(truth, Formula):
            parts.update(truth.parts if isinstance(truth, AllOf) else (truth,))
        elif truth == NO:
            return NO
    if len(parts) > 1:
        return AllOf(frozenset(parts))
    return parts.pop() if parts else YES


def any_of(truths: Iterable[Truth]) -> Truth:
    parts: set[Formula] = set()
    for truth in truths:
        if isinstance(truth, Formula):
            parts.update(truth.parts if isinstance(truth, AnyOf) else (truth,))
        elif truth == YES:
            return YES
    if len(parts) > 1:
        parts = _merge_lists(parts)
    if len(parts) > 1:
        return AnyOf(frozenset(parts))
    return parts.pop() if parts else NO


def _merge_lists(alternatives: set[Formula]) -> set[Formula]:
    """Join the tests of one field, so that a thousand rules on single objects make one list."""
    lists: dict[tuple[Tested, str, bool], list[frozenset[str]]] = {}
    merged: set[Formula] = set()
    for part in alternatives:
        if isinstance(part, In) and part.of != "besides":
            lists.setdefault((part.of, part.field, part.if_missing), []).append(part.values)
        else:
            merged.add(part)
    for (of, field, if_missing), (first, *rest) in lists.items():
        merged.add(In(of, field, first.union(*rest) if rest else first, if_missing))
    return merged


def tests_in(formula: Formula) -> Iterator[In]:
    pending = [formula]
    while pending:
        part = pending.pop()
        if isinstance(part, In):
            yield part
        elif isinstance(part, Not):
            pending.append(part.part)
        elif isinstance(part, AllOf | AnyOf):
            pending.extend(part.parts)


def is_possible(truth: Truth) -> bool:
    """Whether some domain and object make it true. Says yes if it is too tangled to tell."""
    pending = [truth]
    for _step in range(_SEARCH_BUDGET):
        if not pending:
            return False
        candidate = pending.pop()
        if isinstance(candidate, Formula):
            rests = _nested_cases(candidate) or {rest for _kind, rest in _cases(candidate)}
            pending.extend(rests)
        elif candidate != NO:
            return True
    return True


def is_nested(test: In) -> bool:
    return test.of in ("within", "besides")


def _nested_cases(formula: Formula) -> list[Truth]:
    """What is left to test without one nested domain, and with it. Empty if it tests none.

    Any others may hold at the same time, since a row can have several parents.
    """
    tests = set(filter(is_nested, tests_in(formula)))
    if not tests:
        return []
    first = min(tests, key=lambda test: (test.of, test.field, min(test.values, default="")))
    if first.of == "besides":
        return [assuming(formula, {first: outcome}.get) for outcome in (NO, YES)]
    # The domains that pass just the same tests are tried as one.
    one, listing = min(first.values), [test for test in tests if test.of == "within"]
    passed = [test for test in listing if one in test.values]
    alike = frozenset.intersection(*(test.values for test in passed))
    alike = alike.difference(*(test.values for test in listing if one not in test.values))
    without = {test: within(test.values - alike) for test in passed}
    return [assuming(formula, without.get), assuming(formula, dict.fromkeys(passed, YES).get)]


def within(domains: Iterable[str]) -> Truth:
    listed = frozenset(domains)
    return In("within", "", listed) if listed else NO


def _cases(formula: Formula) -> Iterator[tuple[Truth, Truth]]:
    """Split on one field: each kind of value that it can have, and what is then left to test."""
    tests = set(tests_in(formula))
    of, field = min((test.of, test.field) for test in tests)
    own = [test for test in tests if (test.of, test.field) == (of, field)]
    passed_by_value: dict[str, list[In]] = {}
    for test in own:
        for value in test.values:
            passed_by_value.setdefault(value, []).append(test)
    kinds: dict[frozenset[In], set[str]] = {}
    for value, passed in passed_by_value.items():
        kinds.setdefault(frozenset(passed), set()).add(value)
    failing = dict.fromkeys(own, NO)
    for passing, values in kinds.items():
        outcomes = failing | dict.fromkeys(passing, YES)
        yield In(of, field, frozenset(values)), assuming(formula, outcomes.get)
    missing = {test: YES if test.if_missing else NO for test in own}
    yield In(of, field, frozenset(), True), assuming(formula, missing.get)
    yield Not(In(of, field, frozenset(passed_by_value), True)), assuming(formula, failing.get)


def _shallow(truth: Truth) -> Truth:
    if not isinstance(truth, Formula) or truth.depth <= _DEEPEST:
        return truth
    fields = {(test.of, test.field) for test in tests_in(truth)}
    if len(fields) > _MAX_FIELDS_TO_REBUILD or any(map(is_nested, tests_in(truth))):
        return truth
    return _by_cases(truth)


def _by_cases(truth: Truth) -> Truth:
    """The same truth, nested only as deep as it has fields."""
    if not isinstance(truth, Formula):
        return truth
    alike: dict[Truth, list[Truth]] = {}
    for kind, rest in _cases(truth):
        alike.setdefault(rest, []).append(kind)
    return any_of(all_of([any_of(kinds), _by_cases(rest)]) for rest, kinds in alike.items())


def assuming(truth: Truth, outcome_of: Callable[[In], Truth | None]) -> Truth:
    """The truth with each test replaced by its outcome. A test that has none stays."""
    if isinstance(truth, In):
        return truth if (outcome := outcome_of(truth)) is None else outcome
    if isinstance(truth, Not):
        return ~assuming(truth.part, outcome_of)
    if isinstance(truth, AllOf | AnyOf):
        combine = all_of if isinstance(truth, AllOf) else any_of
        return combine(assuming(part, outcome_of) for part in truth.parts)
    return truth
