"""The audit log: changes, one change and its undo, other events, and the log's proof."""

from datetime import datetime
from operator import attrgetter, itemgetter
from typing import Any

from flask import Blueprint, request, url_for
from werkzeug import Response
from wtforms.validators import Optional

from rbac_admin.changes.undo import reverse
from rbac_admin.engine.keys import (
    ANONYMOUS,
    READ_RBAC,
    SIGNED_IN,
    UPDATE_RBAC,
    is_wildcard,
    split_holder,
)
from rbac_admin.engine.records import Delta, Rule, owner_of
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.shared import history
from rbac_admin.pages.shared.as_of import read_moment
from rbac_admin.queries.audit import AuditFilter, deltas_from, facts_in, undone_by
from rbac_admin.queries.renames import renamings
from rbac_admin.store import audit_log
from rbac_admin.store import events as stored_events
from rbac_admin.store.kinds import KINDS
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("audit", __name__, url_prefix="/audit")

_EVENTS_AT_ONCE = 50


class VerifyForm(kit.Form):
    head = kit.TextField(
        N_("A head that you kept earlier"),
        [Optional()],
        description=N_("Paste one to prove that nothing up to it has been rewritten since."),
    )


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    since, until, problems = _dates()
    wanted = AuditFilter(
        actor=kit.chosen("actor", "user") or None,
        by_system=bool(kit.argument("system")),
        target=_target(),
        kind=kit.argument("kind") or None,
        since=since,
        until=until,
    )
    return kit.render(
        "rbac/audit/index.html",
        found=None if problems else history.recent(wanted, before=history.cursor()),
        problems=problems,
        filtered=wanted != AuditFilter(),
        kinds=sorted(((name, _(kind.label)) for name, kind in KINDS.items()), key=itemgetter(1)),
        download=_download(wanted),
    )


def _dates() -> tuple[datetime | None, datetime | None, list[str]]:
    """The filter's first and last moment, and what is wrong with them."""
    try:
        since = read_moment(kit.argument("since"), start_of_day=True)
        until = read_moment(kit.argument("until"))
    except ValueError as error:
        return None, None, [str(error)]
    backwards = since and until and since > until
    return since, until, [_("The first date is after the last.")] if backwards else []


def _target() -> str | None:
    """The picker gives ``kind:name``. A bare name is taken for what the policy knows it as."""
    text = kit.argument("target").strip()
    kind, name = split_holder(text)
    if not text or text in (SIGNED_IN, ANONYMOUS):
        return text or None
    policy = current().snapshot().policy
    if name and kind in (*KINDS, "leaders") and text not in policy.permissions:
        return text
    for kind in ("role", "group", "scope", "system"):
        if text in getattr(policy, f"{kind}s"):
            return f"{kind}:{text}"
    if name:
        return f"permission:{text}"
    holder = kit.chosen("target", "holder")
    return f"user:{text}" if holder == text else holder


def _download(wanted: AuditFilter) -> str:
    return url_for(
        "rbac.exports.audit",
        actor=wanted.actor,
        system=1 if wanted.by_system else None,
        target=wanted.target,
        kind=wanted.kind,
        since=wanted.since and wanted.since.isoformat(),
        until=wanted.until and wanted.until.isoformat(),
    )


@blueprint.get("/entry")
@require(READ_RBAC)
def show() -> Response:
    latest = current().snapshot().revision
    with current().database.reading() as connection:
        entry = kit.found(
            audit_log.read_entry(connection, request.args.get("revision", 0, type=int))
        )
        facts = facts_in(connection, [entry], AuditFilter()).get(entry.revision, [])
        # One pager serves both lists: the deltas come first.
        page = kit.window(entry.size + len(facts))
        on_page = deltas_from(connection, entry.revision, AuditFilter(), page.offset, page.size)
        undoing = undone_by(connection, [entry]).get(entry.revision)
        renaming = renamings(connection, [entry.revision]).get(entry.revision)
    deltas = [delta for _position, delta in on_page]
    facts = facts[max(page.offset - entry.size, 0) :][: page.size - len(deltas)]
    told = history.Told(entry, deltas, undoing, history.worded({0: facts})[0])
    history.load_names([told])
    return kit.render(
        "rbac/audit/show.html",
        told=told._replace(renaming=renaming) if renaming else told,
        deltas=page.holding(deltas),
        latest=latest,
        check=url_for("rbac.check.index", before=entry.revision, **_question(deltas)),
    )


def _question(deltas: list[Delta]) -> dict[str, Any]:
    """The user and the permission that a change was about, where it names just one."""
    records = [delta.record for delta in deltas]
    keys = {r.pattern for r in records if isinstance(r, Rule) and not is_wildcard(r.pattern)}
    users = set(filter(None, map(owner_of, records)))
    if len(users) != 1:
        return {}  # A permission alone would ask about a visitor.
    return {"user": users.pop(), "permission": keys.pop() if len(keys) == 1 else None}


@blueprint.post("/undo")
@require(READ_RBAC, UPDATE_RBAC)
def undo() -> Response:
    revision = request.form.get("revision", 0, type=int)
    return kit.save(
        lambda change: change.edit(lambda draft: reverse(draft, revision, kit.when)),
        done=_("Change %(n)s was undone.", n=revision),
        to=lambda change: url_for(".show", revision=change.revision or revision),
        confirm=kit.Confirm(
            _("Undo change %(n)s?", n=revision),
            _("Undo the change"),
            _("The log keeps both the change and its undoing. Nothing is saved until you confirm."),
        ),
    )


@blueprint.get("/events")
@require(READ_RBAC)
def events() -> Response:
    since, until, problems = _dates()
    # A failed sign-in is stored under whatever was typed, which may be an email.
    actors = {kit.chosen("actor", "user"), kit.argument("actor").strip()}
    found: list[stored_events.Event] = []
    with current().database.reading() as connection:
        for actor in actors:
            found += stored_events.find_events(
                connection,
                kind=kit.argument("kind"),
                actor=actor,
                since=since,
                until=until,
                before=history.cursor(),
                limit=_EVENTS_AT_ONCE + 1,
            )
    found.sort(key=attrgetter("id"), reverse=True)
    shown = found[:_EVENTS_AT_ONCE]
    kit.load_users(user for event in shown for user in (event.actor, event.real_user))
    return kit.render(
        "rbac/audit/events.html",
        events=shown,
        older=shown[-1].id if found[_EVENTS_AT_ONCE:] else None,
        problems=problems,
        kinds={kind: _(label) for kind, label in stored_events.KINDS.items()},
    )


@blueprint.route("/verify", methods=["GET", "POST"])
@require(READ_RBAC)
def verify() -> Response:
    """Verifying reads the whole log, so it takes a POST, which no link or prefetch can cause."""
    installation, form = current(), VerifyForm()
    result = None
    if form.validate_on_submit():
        result = installation.verify_audit(form.head.data or None)
    return kit.render(
        "rbac/audit/verify.html",
        form=form,
        result=result,
        head=installation.snapshot().head,
        keyed=bool(installation.settings.audit_key),
    )
