"""What decides for one user, as a client gets it, and the check that runs on it.

The server's resolver has combined the roles already, so a bundle names no role, scope or other
person. What is left of each key is the five ``Steps`` as formulas over limits, which ``Question``
tests as it does a policy's own.
"""

from collections.abc import Iterable
from datetime import datetime
from functools import reduce
from operator import and_, or_
from typing import Annotated, Literal

from msgspec import Meta, Struct

from rbac_admin.engine.formula import NO, YES, Truth
from rbac_admin.engine.policy import Tests
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Condition
from rbac_admin.engine.resolver import Steps
from rbac_admin.engine.subject import Subject

# A client refuses any other, so a change that an older one would misread needs a new route.
FORMAT = 1
# Headers, since they change while the bundle does not. The second is in seconds, because the
# client's clock may differ from the server's.
REVISION, VALID_FOR = "X-RBAC-Revision", "X-RBAC-Valid-For"

# 0 is false, 1 is true, and 2 is the first node.
Reference = Annotated[int, Meta(ge=0)]
CONSTANTS = (NO, YES)


class FieldTest(Struct, frozen=True, order=True, array_like=True):
    resource: str
    field: str
    negated: bool
    values: tuple[str, ...]


class Node(Struct, frozen=True, order=True, omit_defaults=True, forbid_unknown_fields=True):
    """Joins earlier nodes; or asks whether the domain, or the object, passes a list of tests."""

    op: Literal["and", "or", "not", "domain", "object"]
    of: tuple[Reference, ...] = ()
    any: tuple[tuple[FieldTest, ...], ...] = ()
    if_uncertain: bool = False


class Ruling(Struct, frozen=True, order=True, array_like=True):
    """The steps of a key after the superuser's, and when each kind of holding is a source."""

    steps: tuple[Reference, Reference, Reference, Reference] = (0, 0, 0, 0)
    sources: tuple[tuple[str, Reference], ...] = ()


class Catalogue(Struct):
    keys: list[str]
    # For each, the resource that its checks must name a domain of.
    systems: dict[str, str | None]
    within: dict[str, tuple[str, ...]]


class Bundle(Struct, forbid_unknown_fields=True):
    format: Literal[1]
    user: str | None
    enabled: bool
    valid_until: datetime | None
    nodes: list[Node]
    superuser: Reference
    rulings: list[Ruling]
    # The index of each one's ruling.
    keys: dict[str, Annotated[int, Meta(ge=0)]]
    catalogue_digest: str
    # Unless the caller has it.
    catalogue: Catalogue | None = None


_NO_RULING = Ruling()


class Unpacked:
    """A bundle, ready to be asked. Raises ``ValueError`` if its parts do not fit together."""

    def __init__(self, bundle: Bundle) -> None:
        self.superuser = bundle.superuser
        self.nodes = dict(enumerate(bundle.nodes, len(CONSTANTS)))
        self.conditions = {
            at: [list(map(_as_test, tests)) for tests in node.any]
            for at, node in self.nodes.items()
        }
        used = [self.superuser]
        for ruling in bundle.rulings:
            used += (*ruling.steps, *dict(ruling.sources).values())
        if (
            not all(_is_whole(node, at) for at, node in self.nodes.items())
            or max(used) >= len(self.nodes) + len(CONSTANTS)
            or max(bundle.keys.values(), default=-1) >= len(bundle.rulings)
        ):
            raise ValueError("The bundle refers to a part that it lacks.")
        self.rulings = {key: bundle.rulings[index] for key, index in bundle.keys.items()}

    def needed_by(self, references: Iterable[int]) -> list[int]:
        """The nodes that lead to these, each after its own parts."""
        found, pending = set[int](), list(references)
        for at in pending:
            if at in self.nodes and at not in found:
                found.add(at)
                pending += self.nodes[at].of
        return sorted(found)

    def steps_of(self, key: str) -> tuple[int, ...]:
        return (self.superuser, *self.rulings.get(key, _NO_RULING).steps)

    def tests_domains(self, key: str) -> bool:
        return any(self.nodes[at].op == "domain" for at in self.needed_by(self.steps_of(key)))


def _as_test(test: FieldTest) -> tuple[Condition, frozenset[str]]:
    return Condition(test.resource, test.field, negated=test.negated), frozenset(test.values)


def _is_whole(node: Node, at: int) -> bool:
    if node.op in ("domain", "object"):
        return all(node.any)
    return bool(node.of) and max(node.of) < at


class BundledSubject(Subject, frozen=True, kw_only=True):
    bundle: Unpacked


class BundledQuestion(Question):
    """Its policy is only the catalogue."""

    subject: BundledSubject

    def steps(self, subject: Subject) -> Steps:
        return Steps(*self._truths(self.subject.bundle.steps_of(self.key)))

    def sources(self) -> tuple[str, ...]:
        """As ``explain.sources``."""
        if (reason := self.answer()[1]) != "granted":
            return ("superuser" if reason == "superuser" else "direct",)
        kinds = dict(self.subject.bundle.rulings[self.key].sources)
        holding = zip(kinds, self._truths(tuple(kinds.values())), strict=True)
        return tuple(kind for kind, holds in holding if holds)

    def _truths(self, references: tuple[int, ...]) -> list[Truth]:
        bundle = self.subject.bundle
        known: dict[int, Truth] = dict(enumerate(CONSTANTS))
        for at in bundle.needed_by(references):
            node = bundle.nodes[at]
            if node.op == "domain" or node.op == "object":
                known[at] = self._test(bundle.conditions[at], node.op, node.if_uncertain)
            elif node.op == "not":
                known[at] = ~known[node.of[0]]
            else:
                known[at] = reduce(and_ if node.op == "and" else or_, [known[i] for i in node.of])
        return [known[at] for at in references]

    def _test(
        self, conditions: list[Tests], of: Literal["domain", "object"], if_uncertain: bool
    ) -> Truth:
        is_named = (self.domain if of == "domain" else self.obj) is not None
        return self.meets_any(conditions, of, if_uncertain) if is_named else NO
