"""The first page: counts, what expires soon, recent changes and things to look at."""

from collections.abc import Callable
from functools import partial
from typing import Any

from flask import Blueprint, redirect, request, url_for
from werkzeug import Response

from rbac_admin.engine.keys import ADMIN_KEYS, READ_RBAC
from rbac_admin.engine.records import Grant, owner_of
from rbac_admin.guards import discovery
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.owners.ownership import owns_anything
from rbac_admin.pages import kit, leftovers
from rbac_admin.pages.kit.paging import PAGE_SIZE
from rbac_admin.pages.shared import history
from rbac_admin.queries.attention import SOON, Attention
from rbac_admin.queries.audit import AuditFilter
from rbac_admin.queries.paging import Found
from rbac_admin.queries.users import count_users

blueprint = Blueprint("overview", __name__)

_SHOWN = 6


@blueprint.before_request
def _send_others_to_their_own_access() -> Response | None:
    """Sign-in ends here for everyone. The guard stays, so that the side bar leaves the page out."""
    user = current().user_id()
    if request.endpoint != "rbac.overview.index" or user is None:
        return None
    allowed, reason = current().snapshot().check(user, READ_RBAC)
    if allowed or reason == "user_disabled":
        return None
    is_owner = owns_anything(current().snapshot(), user)
    return redirect(url_for("rbac.managed.index" if is_owner else "rbac.me.index"))


@blueprint.get("/")
@require(READ_RBAC)
def index() -> Response:
    state = current().snapshot()
    policy, attention = state.policy, Attention(state)
    expiring = _grants(attention.expiring, "", _SHOWN)
    superusers = _grants(attention.superusers, "", _SHOWN)
    ordinary_roles = policy.roles.keys() - policy.superuser_roles
    return kit.render(
        "rbac/overview/index.html",
        policy=policy,
        users=count_users(current().database),
        soon=SOON.days,
        expiring=expiring,
        superusers=superusers,
        ahead=attention.entry_dated_ahead(),
        routes=_unguarded_routes(),
        dropped=leftovers.dropped_keys(),
        missing=_missing_rows("", _SHOWN),
        roles=attention.unheld_roles(),
        permissions=attention.ungiven_permissions(),
        recent=history.recent(AuditFilter(), size=_SHOWN),
        steps={
            "permissions": bool(policy.permissions.keys() - set(ADMIN_KEYS)),
            "roles": bool(ordinary_roles),
            "given": attention.gives_anything(),
        },
    )


@blueprint.get("/attention")
@require(READ_RBAC)
def listed() -> Response:
    """The whole of one of the overview's lists."""
    attention, about = Attention(current().snapshot()), kit.argument("about")
    query = kit.argument("q")
    lists: dict[str, Callable[[], kit.Page[Any]]] = {
        "expiring": lambda: _grants(attention.expiring, query),
        "superusers": lambda: _grants(attention.superusers, query),
        "routes": lambda: kit.paginate(
            kit.matching(_unguarded_routes(), query, lambda r: f"{r.rule} {r.endpoint}")
        ),
        "dropped": lambda: kit.paginate(kit.matching(leftovers.dropped_keys(), query)),
        "missing": lambda: _missing_rows(query),
        "roles": lambda: kit.paginate(kit.matching(attention.unheld_roles(), query)),
        "permissions": lambda: kit.paginate(kit.matching(attention.ungiven_permissions(), query)),
    }
    items = kit.found(lists.get(about))()
    return kit.render("rbac/overview/listed.html", about=about, items=items, soon=SOON.days)


def _grants(
    find: Callable[[str, int, int], Found[Grant]], query: str, size: int = PAGE_SIZE
) -> kit.Page[Grant]:
    page = kit.fetch_page(partial(find, query), size)
    kit.load_users(map(owner_of, page))
    return page


def _missing_rows(query: str, size: int = PAGE_SIZE) -> kit.Page[Any]:
    found = leftovers.naming_missing_rows()
    found = kit.matching(found, query, lambda one: f"{one[0].target} {one[0].related} {one[1]}")
    page = kit.paginate(found, size)
    kit.load_users(owner_of(record) for record, _things in page)
    return page


def _unguarded_routes() -> list[discovery.GuardedRoute]:
    routes = discovery.routes(current().app, with_ours=False)
    return [route for route in routes if route.unguarded]
