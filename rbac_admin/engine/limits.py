"""Which domains a limit names. Of a domain, only the id is known."""

from collections.abc import Callable
from typing import NamedTuple

from rbac_admin.engine.policy import Policy, Tests

# Gives what a scope's ``is:`` stands for.
ValuesFor = Callable[[str], frozenset[str]]


class Ids(NamedTuple):
    """What one condition asks of a domain."""

    resource: str
    listed: frozenset[str]
    # Whether it matches every id but those.
    negated: bool
    # Whether it tests another field too, so that a match is at best uncertain.
    uncertain: bool


def ids_of(tests: Tests, values_for: ValuesFor) -> Ids:
    resource, uncertain = tests[0][0].resource, False
    wanted: frozenset[str] | None = None
    excluded = frozenset[str]()
    for test, listed in tests:
        if test.field != "id":
            uncertain = True
        elif test.negated:
            excluded |= listed
        else:
            ids = values_for(test.relation) if test.relation else listed
            wanted = ids if wanted is None else wanted & ids
    if wanted is None:
        return Ids(resource, excluded, True, uncertain)
    return Ids(resource, wanted - excluded if excluded else wanted, False, uncertain)


def domains_in(
    policy: Policy, limit: str, values_for: ValuesFor = lambda _relation: frozenset()
) -> frozenset[str]:
    """Each ``resource:id`` that a limit surely allows. "All but these" can list none."""
    found = (ids_of(tests, values_for) for tests in policy.conditions(limit))
    certain = (ids for ids in found if not (ids.negated or ids.uncertain))
    return frozenset(f"{ids.resource}:{id}" for ids in certain for id in ids.listed)
