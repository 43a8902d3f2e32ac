"""The matrix as rows: every permission and role that pass the page's filters, not one page."""

from collections.abc import Iterator, Sequence

from rbac_admin.engine.keysets import KeySpace
from rbac_admin.pages.matrix import axes
from rbac_admin.queries.role_access import keys_of_roles
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _


def matrix(state: PolicyState) -> Iterator[Sequence[str]]:
    roles = axes.roles_across(state.policy)
    keys = axes.keys_down(state, roles)
    space = KeySpace(keys)
    columns = keys_of_roles(state, space, roles)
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
