"""Which resources lie within which."""

from collections.abc import Collection, Mapping

from rbac_admin.engine.graphs import reachable

# Below MariaDB's 1,000 steps of a recursive query, past which it stops without an error.
MAX_DEPTH = 900


class Nesting:
    def __init__(self, within: Mapping[str, Collection[str]]) -> None:
        self.parents = {name: frozenset(parents) for name, parents in within.items() if parents}
        #: The nested resources: those that have a parent, or are one.
        self.resources = frozenset(self.parents).union(*self.parents.values())
        #: For each of them, those that could contain one of its rows. A folder is above itself.
        self.above = {
            name: frozenset(reachable(self.parents.get(name, ()), self.parents))
            for name in self.resources
        }
