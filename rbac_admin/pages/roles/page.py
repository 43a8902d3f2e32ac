"""One role: its permissions, rules, holders, owners, links, history and settings, a tab each."""

from collections.abc import Callable
from typing import Any, NamedTuple

from werkzeug import Response

from rbac_admin.engine.graphs import reachable
from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.engine.keysets import KeyResolver, KeySpace
from rbac_admin.engine.records import Role, Rule
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit, rules
from rbac_admin.pages.roles import diagram, holders, owners
from rbac_admin.pages.roles.base import InheritForm, RoleForm, UseGroupForm, asked_role, blueprint
from rbac_admin.pages.shared.catalogue import by_resource, permission_text
from rbac_admin.pages.shared.record_forms import Editor, history_of
from rbac_admin.queries.audit import AuditFilter, find_entries
from rbac_admin.queries.role_access import Origin, Origins

_LINKS_A_PAGE = 20


class Row(NamedTuple):
    key: str
    origin: Origin | None
    limited: list[Rule]


@blueprint.get("/show")
@require(READ_RBAC)
def show() -> Response:
    tab = kit.argument("tab")
    return render_tab(asked_role(), tab if tab in _TABS else "permissions")


def render_tab(role: Role, tab: str, **forms: kit.Form) -> Response:
    """``forms`` take the place of the tab's blank ones."""
    policy = current().snapshot().policy
    behind = reachable([role.name], policy.inherits) if role.name in policy.superuser_roles else []
    with current().database.reading() as connection:
        newest = find_entries(connection, AuditFilter(target=role.target), limit=1)
    return kit.render(
        f"rbac/roles/{tab}.html",
        role=role,
        tab=tab,
        is_delegated=tab == "owners" or owners.is_delegated(role),
        superuser_through=next(
            (r for r in behind if policy.roles[r].superuser and policy.roles[r].enabled), None
        ),
        last_change=next(iter(newest), None),
        **{**_TABS[tab](role), **forms},
    )


def _permissions(role: Role) -> dict[str, Any]:
    state = current().snapshot()
    policy, origins = state.policy, Origins(state)
    space = KeySpace(policy.permissions)
    # In these two modes between them, every limited allow and every limited deny counts.
    allowing = KeyResolver(policy, space, state.now(), "at_most")
    denying = KeyResolver(policy, space, state.now(), "at_least")
    own = allowing.holder_verdict(role.target)[0] | denying.holder_verdict(role.target)[1]
    grouped = allowing.own_verdict(role.name)[0] & ~own
    inherited: Any = 0
    for other in policy.inherits.get(role.name, ()):
        inherited |= allowing.role_verdict(other)[0] | denying.role_verdict(other)[1]
    masks: dict[str, Any] = {"own": own, "group": grouped, "inherited": inherited & ~own & ~grouped}
    everything = own | grouped | inherited
    keys = kit.matching(
        space.keys(masks.get(kit.argument("source"), everything)),
        kit.argument("q"),
        lambda key: permission_text(policy.permissions[key]),
    )
    page = kit.paginate(by_resource(keys))
    rows = [Row(key, origins.of(role.name, key), origins.limited(role.name, key)) for key in page]
    return {"rows": page.holding(rows), "has_any": bool(everything)}


def _links(role: Role) -> dict[str, Any]:
    policy = current().snapshot().policy
    lists = {"inherits": policy.inherits, "groups": policy.groups_of, "heirs": policy.heirs}
    return {
        "policy": policy,
        "diagram": diagram.around(policy, role.name),
        "inherited_form": InheritForm(formdata=None),
        "group_form": UseGroupForm(formdata=None),
        **{
            name: kit.paginate(links.get(role.name, ()), _LINKS_A_PAGE, f"{name}_page")
            for name, links in lists.items()
        },
    }


_TABS: dict[str, Callable[[Role], dict[str, Any]]] = {
    "permissions": _permissions,
    "rules": lambda role: {"listing": rules.listing(role.target)},
    "holders": holders.tab,
    "owners": owners.tab,
    "links": _links,
    "history": lambda role: {"changes": history_of(role.target)},
    "settings": lambda role: {"form": Editor(role, RoleForm).form},
}
