"""The domains of a check, where they nest: a row is a domain, inside those of its parents.

A nested domain is written ``resource:id`` here. A row that has no id yet is ``resource:``.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from rbac_admin.engine.check_arguments import Domain
from rbac_admin.engine.limits import Ids
from rbac_admin.engine.resolver import Reason

# Domains, nearest first, each with the one inside it through which it was reached.
Way = Mapping[str, str | None]

_NONE = frozenset[str]()


class Ancestry(NamedTuple):
    """One thing, and all that it is known to be inside."""

    way: Way
    # The resources that may contain it too, but that no model can tell of. The caller may.
    unread: frozenset[str] = _NONE
    # The same, but because its id is unclear, so the caller's word is not taken.
    doubtful: frozenset[str] = _NONE

    @property
    def thing(self) -> str:
        return next(iter(self.way))

    def may_be_in(self, domain: str) -> bool:
        return domain in self.way or domain.partition(":")[0] in self.unread


class Domains(NamedTuple):
    """It starts as a ``Domain`` does, with the one that is not nested. That may be empty."""

    resource: str
    id: str
    within: Way
    # Other domains of these resources are uncertain: their allows are ignored, their denies apply.
    unknown: frozenset[str] = _NONE
    # For these the answer is a formula, since the question is about many rows.
    open: frozenset[str] = _NONE
    refusal: Reason | None = None

    def matching(self, ids: Ids) -> list[str]:
        """Those of its nested domains that have one of the ids."""
        prefix = f"{ids.resource}:"
        own = (one for one in self.within if one.startswith(prefix))
        return [one for one in own if (one[len(prefix) :] in ids.listed) != ids.negated]

    def way_to(self, domain: str) -> tuple[str, ...]:
        """From the thing that the check is about, up to one of its domains."""
        way = [domain]
        while (inner := self.within[way[-1]]) is not None and inner not in way:
            way.append(inner)
        return tuple(reversed(way))


def located(
    plain: Domain | None, own: Ancestry | None, named: Sequence[Ancestry], *, is_whole: bool
) -> Domains:
    """The domains of a check with an object's ancestry, and those of the nested domains it names.

    With no object, one of the named must lie in the others. ``is_whole`` says that the caller
    has listed every ancestor, so that none is left unread.
    """
    resource, id = plain or ("", "")
    candidates = [own] if own else named or [Ancestry({})]
    inner = next((one for one in candidates if all(one.may_be_in(n.thing) for n in named)), None)
    if inner is None:
        return Domains(resource, id, candidates[0].way, refusal="outside_domain")
    way, unread, doubtful = inner
    for other in named:
        if other.thing not in way:
            above = {one: below or inner.thing for one, below in other.way.items()}
            way = {**way, **{one: below for one, below in above.items() if one not in way}}
            unread, doubtful = unread | other.unread, doubtful | other.doubtful
    return Domains(resource, id, way, doubtful if is_whole else unread | doubtful)


def as_listed(
    plain: Domain | None, own: str | None, listed: Sequence[str], above: Collection[str]
) -> Domains:
    """``located`` where there is no model, so the list is the thing's whole ancestry.

    ``own`` is the object, if the check has one, and ``above`` the resources that can contain it.
    """
    resource, id = plain or ("", "")
    if own is None:
        return Domains(resource, id, dict.fromkeys(listed))
    way: dict[str, str | None] = {own: None}
    for one in listed:
        if one != own:
            if one.partition(":")[0] not in above:
                return Domains(resource, id, way, refusal="outside_domain")
            way[one] = own
    return Domains(resource, id, way)
