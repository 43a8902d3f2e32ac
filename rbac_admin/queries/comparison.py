"""Two people, or two roles, side by side: the keys that part them, and the roles that one lacks."""

from itertools import islice
from typing import NamedTuple

from msgspec.structs import replace

from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.formula import is_possible
from rbac_admin.engine.keysets import KeyResolver, KeySpace
from rbac_admin.engine.records import Assignment, in_force
from rbac_admin.engine.subject import Subject
from rbac_admin.queries.user_access import HeldRole, roles_of
from rbac_admin.store.state import PolicyState

# Keys that both have within limits are compared one by one. Any beyond these count as different.
MAX_COMPARED = 500
# Stands for either person, so that "their own orders" is the same limit for both.
_THEMSELVES = "\0"


class AccessComparison(NamedTuple):
    """Each key that either has, if only in some domain or for some objects."""

    only_first: list[str]
    only_second: list[str]
    # Both have these, within different limits.
    unequal: list[str]
    same: list[str]


class Offer(NamedTuple):
    """A role of one person that another lacks."""

    held: HeldRole
    # Whether the other has this very assignment, switched off.
    paused: bool


def compare(state: PolicyState, first: Subject, second: Subject) -> AccessComparison:
    """By what each may do now. When that ends, and where it comes from, make no difference."""
    space = KeySpace(state.policy.permissions)
    at_most = KeyResolver(state.policy, space, state.now(), "at_most")
    at_least = KeyResolver(state.policy, space, state.now(), "at_least")
    firsts, seconds = at_most.allowed(first), at_most.allowed(second)
    both, same = firsts & seconds, at_least.allowed(first) & at_least.allowed(second)
    pair = [
        replace(one, id=_THEMSELVES, email=one.email and _THEMSELVES) for one in (first, second)
    ]
    limited = islice(space.keys(both & ~same), MAX_COMPARED)
    same |= space.mask(key for key in limited if _is_same(state, pair, key))
    masks = firsts & ~both, seconds & ~both, both & ~same, same
    return AccessComparison(*(list(space.keys(mask)) for mask in masks))


def _is_same(state: PolicyState, pair: list[Subject], key: str) -> bool:
    one, other = (state.question(subject, key, ANY, ANY).truth() for subject in pair)
    return one == other or not (is_possible(one & ~other) or is_possible(other & ~one))


def roles_lacking(state: PolicyState, taker: Subject, model: Subject) -> list[Offer]:
    """The model's roles in force that the taker does not have as widely and for as long.

    Each role comes once with the same limits, the model's own assignment before a department's.
    """
    now = state.now()
    has: dict[tuple[str, str | None, str | None], list[Assignment]] = {}
    for one in taker.assignments(state.policy):
        if in_force(one, now):
            has.setdefault((one.role, one.domain, one.objects), []).append(one)
    paused = {(a.role, a.domain, a.objects) for a in taker.own_assignments if not a.active}

    def is_covered(wanted: Assignment) -> bool:
        return any(
            one.expires is None or (wanted.expires is not None and one.expires >= wanted.expires)
            for domain in {None, wanted.domain}
            for objects in {None, wanted.objects}
            for one in has.get((wanted.role, domain, objects), ())
        )

    offers: dict[object, Offer] = {}
    for held in roles_of(state, model):
        given = held.assignment
        if in_force(given, now) and not is_covered(given):
            what = given.role, given.domain, given.objects
            offers.setdefault(what, Offer(held, what in paused))
    return list(offers.values())
