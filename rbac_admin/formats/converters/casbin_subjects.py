"""Casbin's subjects as users and roles, with the same answers under our order of a decision.

In Casbin any deny that a subject reaches wins. Here a holder's own allow beats what it inherits,
inheritance has no domain and no cycle, and a chain has no limit. So a holder gets its own copy of
each rule that inheritance would not bring, and of each deny that one of its allows would beat.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from rbac_admin.engine.graphs import grouped, reachable
from rbac_admin.engine.keys import SIGNED_IN, quoted
from rbac_admin.engine.records import Effect
from rbac_admin.formats.converters.conversion import Conversion

# Casbin's limit of ten counts the subject itself.
MAX_LINKS = 9
# The subject that stands for every other. No line can hold this name.
EVERYONE = "\n"


class Link(NamedTuple):
    member: str
    role: str
    domain: str | None
    place: str


class Row(NamedTuple):
    subject: str
    pattern: str
    effect: Effect
    domain: str | None
    place: str

    def overlaps(self, other: "Row") -> bool:
        """Whether one check could match both."""
        halves = zip(self.pattern.split(":"), other.pattern.split(":"), strict=True)
        same_place = None in (self.domain, other.domain) or self.domain == other.domain
        return same_place and all(_covers(a, b) or _covers(b, a) for a, b in halves)


def _covers(wide: str, narrow: str) -> bool:
    return wide == narrow or (wide.endswith("*") and narrow.startswith(wide[:-1]))


class _Graph:
    def __init__(self, links: Iterable[Link]) -> None:
        self._links: dict[str, dict[str | None, list[Link]]] = {}
        for link in links:
            self._links.setdefault(link.member, {}).setdefault(link.domain, []).append(link)

    def leaving(self, member: str, domain: str | None) -> list[Link]:
        own = self._links.get(member, {})
        return [*own.get(None, ()), *(own.get(domain, ()) if domain else ())]

    def distances(self, start: str, domain: str | None) -> dict[str, int]:
        found, queue = {start: 0, EVERYONE: 0}, [start, EVERYONE]
        for name in queue:
            for link in self.leaving(name, domain):
                if link.role not in found:
                    found[link.role] = found[name] + 1
                    queue.append(link.role)
        return found

    def reaches(self, start: str) -> Iterator[tuple[str | None, dict[str, int]]]:
        """What it reaches in every domain (None), and then in each where it has further links."""
        everywhere = self.distances(start, None)
        yield None, everywhere
        domains = {domain for name in everywhere for domain in self._links.get(name, ()) if domain}
        yield from ((domain, self.distances(start, domain)) for domain in sorted(domains))

    def rows(self, start: str, rows: Mapping[str, list[Row]]) -> Iterator[Row]:
        """The rows of all that it reaches, each limited to where it is reached."""
        everywhere: dict[str, int] = {}
        for domain, reached in self.reaches(start):
            for name in reached.keys() - everywhere.keys():
                for row in rows.get(name, ()):
                    if domain is None or row.domain in (None, domain):
                        yield row._replace(domain=row.domain or domain)
            everywhere = everywhere or reached


def add_subjects(
    result: Conversion, roles: set[str], rows: list[Row], links: list[Link], doubtful: list[Link]
) -> None:
    """``doubtful`` are links that were left out. They still pass on denies."""
    holders = _add_holders(result, rows, [*links, *doubtful], roles)
    kept = _within_limit(result, [k for k in links if k.member in holders and k.role in holders])
    inherits = _add_links(result, kept, holders)
    allows: dict[str, list[Row]] = defaultdict(list)
    denies: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        (allows if row.effect == "allow" else denies)[row.subject].append(row)
    sure, possible = _Graph(kept), _Graph([*links, *doubtful])
    for name, holder in holders.items():
        if name in result.roles:
            inherited = {*reachable([name], inherits), EVERYONE} - {name}
            own = [row for row in sure.rows(name, allows) if row.subject not in inherited]
            brought = {row for row in sure.rows(name, denies) if row.subject in inherited}
        else:  # The roles have their copies already.
            own = allows[name]
            brought = {row for row in sure.rows(name, denies) if row.subject != name}
        needed = [
            deny
            for deny in possible.rows(name, denies)
            if deny not in brought or any(map(deny.overlaps, own))
        ]
        for row in (*own, *needed):
            result.add_rule(holder, row.pattern, row.effect, row.domain)


def _add_holders(
    result: Conversion, rows: list[Row], links: list[Link], roles: set[str]
) -> dict[str, str]:
    """Each subject's holder, if it can have one."""
    mentions = [(row.subject, row.place) for row in rows]
    mentions += [(name, link.place) for link in links for name in (link.member, link.role)]
    holders = {EVERYONE: SIGNED_IN}
    for name, place in mentions:
        if name in roles:
            if result.add_role(name, place):
                holders[name] = f"role:{name}"
        elif name != EVERYONE and result.add_user(name, place):
            holders[name] = f"user:{name}"
    return holders


def _within_limit(result: Conversion, links: list[Link]) -> list[Link]:
    """Leave out each link that takes someone further than Casbin looks."""
    graph, too_far = _Graph(links), dict[Link, str]()
    for member in dict.fromkeys(link.member for link in links):
        for domain, distance in graph.reaches(member):
            for name in (name for name in distance if distance[name] == MAX_LINKS):
                for link in graph.leaving(name, domain):
                    if distance[link.role] > MAX_LINKS:
                        too_far.setdefault(link, member)
    for link, member in too_far.items():
        why = f"For {quoted(member)} this link is past Casbin's limit of ten. We have no limit."
        result.leave_out(link.place, why)
    return [link for link in links if link not in too_far]


def _add_links(
    result: Conversion, links: list[Link], holders: Mapping[str, str]
) -> dict[str, tuple[str, ...]]:
    """Add the assignments and the inheritance. Returns the latter."""
    pairs = set()
    for link in links:
        if link.member not in result.roles:
            result.assign(holders[link.member], link.role, link.domain)
        elif link.domain is None:
            pairs.add((link.member, link.role))
    edges = grouped(pairs)
    inherits = grouped(pair for pair in pairs if pair[0] not in reachable([pair[1]], edges))
    for role, inherited in inherits.items():
        result.roles[role]["inherits"] = list(inherited)
    return inherits
