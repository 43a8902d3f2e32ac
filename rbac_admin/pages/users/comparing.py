"""Two people side by side, and giving one of them the other's roles."""

from flask import request
from msgspec.structs import replace
from werkzeug import Response

from rbac_admin.changes.draft import Draft
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.subject import Subject
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import stale_edits
from rbac_admin.pages.shared import forms
from rbac_admin.pages.shared.compared_keys import compared_keys
from rbac_admin.pages.users.base import asked_for, blueprint, find_user, name_of
from rbac_admin.queries.comparison import roles_lacking
from rbac_admin.queries.user_access import HeldRole, roles_of
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _

_ROLES_A_PAGE = 10


@blueprint.get("/compare")
@require(READ_RBAC)
def compare() -> Response:
    """The users of the arguments ``id`` and ``with``. Until both are found, it asks for them."""
    found = [find_user(kit.chosen(name, "user")) for name in ("id", "with")]
    users = [one[0] if one else None for one in found]
    kit.load_users([user.id for user in users if user])
    names = [name_of(user) if user else None for user in users]
    if not all(users):
        return kit.render("rbac/users/compare.html", users=users, names=names, keys=None)
    state = current().snapshot()
    first, second = (state.subject(user.id) for user in users if user)
    if names[0] == names[1]:
        names = [f"{names[0]} ({subject.id})" for subject in (first, second)]
    return kit.render(
        "rbac/users/compare.html",
        users=users,
        names=names,
        policy=state.policy,
        keys=compared_keys(state, first, second),
        roles=kit.paginate(_roles(state, first, second), _ROLES_A_PAGE, "roles_page"),
        lacking=[roles_lacking(state, first, second), roles_lacking(state, second, first)],
    )


def _roles(state: PolicyState, *pair: Subject) -> list[tuple[str, list[list[HeldRole]]]]:
    """Each role with the ways in which each person has it. Those that only one has come first."""
    ways: dict[str, list[list[HeldRole]]] = {}
    for side, subject in enumerate(pair):
        for held in roles_of(state, subject):
            ways.setdefault(held.assignment.role, [[], []])[side].append(held)
    return sorted(ways.items(), key=lambda row: (all(row[1]), not row[1][0], row[0].casefold()))


@blueprint.post("/copy-roles")
@require(READ_RBAC, UPDATE_RBAC)
def copy_roles() -> Response:
    """Give the user ``id`` those roles of the user ``from`` that were ticked, as they were seen."""
    taker, _holdings = asked_for()
    model, _holdings = kit.found(find_user(request.args.get("from", "")))
    ticked = request.form.getlist("assignment")
    names = {"name": name_of(taker), "other": name_of(model)}

    def step(draft: Draft) -> None:
        draft.needs.add(UPDATE_RBAC)
        if not ticked:
            raise InvalidChange(_("Tick at least one role."))
        forms.refuse_strangers(draft, [taker.id], "")
        state = draft.base
        offers = roles_lacking(state, state.subject(taker.id), state.subject(model.id))
        offered = {stale_edits.token(one.held.assignment): one.held.assignment for one in offers}
        if not offered.keys() >= set(ticked):
            message = _("Nothing was saved: their roles changed meanwhile. Choose again.")
            raise InvalidChange(message)
        for token in ticked:
            draft.put(replace(offered[token], holder=taker.target))

    return kit.save(
        lambda change: change.edit(step),
        done=_("%(name)s was given the chosen roles of %(other)s.", **names),
        confirm=kit.Confirm(_("Give %(name)s these roles of %(other)s?", **names), _("Give roles")),
    )
