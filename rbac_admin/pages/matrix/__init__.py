"""The matrix: permissions down, roles across, and edits that are saved together."""

from flask import Blueprint, request, session
from werkzeug import Response

from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.matrix import edits
from rbac_admin.pages.matrix.grid import Grid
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
    return _page(SaveForm(), [] if session.pop(_SAVED, False) else None)


@blueprint.post("")
@require(READ_RBAC, UPDATE_RBAC)
def save() -> Response:
    state, form = current().snapshot(), SaveForm()
    pending, conflicts = edits.checked(state, edits.posted(request.form))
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
    return _page(form, pending, conflicts)


def _page(
    form: SaveForm,
    pending: list[edits.Edit] | None,
    conflicts: list[edits.Conflict] | None = None,
) -> Response:
    """``pending`` takes the place of the edits that the browser keeps; None leaves them."""
    state = current().snapshot()
    return kit.render(
        "rbac/matrix/index.html",
        grid=Grid(state, pending or [], conflicts or []),
        form=form,
        pending=pending,
        conflicts=conflicts,
        kinds=catalogue.kinds(),
        encode=edits.encode,
        most_edits=edits.MOST,
    )
