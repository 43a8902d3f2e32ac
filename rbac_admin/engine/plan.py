"""One user's compiled holdings, and the check that runs on them.

The resolver joins what each holding says with "or", step by step. So a check sets one flag for
each of the five ``Steps`` that some holding makes true, and looks up the resolver's answer to them.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import msgspec

from rbac_admin.engine.check_arguments import Domain
from rbac_admin.engine.formula import NO, YES
from rbac_admin.engine.predicates import Place, Predicate
from rbac_admin.engine.records import Assignment, Rule
from rbac_admin.engine.resolver import Answer, Steps
from rbac_admin.engine.subject import Subject

FLAGS = tuple(1 << number for number in range(len(Steps._fields)))
ANSWERS = tuple(
    Steps(*(YES if flags & flag else NO for flag in FLAGS)).answer(known=True)
    for flags in range(1 << len(FLAGS))
)

# What a formula is built from: a shared holder, a user's rules with one pattern, or an
# assignment's limits. The last two name no user or role, so that all who have the like share it.
Source = str | frozenset[Rule] | Assignment
# Some flags, and when they hold.
Terms = tuple[tuple[int, Predicate], ...]
# A bit for each key, and the flag that those keys get.
Keys = tuple[bytes, int]
# One domain that an assignment is limited to. A nested one is text, as in ``Domains.within``.
Named = Domain | str
# As ``Keys``, but the flags may come from a source's formula instead. Then follow the one domain
# that the assignment is limited to, and its other limits.
LimitedKeys = tuple[bytes, int, Source | None, Named | None, Assignment | None]
# What a user has of one key where no domain is named: a test of the object, the answer for each of
# its results, and how many terms it has. None leaves each check to ``Plan.answer``.
ObjectFormula = tuple[Callable[[Subject, None, Any], int], tuple[Answer, ...], int] | None

_MAX_OBJECT_FORMULAS = 1000


class Plan(msgspec.Struct, frozen=True, gc=False):
    subject: Subject
    # The timestamps between which nothing in it expires. None if nothing ever does.
    period: tuple[float, float] | None
    # For the plan's keeper: answers to checks with no domain or object, which last as it does.
    remembered: dict[str, Answer]
    # Also for the keeper: what ``object_formula`` gave for each key.
    object_formulas: dict[str, ObjectFormula]
    # ``Subject.has_nested_limit``.
    nests: bool
    # The rest is shared with other users. A key that has no position is left to ``Question``.
    positions: Mapping[str, int]
    needing_domain: frozenset[str]
    plain: tuple[Keys, ...]
    # As ``plain``, from the assignments whose only limit is one named domain.
    in_domains: Mapping[Named, tuple[Keys, ...]] | None
    # As ``in_domains``, for what counts only inside a tenant. A team's members share its mapping.
    in_tenants: Mapping[Named, Sequence[Mapping[Named, tuple[Keys, ...]]]] | None
    limited: tuple[LimitedKeys, ...]
    # The user's own rules that name one key. A bitset for each user would take too much memory.
    overrides: Mapping[str, int | frozenset[Rule]] | None
    formulas: Mapping[str, Mapping[Source, Terms]]
    build_formula: Callable[[Source, str], Terms]
    shared_object_formulas: dict[tuple[int, Terms], ObjectFormula]

    def answer(
        self, key: str, domain: Place, obj: Any, several: Collection[Named] | None = None
    ) -> Answer | None:
        """The answer, or None if it takes a ``Question``. May raise ``TooTangled``.

        Where the domain is ``Domains``, ``several`` has each of them, and none is uncertain.
        """
        position = self.positions.get(key)
        if position is None or (domain is None and key in self.needing_domain):
            return None
        index, bit, flags = position >> 3, 1 << (position & 7), 0
        for bits, flag in self.plain:
            if bits[index] & bit:
                flags |= flag
        if domain is not None and (in_domains := self.in_domains) is not None:
            if several is None:
                given = in_domains.get(domain, ())  # type: ignore[arg-type]
            else:
                given = ()
                for one in several:
                    given += in_domains.get(one, ())
            if self.in_tenants is not None:
                given += self._given_in_tenants(several or (domain,))  # type: ignore[arg-type]
            for bits, flag in given:
                if bits[index] & bit:
                    flags |= flag
        evaluated = None
        for bits, flag, source, only_in, limits in self.limited:
            if bits[index] & bit and (
                only_in is None or only_in == domain or (several and only_in in several)
            ):
                if source is not None:
                    try:
                        terms = self.formulas[key][source]
                    except KeyError:
                        terms = self.build_formula(source, key)
                    # Roles that say the same of a key share their terms.
                    if terms is not evaluated:
                        evaluated, found = terms, 0
                        for own, holds in terms:
                            if holds(self.subject, domain, obj):
                                found |= own
                    flag = found
                if limits is not None and flag:
                    flag &= self._holding(flag, limits, key, domain, obj)
                flags |= flag
        if self.overrides is not None and (said := self.overrides.get(key)):
            flags |= said if isinstance(said, int) else self._holding(-1, said, key, domain, obj)
        return ANSWERS[flags]

    def _given_in_tenants(self, domains: Collection[Named]) -> tuple[Keys, ...]:
        assert self.in_tenants is not None
        given: tuple[Keys, ...] = ()
        for tenant in domains:
            for in_domains in self.in_tenants.get(tenant, ()):
                for one in domains:
                    given += in_domains.get(one, ())
        return given

    def object_formula(self, key: str) -> ObjectFormula:
        """All of ``answer`` that does not depend on the object. May raise ``TooTangled``."""
        position = self.positions.get(key)
        if position is None or key in self.needing_domain:
            return None
        index, bit, flags = position >> 3, 1 << (position & 7), 0
        for bits, flag in self.plain:
            if bits[index] & bit:
                flags |= flag
        terms: Terms = ()
        for bits, flag, source, only_in, limits in self.limited:
            if not bits[index] & bit or only_in is not None:
                continue
            if source is None:
                assert limits is not None
                terms += tuple(
                    (own & flag, holds) for own, holds in self._terms(limits, key) if own & flag
                )
            elif limits is not None:
                return None
            elif (more := self._terms(source, key)) is not terms:
                terms += more
        if self.overrides is not None and (said := self.overrides.get(key)):
            if isinstance(said, int):
                flags |= said
            else:
                terms += self._terms(said, key)
        shared = self.shared_object_formulas
        if (formula := shared.get((flags, terms))) is None:
            if len(shared) >= _MAX_OBJECT_FORMULAS:
                shared.clear()
            formula = shared[flags, terms] = joined_terms(flags, terms)
        return formula

    def _terms(self, source: Source, key: str) -> Terms:
        try:
            return self.formulas[key][source]
        except KeyError:
            return self.build_formula(source, key)

    def _holding(self, wanted: int, source: Source, key: str, domain: Place, obj: Any) -> int:
        """The flags that the source's formula sets. It may leave out those not ``wanted``."""
        found = 0
        for flags, holds in self._terms(source, key):
            if flags & wanted and holds(self.subject, domain, obj):
                found |= flags
        return found


def joined_terms(flags: int, terms: Terms) -> ObjectFormula:
    if len(terms) == 1:  # The commonest case, so it is spared a call and a loop.
        own, holds = terms[0]
        return holds, (ANSWERS[flags], ANSWERS[flags | own]), 1

    def flags_for(subject: Subject, _domain: None, obj: Any) -> int:
        found = flags
        for own, holds in terms:
            if holds(subject, None, obj):
                found |= own
        return found

    return flags_for, ANSWERS, len(terms)
