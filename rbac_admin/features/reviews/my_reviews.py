"""The pages of a reviewer's own items. They need no administrative permission."""

from flask import Blueprint, redirect, request
from werkzeug import Response

from rbac_admin.features.reviews import deciding, item_rows, lists
from rbac_admin.features.reviews.records import Item
from rbac_admin.features.reviews.rights import could_review
from rbac_admin.guards.decorators import signed_in
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit.forms import MAX_REASON
from rbac_admin.pages.kit.names import holder
from rbac_admin.support.errors import ConflictError, EscalationError, InvalidChange, LockoutError
from rbac_admin.support.i18n import _, ngettext

blueprint = Blueprint("my_reviews", __name__, url_prefix="/my-reviews")


@blueprint.get("")
@signed_in
def index() -> Response:
    viewer = kit.actor()
    state = "decided" if kit.argument("state") == "decided" else "waiting"
    # A former reviewer is shown nobody's access.
    reviewer = viewer if could_review(current().snapshot(), viewer) else None
    return kit.render(
        "rbac/reviews/mine.html",
        state=state,
        waiting=lists.waiting_for(current().snapshot(), viewer),
        **item_rows.page(None, reviewer, state),
    )


@blueprint.post("/decide")
@signed_in
def decide() -> Response:
    """A row's button sends ``keep`` or ``remove``; the bar's sends ``decision`` and ``items``."""
    form = request.form
    decision = next((name for name in ("keep", "remove") if name in form), None)
    ids = form.getlist(decision or "items", type=int)
    reason = form.get("reason", "").strip()
    if not ids:
        kit.flash(_("Select at least one item."), "warning")
    elif len(reason) > MAX_REASON:
        kit.flash(_("A reason has at most %(n)s characters.", n=MAX_REASON), "danger")
    else:
        verdict = decision or form.get("decision", "")
        try:
            _report(deciding.decide(current(), ids, kit.actor(), verdict, reason, door="page"))
        except (InvalidChange, EscalationError, LockoutError, ConflictError) as refusal:
            kit.flash(str(refusal), "danger")
    return redirect(kit.here(), 303)


def _report(items: list[Item]) -> None:
    decisions = [item.decision for item in items]
    if kept := decisions.count("keep"):
        kit.flash(ngettext("%(num)s item was kept.", "%(num)s items were kept.", kept))
    if removed := decisions.count("remove"):
        kit.flash(ngettext("%(num)s item was removed.", "%(num)s items were removed.", removed))
    if referred := decisions.count(None):
        message = ngettext(
            "%(num)s removal would give someone access, so it went to an administrator.",
            "%(num)s removals would give someone access, so they went to an administrator.",
            referred,
        )
        kit.flash(message, "warning")
    if left := [item for item in items if item.remains]:
        item, way = left[0], left[0].remains[0]
        message = _(
            "Access remains: %(who)s still has %(access)s through %(other)s, given to %(holder)s.",
            who=holder(f"user:{way.users[0]}").label,
            access=way.role if item.department else item.name,
            other=way.role or way.pattern,
            holder=holder(way.holder).label,
        )
        more = _("And %(n)s more.", n=len(left) - 1) if left[1:] else ""
        kit.flash(f"{message} {more}".strip(), "warning")
