"""The matrix: permissions down, roles across, and edits that are saved together."""

from collections.abc import Callable
from typing import Any

from flask import Blueprint, abort, request, session
from werkzeug import Response

from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.guards.decorators import require, viewer_can
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.matrix import edits
from rbac_admin.pages.matrix.grid import Grid, View
from rbac_admin.pages.shared import catalogue
from rbac_admin.support.i18n import _, ngettext

blueprint = Blueprint("matrix", __name__, url_prefix="/matrix")

# Tells the next page that the browser may forget the edits that it was keeping.
_SAVED = "_rbac_matrix_saved"


class SaveForm(kit.Form):
    reason = kit.ReasonField()


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    return shown(_page)


@blueprint.post("")
@require(READ_RBAC, UPDATE_RBAC)
def save() -> Response:
    return saved(_page)


def _page(**values: Any) -> Response:
    return render("rbac/matrix/index.html", None, editable=viewer_can(UPDATE_RBAC), **values)


def shown(page: Callable[..., Response]) -> Response:
    return page(form=SaveForm(), pending=[] if session.pop(_SAVED, False) else None)


def saved(page: Callable[..., Response], view: View | None = None) -> Response:
    state, form = current().snapshot(), SaveForm()
    posted = edits.posted(request.form)
    # A conflict would tell what another tenant's cell holds.
    if view and any(state.policy.tenant_of(f"role:{edit.role}") != view.tenant for edit in posted):
        abort(404)
    pending, conflicts = edits.checked(state, posted)
    if conflicts:
        form.refuse(
            ngettext(
                "Nothing was saved: someone else changed %(num)s of these cells meanwhile. "
                "Your other edits are kept.",
                "Nothing was saved: someone else changed %(num)s of these cells meanwhile. "
                "Your other edits are kept.",
                len(conflicts),
            )
        )
    elif form.validate_on_submit():
        count = len(pending)
        title = ngettext("Save %(num)s cell?", "Save %(num)s cells?", count)
        if answer := kit.save(
            lambda change: edits.apply(change, state, pending),
            form=form,
            done=ngettext("%(num)s cell was saved.", "%(num)s cells were saved.", count),
            confirm=kit.Confirm(title, _("Save changes")),
        ):
            if answer.location:
                session[_SAVED] = True
            return answer
    return page(form=form, pending=pending, conflicts=conflicts)


def render(
    template: str,
    view: View | None,
    pending: list[edits.Edit] | None,
    conflicts: list[edits.Conflict] | None = None,
    **values: Any,
) -> Response:
    """``pending`` takes the place of the edits that the browser keeps; None leaves them."""
    return kit.render(
        template,
        grid=Grid(current().snapshot(), pending or [], conflicts or [], view),
        pending=pending,
        conflicts=conflicts,
        kinds=catalogue.kinds(),
        encode=edits.encode,
        most_edits=edits.MOST,
        **values,
    )
