"""The tree: each role with the roles that it inherits beneath it."""

from dataclasses import dataclass, field

from werkzeug import Response

from rbac_admin.engine.keys import ANONYMOUS, READ_RBAC, SIGNED_IN
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Role
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.roles.base import blueprint, permission_counts
from rbac_admin.pages.shared.catalogue import role_text
from rbac_admin.queries.holders import Reach

_PAGE_SIZE = 30
# A small tree is drawn open, level by level, until it has this many rows or levels.
_OPEN_ROWS = 40
_OPEN_LEVELS = 6


@dataclass
class Node:
    role: Role
    # The role that it is drawn beneath.
    heir: str | None
    inherits: tuple[str, ...]
    heirs: tuple[str, ...]
    level: int = 1
    children: list["Node"] = field(default_factory=list)
    people: int = 0
    everyone: bool = False
    visitors: bool = False
    permissions: int = 0


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    policy = current().snapshot().policy
    # A branch has the address of the page itself, so that its forms lead back to that page.
    if (under := kit.argument("under")) and kit.is_fragment():
        return _branch(policy, kit.found(policy.roles.get(under)))
    query = kit.argument("q").strip()
    roles = sorted(policy.roles.values(), key=lambda role: role.name.casefold())
    if query:
        roles = kit.matching(roles, query, role_text)
    else:
        roles = [role for role in roles if role.name not in policy.heirs]
    page = kit.paginate(roles, _PAGE_SIZE)
    nodes = [_node(policy, role.name) for role in page]
    _count(nodes if query else _opened(policy, nodes))
    return kit.render("rbac/roles/index.html", nodes=page.holding(nodes), total=len(policy.roles))


def _branch(policy: Policy, role: Role) -> Response:
    inherited = policy.inherits.get(role.name, ())
    nodes = [_node(policy, name, role.name) for name in inherited[:_PAGE_SIZE]]
    _count(nodes)
    more = len(inherited) - len(nodes)
    return kit.render("rbac/roles/branch.html", nodes=nodes, role=role, more=more)


def _node(policy: Policy, name: str, heir: str | None = None, level: int = 1) -> Node:
    inherits, heirs = policy.inherits.get(name, ()), policy.heirs.get(name, ())
    return Node(policy.roles[name], heir, inherits, heirs, level)


def _opened(policy: Policy, tops: list[Node]) -> list[Node]:
    """Open what fits, each role once. Gives every node that is then on show."""
    shown, opened = list(tops), set()
    for node in shown:
        name = node.role.name
        fits = len(shown) + len(node.inherits) <= _OPEN_ROWS and node.level < _OPEN_LEVELS
        if fits and name not in opened:
            opened.add(name)
            node.children = [_node(policy, other, name, node.level + 1) for other in node.inherits]
            shown += node.children
    return shown


def _count(nodes: list[Node]) -> None:
    state = current().snapshot()
    names = [node.role.name for node in nodes]
    reach = Reach(state)
    reach.preload(names)
    for node, count in zip(nodes, permission_counts(state, names), strict=True):
        reached = reach.holders_reached([node.role.target])
        node.permissions = count
        node.everyone, node.visitors = SIGNED_IN in reached, ANONYMOUS in reached
    counted = [node for node in nodes if not node.everyone]
    people = reach.people_of_each([[node.role.target] for node in counted])
    for node, holding in zip(counted, people, strict=True):
        node.people = len(holding)
