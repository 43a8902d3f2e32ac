"""The outbox: what was sent, what is failing and why."""

from flask import Blueprint, redirect, url_for
from werkzeug import Response

from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.features.notifications.channel import explain
from rbac_admin.features.notifications.feature import install
from rbac_admin.features.notifications.notices import Kind
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit.names import holder
from rbac_admin.support.i18n import N_, _, language, ngettext

blueprint = Blueprint("notifications", __name__, url_prefix="/notifications")

_TEST = Kind(
    "test",
    N_("A test notice"),
    N_("%(user)s sent this to see that notices arrive."),
    holders=("user",),
)


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    dispatcher = install(current())
    page = kit.fetch_page(dispatcher.outbox.listed)
    notices = {row.id: row.notice() for row in page}
    people = {user for notice in notices.values() for user in notice.people()}
    kit.load_users([*people, *(row.recipient for row in page if row.channel == "email")])
    names = {user: holder(f"user:{user}").label for user in people}
    return kit.render(
        "rbac/notifications/index.html",
        page=page,
        subjects={
            id: notice.words(language.get(), names, kit.zone()).subject
            for id, notice in notices.items()
        },
        channels=list(dispatcher.channels),
        failing=dispatcher.outbox.failing(),
        has_links=bool(dispatcher.public_root),
        explain=explain,
    )


@blueprint.post("/test")
@require(UPDATE_RBAC)
def test() -> Response:
    dispatcher, user = install(current()), kit.actor()
    with current().database.transaction() as connection:
        dispatcher.queue(connection, [_TEST.to([user], "/notifications", user=f"user:{user}")])
    dispatcher.wake()
    return _back(_("A test notice is on its way. Reload this page to see how it went."))


@blueprint.post("/retry")
@require(UPDATE_RBAC)
def retry() -> Response:
    dispatcher = install(current())
    n = dispatcher.outbox.retry()
    dispatcher.wake()
    return _back(ngettext("%(num)s notice is tried again.", "%(num)s notices are tried again.", n))


@blueprint.post("/dismiss")
@require(UPDATE_RBAC)
def dismiss() -> Response:
    n = install(current()).outbox.dismiss()
    return _back(ngettext("%(num)s notice was dismissed.", "%(num)s notices were dismissed.", n))


def _back(message: str) -> Response:
    kit.flash(message)
    return redirect(url_for(".index"), 303)
