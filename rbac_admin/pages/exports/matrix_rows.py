"""The matrix as rows: every permission and role that pass the page's filters, not one page."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from rbac_admin.engine.keysets import KeyResolver, KeySpace, Mode
from rbac_admin.engine.records import Role
from rbac_admin.i18n import _
from rbac_admin.pages.matrix import axes
from rbac_admin.store.state import PolicyState


class _Column(NamedTuple):
    """Sets of keys, as masks."""

    allowed: int
    denied: int
    # Allowed in some domains or for some objects, and not in others.
    limited: int


def matrix(state: PolicyState) -> Iterator[Sequence[str]]:
    roles = axes.roles_across(state.policy)
    keys = axes.keys_down(state, roles)
    space = KeySpace(keys)
    columns = _columns(state, space, roles)
    # Only the cells that say something are kept: most of a large matrix is empty.
    filled: dict[str, list[tuple[int, str]]] = {key: [] for key in keys}
    words = _("allow"), _("deny"), _("some domains or objects")
    for position, column in enumerate(columns):
        for mask, word in zip(column, words, strict=True):
            cell = (position, word)
            for key in space.keys(mask) if mask else ():
                filled[key].append(cell)
    headings = [r.name if r.enabled else _("%(role)s (disabled)", role=r.name) for r in roles]
    yield _("Permission"), _("Description"), *headings
    for key, cells in filled.items():
        row = [""] * len(roles)
        for position, word in cells:
            row[position] = word
        yield key, state.policy.permissions[key].description, *row


def _columns(state: PolicyState, space: KeySpace, roles: list[Role]) -> list[_Column]:
    modes: tuple[Mode, ...] = ("at_most", "at_least")
    resolvers = [KeyResolver(state.policy, space, state.now(), mode) for mode in modes]
    columns = []
    for role in roles:
        verdicts: list[Any] = [resolver.role_verdict(role.name) for resolver in resolvers]
        at_most, at_least = (allows & ~denies for allows, denies in verdicts)
        if role.name in state.policy.superuser_roles:
            at_most = at_least = space.everything
        columns.append(_Column(at_least, verdicts[0][1] & ~at_most, at_most & ~at_least))
    return columns
