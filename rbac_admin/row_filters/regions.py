"""Checks of all of a resource's rows in some domains: whether any of them could be allowed."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import literal, select

from rbac_admin.engine.check_arguments import parse_domains
from rbac_admin.engine.domains import Ancestry, Domains
from rbac_admin.engine.formula import (
    NO,
    YES,
    Formula,
    In,
    Truth,
    all_of,
    assuming,
    is_nested,
    is_possible,
    tests_in,
    within,
)
from rbac_admin.engine.keys import resource_of
from rbac_admin.engine.limits import Ids
from rbac_admin.engine.policy import Policy
from rbac_admin.row_filters.host_ids import HostIds
from rbac_admin.row_filters.locator import Locator
from rbac_admin.support.errors import InvalidCheck

_ANYWHERE = Ancestry({"": None})


class Region(NamedTuple):
    """The rows of a resource that lie inside the domains which a check names."""

    resource: str
    # What all of them have. Their other nested domains are left open.
    domains: Domains
    named: list[Ancestry]
    # That a row is inside the named domains, and that it has the domain which its system needs.
    is_inside: Truth
    has_domain: Truth


class Regions:
    def __init__(self, policy: Policy, host: HostIds, locator: Locator) -> None:
        self._policy, self._nesting = policy, policy.nesting
        self._host, self._locator = host, locator

    def of(self, key: str, domain: object, *, any_resource: bool = False) -> Region:
        """``any_resource`` leaves open even the domains that cannot contain the key's rows."""
        plain, nested = parse_domains(self._policy, key, domain)
        nesting, resource = self._nesting, resource_of(key)
        named = self._locator.ancestries(nested)
        possible = nesting.resources if any_resource else nesting.above[resource] | {resource}
        unknown = frozenset[str]().union(*(one.doubtful for one in named))
        if not isinstance(domain, (list, tuple)):
            unknown = unknown.union(*(one.unread for one in named))
        known = {thing: None for one in named for thing in one.way}
        outer, id = self._locator.spelt(plain) or ("", "")
        place = Domains(outer, id, known, unknown, possible)
        if any(one.partition(":")[0] not in possible for one in nested):
            place = place._replace(refusal="outside_domain")
        has_domain: Truth = YES
        if not (plain or nested) and (needed := self._policy.domain_resource_of(key)):
            has_domain = In("besides", needed, frozenset()) if needed in possible else NO
        is_inside = all_of(within([one.thing]) for one in named)
        return Region(resource, place, named, is_inside, has_domain)

    def could_hold(self, truth: Truth, region: Region) -> bool:
        """Whether the truth holds for some row of the region, stored or yet to be added."""
        truth &= region.has_domain
        named, resource = region.named, region.resource
        if not is_possible(truth):
            return False
        if self._locator.has_models() and not any(
            _is_in(one, named) for one in named or [_ANYWHERE]
        ):
            # None of them lies in the others, so only a row with several parents can be in all.
            return self._is_stored(truth & region.is_inside, resource)
        if not isinstance(truth, Formula) or (not named and is_possible(assuming(truth, _in_all))):
            return True  # No deny stands in the way, so nothing has to be read.
        is_leaf = resource not in self._nesting.above.get(resource, ())
        is_one_row = is_leaf and any(one.thing.startswith(f"{resource}:") for one in named)
        if is_one_row and self._is_readable(resource):
            return self._is_stored(truth & region.is_inside, resource)
        starts = [Ancestry({one.thing: None}) for one in named] or [_ANYWHERE]
        if any(self._holds_at(truth, region, start, frozenset()) for start in starts):
            return True
        listed = self._locator.ancestries(sorted(self._listed(truth, resource)))
        inner = [one for one in listed if _is_in(one, named)]
        things = frozenset(one.thing for one in inner)
        if any(self._holds_at(truth, region, one, things) for one in inner):
            return True
        # With several parents, a row can be in two domains of which neither holds the other.
        reached = self._nesting.above.get(resource, frozenset()) | {resource}
        branches = any(len(self._nesting.parents.get(name, ())) > 1 for name in reached)
        return branches and self._is_stored(truth & region.is_inside, resource)

    def _listed(self, truth: Formula, resource: str) -> Iterator[str]:
        for test in tests_in(truth):
            if test.of == "within":
                yield from test.values
            elif test.of == "object" and test.field == "id" and resource in self._nesting.resources:
                yield from (f"{resource}:{id}" for id in test.values)

    def _holds_at(self, truth: Truth, region: Region, at: Ancestry, inner: frozenset[str]) -> bool:
        """For the thing itself, or for a new row in it. ``inner`` may be its unread ancestors."""
        resource, _colon, id = at.thing.partition(":")
        is_nested_row = region.resource in self._nesting.resources

        def holds(own_id: str | None) -> bool:
            def outcome(test: In) -> Truth | None:
                if test.of == "within" and not test.values.isdisjoint(at.way):
                    return YES
                if test.of == "within":
                    return within(filter(at.may_be_in, test.values & inner)) if at.unread else NO
                if test.of == "besides":
                    if Domains("", "", at.way).matching(Ids(test.field, test.values, True, False)):
                        return YES
                    below = not resource or resource in self._nesting.above[test.field]
                    return None if below or test.field in at.unread else NO
                if is_nested_row and (test.of, test.field) == ("object", "id"):
                    return YES if own_id in test.values else NO
                return None

            return is_possible(assuming(truth, outcome))

        if resource != region.resource:
            return holds(None)
        return holds(id) or (resource in self._nesting.above[resource] and holds(None))

    def _is_readable(self, resource: str) -> bool:
        is_known = resource in self._host.exposed and resource in self._nesting.resources
        return is_known and not self._locator.without_model(resource)

    def _is_stored(self, truth: Truth, resource: str) -> bool:
        if not self._is_readable(resource):
            return False
        model = self._host.exposed[resource]
        try:
            where = self._locator.rows_where(truth, resource, model.model)
        except InvalidCheck:  # A scope tests what is no column, so any row could pass.
            return True
        query = select(literal(1)).select_from(model.model).where(where).limit(1)
        with self._host.reading() as session:
            return session.connection({"mapper": model.model}).scalar(query) is not None
        return False


def _in_all(test: In) -> Truth | None:
    return YES if is_nested(test) else None


def _is_in(inner: Ancestry, named: list[Ancestry]) -> bool:
    return all(inner.may_be_in(outer.thing) for outer in named)
