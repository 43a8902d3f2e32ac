"""The pages of a reviewer's own items. They need no administrative permission."""

from flask import Blueprint, redirect, request
from werkzeug import Response

from rbac_admin.features.reviews import deciding, item_rows, lists
from rbac_admin.features.reviews.records import Item
from rbac_admin.guards.decorators import signed_in
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit.forms import MAX_REASON
from rbac_admin.pages.kit.names import holder
from rbac_admin.support.errors import ConflictError, EscalationError, InvalidChange, LockoutError
from rbac_admin.support.i18n import N_, _, ngettext

blueprint = Blueprint("my_reviews", __name__, url_prefix="/my-reviews")

_NAMED = 5


@blueprint.get("")
@signed_in
def index() -> Response:
    viewer = kit.actor()
    state = "decided" if kit.argument("state") == "decided" else "waiting"
    share = lists.share_of(current().snapshot(), viewer)
    return kit.render(
        "rbac/reviews/mine.html",
        state=state,
        waiting=share.waiting.total() if share else 0,
        **item_rows.page(None, viewer if share else None, state, share.lost if share else ()),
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
    if kept := [item for item in items if item.decision == "keep"]:
        total = ngettext("%(num)s item was kept.", "%(num)s items were kept.", len(kept))
        kit.flash(_naming(kept, N_("Kept %(what)s for %(who)s."), total))
    if gone := [item for item in items if item.decision == "remove"]:
        total = ngettext("%(num)s item was removed.", "%(num)s items were removed.", len(gone))
        kit.flash(_naming(gone, N_("Removed %(what)s from %(who)s."), total))
    if referred := sum(item.decision is None for item in items):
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


def _naming(items: list[Item], sentence: str, total: str) -> str:
    """The total if there are several items, and a sentence on each of the first few."""
    kit.load_users(item.user for item in items[:_NAMED])
    sentences = [total] if items[1:] else []
    for item in items[:_NAMED]:
        what = holder(item.record().related).label
        sentences.append(_(sentence, what=what, who=holder(item.holder).label))
    if more := len(items[_NAMED:]):
        sentences.append(_("And %(n)s more.", n=more))
    return " ".join(sentences)
