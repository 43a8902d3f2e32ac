"""Clean-up: unused grants, long-lapsed ones and suggested roles, each with its fix."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import msgspec
from flask import Blueprint, abort, redirect, request, url_for
from werkzeug import Response
from wtforms.validators import DataRequired

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import CREATE_RBAC, READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import Grant, owner_of
from rbac_admin.features.cleanup.feature import use_log
from rbac_admin.features.cleanup.removal import lapsed_grants, remove_grants
from rbac_admin.features.cleanup.searches import (
    RolesFound,
    UnusedFound,
    latest,
    look_for_roles,
    look_for_unused,
    result_of,
)
from rbac_admin.features.cleanup.unused import UnusedGrant, as_record, unused_grants
from rbac_admin.features.cleanup.window import DEFAULT_DAYS, MAX_DAYS, Window
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import names, posted_json
from rbac_admin.store import jobs
from rbac_admin.support.errors import ConflictError
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("cleanup", __name__, url_prefix="/cleanup")

R = TypeVar("R", UnusedFound, RolesFound)

_WINDOWS = (30, 90, 180, 365)
_ROLES_A_PAGE = 10
_PEOPLE_SHOWN = 12
_LARGEST_MINIMUM = 10**6


class RoleForm(kit.Form):
    name = kit.TextField(N_("Name of the new role"), [DataRequired()])


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    tabs: dict[str, Callable[[], Response]] = {"": _unused, "lapsed": _lapsed, "roles": _roles}
    return kit.found(tabs.get(kit.argument("tab")))()


def _render(tab: str, **values: Any) -> Response:
    return kit.render(f"rbac/cleanup/{tab}.html", tab=tab, token=_token, **values)


def _unused() -> Response:
    job, found = latest(current().database, UnusedFound)
    days = _number(kit.argument("days"), found.days if found else DEFAULT_DAYS, MAX_DAYS)
    window = Window(current().snapshot(), use_log(), days)
    if found and (found.days != days or not window.is_full):
        found = None
    found = found and found.left_in(window.state)
    page = kit.paginate(_searched(found.grants) if found else [])
    rows = page.holding((as_record(one), one.redundant) for one in page)
    kit.load_users(owner_of(grant) for grant, _redundant in rows)
    return _render(
        "unused",
        window=window,
        windows=sorted({*_WINDOWS, days}),
        job=job,
        found=found,
        rows=rows,
    )


def _searched(grants: list[UnusedGrant]) -> list[UnusedGrant]:
    if not (query := kit.argument("q")):
        return grants
    kit.load_users(owner_of(as_record(one)) for one in grants)
    labels = {holder: names.holder(holder).label for holder in {one.holder for one in grants}}
    return kit.matching(
        grants, query, lambda one: f"{one.holder} {labels[one.holder]} {one.role or one.pattern}"
    )


def _lapsed() -> Response:
    days = _number(kit.argument("days"), DEFAULT_DAYS, MAX_DAYS)
    page = kit.fetch_page(partial(lapsed_grants, current().snapshot(), days, kit.argument("q")))
    kit.load_users(map(owner_of, page))
    rows = page.holding((grant, False) for grant in page)
    return _render("lapsed", days=days, windows=sorted({*_WINDOWS, days}), rows=rows)


def _roles(sent: RoleForm | None = None) -> Response:
    job, found = latest(current().database, RolesFound)
    page = kit.paginate(list(enumerate(found.roles if found else [], 1)), _ROLES_A_PAGE)
    kit.load_users(user for _number, one in page for user in one.users[:_PEOPLE_SHOWN])
    forms = {number: _role_form(number) for number, _one in page}
    if sent is not None:
        forms = {n: sent if form.form_id == sent.form_id else form for n, form in forms.items()}
    return _render(
        "roles", job=job, found=found, roles=page, forms=forms, form=sent, shown=_PEOPLE_SHOWN
    )


def _role_form(number: int) -> RoleForm:
    return RoleForm(form_id=f"suggestion-{number}")


@blueprint.post("/search")
@require(READ_RBAC)
def search() -> Response:
    """Start a job. It changes nothing in the policy."""
    installation, sent = current(), request.form
    try:
        if sent.get("tab") == "roles":
            people = _number(sent.get("min_people"), 3, _LARGEST_MINIMUM)
            permissions = _number(sent.get("min_permissions"), 2, _LARGEST_MINIMUM)
            look_for_roles(installation.store, people, permissions, kit.actor())
        else:
            days = _number(sent.get("days"), DEFAULT_DAYS, MAX_DAYS)
            look_for_unused(installation.store, use_log(), days, kit.actor())
    except jobs.AlreadyRunning as error:
        kit.flash(str(error), "warning")
    return redirect(kit.here(), 303)


@blueprint.post("/remove")
@require(READ_RBAC, UPDATE_RBAC)
def remove() -> Response:
    """Remove the ticked grants, or with ``all`` every match of the search. Each is rechecked."""
    installation, everything = current(), "all" in request.form
    days = _number(request.form.get("days"), DEFAULT_DAYS, MAX_DAYS)
    is_lapsed = request.form.get("tab") == "lapsed"
    wanted = {
        posted_json.decode(token, tuple[str | None, ...]) for token in request.form.getlist("grant")
    }
    if everything and not is_lapsed:
        found = _shown(UnusedFound).left_in(installation.snapshot())
        wanted = {as_record(one).identity for one in _searched(found.grants)}
    if not (wanted or everything):
        kit.flash(_("Tick the grants to remove."), "warning")
        return redirect(kit.here(), 303)

    def fill(change: Transaction) -> None:
        if is_lapsed:
            listed = lapsed_grants(change.base, days, kit.argument("q") if everything else "").rows
        else:
            listed = list(map(as_record, unused_grants(Window(change.base, use_log(), days))))
        chosen = listed if everything and is_lapsed else [g for g in listed if g.identity in wanted]
        if not everything and len(chosen) < len(wanted):
            raise ConflictError(
                _("Some of these were used or changed since the list was made. Look again.")
            )
        remove_grants(change, chosen)

    def back(_change: Transaction) -> str:
        if not is_lapsed:
            with suppress(jobs.AlreadyRunning):
                look_for_unused(installation.store, use_log(), days, kit.actor())
        return kit.here()

    text = (
        _("They have expired, so nobody loses anything.")
        if is_lapsed
        else _("Nobody loses a permission that they were recorded using.")
    )
    if everything and not is_lapsed:
        text += " " + _("Any grant that has become needed since the search stays.")
    return kit.save(
        fill,
        done=_("The grants were removed."),
        to=back,
        confirm=kit.Confirm(_("Remove these grants?"), _("Remove"), text, danger=True),
    )


@blueprint.post("/roles")
@require(READ_RBAC, CREATE_RBAC, UPDATE_RBAC)
def new() -> Response:
    """Make a role of one suggestion."""
    found, number = _shown(RolesFound), request.form.get("number", 0, type=int)
    if not 0 < number <= len(found.roles):
        posted_json.out_of_date()
    form = _role_form(number)

    def back(_change: Transaction) -> str:
        with suppress(jobs.AlreadyRunning):
            look_for_roles(current().store, found.min_people, found.min_permissions, kit.actor())
        return url_for(".index", tab="roles")

    if form.validate_on_submit() and (
        saved := kit.save(
            lambda change: found.roles[number - 1].accept(change, form.name.data),
            form=form,
            field="name",
            done=_("The role was created, and has replaced the overrides."),
            to=back,
            confirm=kit.Confirm(
                _("Replace these overrides with the role %(name)s?", name=form.name.data),
                _("Create the role"),
            ),
        )
    ):
        return saved
    if latest(current().database, RolesFound)[1] != found:
        # The card that the errors belong to is no longer on the page.
        posted_json.out_of_date()
    return _roles(form)


def _shown(kind: type[R]) -> R:
    """The search result that the viewer was shown, even if a newer one exists."""
    found = result_of(jobs.find(current().database, request.form.get("job", "")), kind)
    return found or posted_json.out_of_date()


def _token(grant: Grant) -> str:
    return msgspec.json.encode(grant.identity).decode()


def _number(text: str | None, default: int, most: int) -> int:
    if not text:
        return default
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= most):
        abort(400, _("Give a whole number from 1 to %(most)s.", most=most))
    return int(text)
