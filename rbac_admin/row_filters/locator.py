"""Where a check takes place once domains nest, and the SQL for the rows inside a domain."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any

from sqlalchemy import ColumnElement, literal, select

from rbac_admin.engine.check_arguments import ANY, Domain, as_text, parse_domains
from rbac_admin.engine.domains import Ancestry, Domains, as_listed, located
from rbac_admin.engine.formula import In, Truth
from rbac_admin.engine.keys import resource_of
from rbac_admin.engine.policy import Policy
from rbac_admin.row_filters.ancestors import Row
from rbac_admin.row_filters.conditions import rows_where
from rbac_admin.row_filters.descendants import Descent
from rbac_admin.row_filters.host_ids import HostIds
from rbac_admin.support.errors import InvalidCheck
from rbac_admin.support.i18n import _

_MAX_CONDITIONS = 100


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
        nesting, spelt = self._nesting, self.spelt(plain)
        has_own, is_list = is_row and obj is not ANY, isinstance(domain, (list, tuple))
        if is_list and (own or not has_own) and not self.has_models():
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

    def spelt(self, plain: Domain | None) -> Any:
        """A domain that does not nest, with its id as the host's table has it."""
        return plain and (self._host.of_check("", plain, None) or (plain,))[0]

    def preload(self, resource: str, objects: Collection[object]) -> None:
        """Read at once what checks of many objects need, inside ``Ancestors.remembering``."""
        if (model := self._host.exposed.get(resource)) and "id" in model.fields:
            tests = (test for scope in self._policy.scopes.values() for test in scope.tests)
            fields = {test.field for test in tests if test.resource == resource}
            with self._host.reading() as session:
                model.load(session, objects, fields)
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
            ancestries = self.ancestries(things) if things else []
            for thing, ancestry in zip(things, ancestries, strict=True):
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

    def rows_where(self, truth: Truth, resource: str, model: Any) -> ColumnElement[bool]:
        """The SQL for a formula over a resource's rows and their ancestors."""
        if unread := self.without_model(resource):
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

    def has_nested_row(self, resource: str, truth: Truth) -> bool:
        """Whether some stored row meets the formula. False where no model can tell."""
        exposed = self._host.exposed.get(resource)
        if not (exposed and exposed.within) or self.without_model(resource):
            return False
        where = self.rows_where(truth, resource, exposed.model)
        with self._host.reading() as session:
            query = select(literal(1)).select_from(exposed.model).where(where).limit(1)
            return session.connection({"mapper": exposed.model}).scalar(query) is not None
        return False  # There is no table yet.

    def without_model(self, resource: str) -> str | None:
        """A nested resource, this one or one above it, whose model the app does not expose."""
        reached = self._nesting.above.get(resource, frozenset()) | {resource}
        return min(
            (reached & self._nesting.parents.keys()) - self._host.exposed.keys(), default=None
        )

    def _descent(self, test: In, wanted: bool, resource: str) -> Descent:
        exposed = self._host.exposed
        names = sorted((self._nesting.above[resource] | {resource}) & exposed.keys())
        models = tuple(exposed[name] for name in names)
        return Descent(test, wanted, models, self._host.lax(names))

    def has_models(self) -> bool:
        return not self._nesting.resources.isdisjoint(self._host.exposed)
