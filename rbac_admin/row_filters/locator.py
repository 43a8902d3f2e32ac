"""Where a check takes place, once domains nest: for one object, and for all of a resource's."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, literal, select

from rbac_admin.engine.check_arguments import ANY, Domain, as_text, parse_domains
from rbac_admin.engine.domains import Ancestry, Domains, as_listed, located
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
from rbac_admin.engine.policy import Policy
from rbac_admin.row_filters.ancestors import Row
from rbac_admin.row_filters.conditions import rows_where
from rbac_admin.row_filters.descendants import Descent
from rbac_admin.row_filters.host_ids import HostIds
from rbac_admin.support.errors import InvalidCheck
from rbac_admin.support.i18n import _

_MAX_CONDITIONS = 100


class Region(NamedTuple):
    """The rows of a resource that lie inside the domains which a check names."""

    resource: str
    # What all of them have. Their other nested domains are left open.
    domains: Domains
    named: list[Ancestry]
    # That a row is inside the named domains, and that it has the domain which its system needs.
    is_inside: Truth
    has_domain: Truth


class Locator:
    def __init__(self, policy: Policy, host: HostIds) -> None:
        self._policy, self._nesting = policy, policy.nesting
        self._host, self._ancestors = host, host.ancestors
        self._conditions: dict[tuple[str, Truth], ColumnElement[bool]] = {}

    def place_of(self, key: str, domain: object, obj: object) -> Domain | Domains | None:
        """The domains of a check. For the object ``ANY`` no row is read, as if it had no model."""
        resource = resource_of(key)
        is_row = obj is not None and resource in self._nesting.resources
        own = self._ancestors.thing(resource, obj) if is_row else None
        if domain is None and own and (place := self._ancestors.known(self._nesting, own)):
            return self._or_refused(key, place)
        plain, nested = parse_domains(self._policy, key, domain)
        if not (nested or is_row):
            return plain
        nesting, spelt = self._nesting, plain and self._spelt(plain)
        has_own, is_list = is_row and obj is not ANY, isinstance(domain, (list, tuple))
        if is_list and (own or not has_own) and nesting.resources.isdisjoint(self._host.exposed):
            place = as_listed(spelt, own, nested, nesting.above.get(resource, ()))
        else:
            rows = self._rows(nested)
            rows += [self._ancestors.described(nesting, resource, obj)] if has_own else []
            named = self._ancestors.of(nesting, rows)
            place = located(spelt, named.pop() if has_own else None, named, is_whole=is_list)
        if is_row and not (has_own or is_list):
            place = place._replace(unknown=place.unknown | nesting.above[resource])
        return place if plain or nested else self._or_refused(key, place)

    def _or_refused(self, key: str, place: Domains) -> Domains:
        """For a check that names no domain. A row of its system's resource does as well."""
        needed = self._policy.domain_resource_of(key)
        if needed and not any(one.startswith(f"{needed}:") for one in place.within):
            return place._replace(refusal="domain_required")
        return place

    def _spelt(self, plain: Domain | None) -> Any:
        return plain and (self._host.of_check("", plain, None) or (plain,))[0]

    def preload(self, resource: str, objects: Collection[object]) -> None:
        """Read at once what checks of many objects need, inside ``Ancestors.remembering``."""
        if (model := self._host.exposed.get(resource)) and "id" in model.fields:
            with self._host.reading() as session:
                model.load_expired(session, objects)
        if resource in self._nesting.resources:
            rows = [self._ancestors.described(self._nesting, resource, obj) for obj in objects]
            self._ancestors.of(self._nesting, rows)

    def ancestries(self, things: Iterable[str]) -> list[Ancestry]:
        """Those of nested things, each written ``resource:id``."""
        return self._ancestors.of(self._nesting, self._rows(things))

    def _rows(self, things: Iterable[str]) -> list[Row]:
        parts = (thing.partition(":") for thing in things)
        return [self._ancestors.named(self._nesting, name, id) for name, _colon, id in parts]

    def around(self, *domains: str | None) -> dict[str, list[str]]:
        """Each ``domain`` limit, followed by the domains that it is known to be inside."""
        found = {domain: [domain] for domain in domains if domain}
        things = [one for one in found if ":" in one and self._policy.is_nested(one)]
        # One that lies too deep is covered by nothing above it.
        with suppress(InvalidCheck):
            for thing, ancestry in zip(
                things, self.ancestries(things) if things else (), strict=True
            ):
                found[thing] = list(dict.fromkeys([thing, *ancestry.way]))
        return found

    def inside(self, domains: Collection[str]) -> set[str]:
        """Each stored row inside one of the domains, as ``resource:id``."""
        found: set[str] = set()
        outer = {domain.partition(":")[0] for domain in domains}
        for name, model in self._host.exposed.items():
            if model.within and self._nesting.above[name] & outer:
                ids = self._descent(In("within", "", frozenset(domains)), True, name).ids(name)
                with self._host.reading() as session:
                    rows = session.connection({"mapper": model.model}).scalars(ids)
                    found.update(f"{name}:{as_text(id)}" for id in rows)
        return found

    def region(self, key: str, domain: object, *, any_resource: bool = False) -> Region:
        """``any_resource`` leaves open even the domains that cannot contain the key's rows."""
        plain, nested = parse_domains(self._policy, key, domain)
        nesting, resource = self._nesting, resource_of(key)
        named = self.ancestries(nested)
        possible = nesting.resources if any_resource else nesting.above[resource] | {resource}
        unknown = frozenset[str]().union(*(one.doubtful for one in named))
        if not isinstance(domain, (list, tuple)):
            unknown = unknown.union(*(one.unread for one in named))
        known = {thing: None for one in named for thing in one.way}
        outer, id = self._spelt(plain) or ("", "")
        place = Domains(outer, id, known, unknown, possible)
        if any(one.partition(":")[0] not in possible for one in nested):
            place = place._replace(refusal="outside_domain")
        has_domain: Truth = YES
        if not (plain or nested) and (needed := self._policy.domain_resource_of(key)):
            has_domain = In("besides", needed, frozenset()) if needed in possible else NO
        is_inside = all_of(within([one.thing]) for one in named)
        return Region(resource, place, named, is_inside, has_domain)

    def rows_where(self, truth: Truth, resource: str, model: Any) -> ColumnElement[bool]:
        """The SQL for a formula over a resource's rows and their ancestors."""
        if unread := self._without_model(resource):
            raise InvalidCheck(
                _(
                    "The policy puts %(resource)s within another resource, but the app does not "
                    "say by which column. Expose its model, with within.",
                    resource=unread,
                )
            )

        def inside(test: In, wanted: bool) -> ColumnElement[bool]:
            return self._descent(test, wanted, resource).condition(resource, model)

        exposed = self._host.exposed.get(resource)
        if not (exposed and exposed.within and model is exposed.model):
            return rows_where(truth, model, exposed.id_name if exposed else "id", inside)
        # Building it takes longer than the database does to answer for one project.
        if (found := self._conditions.get((resource, truth))) is None:
            if len(self._conditions) >= _MAX_CONDITIONS:
                self._conditions.clear()
            found = rows_where(truth, model, exposed.id_name, inside)
            self._conditions[resource, truth] = found
        return found

    def _without_model(self, resource: str) -> str | None:
        reached = self._nesting.above.get(resource, frozenset()) | {resource}
        return min(
            (reached & self._nesting.parents.keys()) - self._host.exposed.keys(), default=None
        )

    def _descent(self, test: In, wanted: bool, resource: str) -> Descent:
        exposed = self._host.exposed
        names = sorted((self._nesting.above[resource] | {resource}) & exposed.keys())
        models = tuple(exposed[name] for name in names)
        return Descent(test, wanted, models, self._host.lax(names))

    def could_hold(self, truth: Truth, region: Region) -> bool:
        """Whether the truth holds for some row of the region, stored or yet to be added."""
        truth &= region.has_domain
        if not isinstance(truth, Formula) or not is_possible(truth):
            return truth == YES
        if not region.named and is_possible(assuming(truth, _in_all)):
            return True  # No deny stands in the way, so nothing has to be read.
        starts = [Ancestry({one.thing: None}) for one in region.named] or [Ancestry({"": None})]
        if any(self._holds_at(truth, region, start, frozenset()) for start in starts):
            return True
        listed = sorted(self._listed(truth, region.resource))
        inner = [
            one
            for one in self.ancestries(listed)
            if all(one.may_be_in(outer.thing) for outer in region.named)
        ]
        things = frozenset(one.thing for one in inner)
        if any(self._holds_at(truth, region, one, things) for one in inner):
            return True
        return bool(listed) and self._is_stored(truth & region.is_inside, region.resource)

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
                if is_nested_row and (test.of, test.field) == ("object", "id"):
                    return YES if own_id in test.values else NO
                return None

            return is_possible(assuming(truth, outcome))

        if resource != region.resource:
            return holds(None)
        return holds(id) or (resource in self._nesting.above[resource] and holds(None))

    def _is_stored(self, truth: Truth, resource: str) -> bool:
        """A row with several parents can be in two domains of which neither holds the other."""
        model, nesting = self._host.exposed.get(resource), self._nesting
        reached = nesting.above.get(resource, frozenset()) | {resource}
        branches = any(len(nesting.parents.get(name, ())) > 1 for name in reached)
        if model is None or not branches or self._without_model(resource):
            return False
        try:
            where = self.rows_where(truth, resource, model.model)
        except InvalidCheck:  # A scope tests what is no column, so any row could pass.
            return True
        query = select(literal(1)).select_from(model.model).where(where).limit(1)
        with self._host.reading() as session:
            return session.connection({"mapper": model.model}).scalar(query) is not None
        return False


def _in_all(test: In) -> Truth | None:
    return YES if is_nested(test) else None
