"""What the pages of denials and of the shadow share: a list of kept checks, and one explained."""

from functools import partial
from typing import Any

from flask import abort, url_for
from werkzeug import Response

from rbac_admin.engine.domains import Domains
from rbac_admin.engine.explain import Decision
from rbac_admin.engine.keys import key_fault
from rbac_admin.features.denials.journal import Journal, Kept
from rbac_admin.guards.check_record import CheckRecord
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.check import Answer, answer_to
from rbac_admin.pages.kit.paging import PAGE_SIZE
from rbac_admin.store import past
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import InvalidCheck
from rbac_admin.support.i18n import _


def page_of(journal: Journal, user: str, key: str = "", size: int = PAGE_SIZE) -> kit.Page[Kept]:
    page = kit.fetch_page(partial(journal.listed, user, key), size, "checks_page")
    kit.load_users(id for kept in page for id in _people(kept.check))
    return page


def _people(check: CheckRecord) -> tuple[str | None, ...]:
    return check.user, check.real_user, check.caller


def explained(journal: Journal, **values: Any) -> Response:
    """The check that the argument ``reference`` names, as it was answered then and would be now."""
    kept = journal.find(kit.argument("reference"))
    if kept is None:
        abort(404, _("Nothing is kept under this reference. Only recent checks are."))
    check, latest = kept.check, current().snapshot()
    kit.load_users(_people(check))
    then = today = None
    # A request that no permission covers has no key, nor has a route that only needs a sign-in.
    if check.reason != "no_route" and not key_fault(check.permission):
        today = _answer(check, latest)
        if check.revision <= latest.revision:  # Or the database was restored.
            state = past.before_change(latest, check.revision + 1, kept.last_seen)
            then = _answer(check, state, check.place)
    method, _space, path = check.permission.partition(" ")
    again = url_for("rbac.check.index", user=check.user, method=method, path=path)
    return kit.render(
        "rbac/denials/show.html",
        kept=kept,
        then_answer=then,
        today=today,
        again=again if check.reason == "no_route" else None,
        **values,
    )


def _answer(check: CheckRecord, state: PolicyState, place: Domains | None = None) -> Answer | None:
    try:
        answer = answer_to(state, check.user, check.permission, check.domain, check.object, place)
        if check.any_object and not answer.decision:
            return _for_some_object(answer, check, state)
    except InvalidCheck:  # Such as a bare id for a domain, once its system has gone.
        return None
    return answer


def _for_some_object(answer: Answer, check: CheckRecord, state: PolicyState) -> Answer:
    """No one rule decides for all objects, so there is only the answer to show."""
    if not state.can_some_object(check.user, check.permission, check.domain):
        return answer
    message = _("It is allowed on some objects, which is all that this check asks.")
    decision = Decision(True, "granted", message)
    return answer._replace(decision=decision, message=message, depends=False)
