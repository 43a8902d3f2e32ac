"""A user's roles and effective permissions, and the toggle that overrides one."""

from datetime import datetime
from typing import NamedTuple

from flask import abort, request
from werkzeug import Response

from rbac_admin.changes import fields
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import Rule, in_force
from rbac_admin.engine.subject import Subject
from rbac_admin.guards.decorators import require
from rbac_admin.owners import ownership
from rbac_admin.pages import assignments, kit, rules
from rbac_admin.pages.kit import picked_names, stale_edits
from rbac_admin.pages.kit.expiry import parse_expiry
from rbac_admin.pages.shared.as_of import read_moment, state_at
from rbac_admin.pages.shared.catalogue import searched
from rbac_admin.pages.users.base import asked_for, blueprint, render_tab
from rbac_admin.queries import user_access
from rbac_admin.store.state import PolicyState
from rbac_admin.support import clock
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _

_PAGE_SIZE = 25


class Row(NamedTuple):
    access: user_access.Access
    # The one rule that the toggle owns: for exactly this key and domain, and for every object.
    override: Rule | None


@blueprint.get("/show")
@require(READ_RBAC)
def show() -> Response:
    user, holdings = asked_for()
    try:
        moment = read_moment(kit.argument("at"))
    except ValueError as error:
        abort(400, str(error))
    state = state_at(moment)
    subject = state.subject(user.id)
    domain, fault = _domain(kit.argument("domain").strip())
    page = kit.paginate([] if fault else _listed_keys(state, subject), _PAGE_SIZE)
    rows = [
        Row(user_access.access_to(state, subject, key, domain), _override(subject, key, domain))
        for key in page
    ]
    return render_tab(
        "access",
        user,
        holdings,
        then=moment,
        subject=subject,
        policy=state.policy,
        roles=kit.paginate(user_access.roles_of(state, subject), _PAGE_SIZE, "roles"),
        owned=kit.paginate(ownership.owned_by(state, user.id), _PAGE_SIZE, "owned"),
        rows=page.holding(rows),
        domain=domain,
        fault=fault,
        give=assignments.GiveForm(),
        rule=rules.RuleForm(),
    )


def _domain(text: str) -> tuple[str | None, str | None]:
    """The domain, or what is wrong with it."""
    if text and ":" not in text:
        return None, _("Write the domain as resource:id, such as app:billing.")
    try:
        return fields.limit(text or None), None
    except InvalidChange as error:
        return None, str(error)


def _listed_keys(state: PolicyState, subject: Subject) -> list[str]:
    """What concerns the user. A search looks through the whole catalogue, so that any key can
    be overridden; what their roles offer comes first, an order that the toggle cannot upset."""
    catalogue, query = state.policy.permissions, kit.argument("q").strip()
    keys = user_access.keys_of(state, subject)
    theirs = keys.possible | keys.offered | (subject.overrides.keys() & catalogue.keys())
    found = searched(state, catalogue if query or kit.argument("all") else theirs, query)
    return sorted(found, key=lambda key: key not in keys.offered) if query else found


def _override(subject: Subject, key: str, domain: str | None) -> Rule | None:
    same = subject.overrides.get(key, ())
    return next((rule for rule in same if rule.domain == domain and not rule.objects), None)


@blueprint.post("/toggle")
@require(READ_RBAC, UPDATE_RBAC)
def toggle() -> Response:
    """``choice`` is inherit, allow or deny, the last two perhaps with a preset: "deny 1d"."""
    user, _holdings = asked_for()
    key, domain = fields.key(request.form.get("key")), fields.limit(request.form.get("domain"))
    like = Rule(user.target, key, domain=domain)
    old = stale_edits.posted(Rule) if request.form.get("seen") else None
    effect, _space, preset = request.form.get("choice", "").partition(" ")
    if effect not in ("inherit", "allow", "deny") or (old and old.identity != like.identity):
        abort(400)
    standing = old if old and in_force(old, clock.now()) else None
    # A flip keeps the expiry: a day's deny must not turn into an allow for ever.
    expires = _expiry(preset) if preset else standing.expires if standing else None

    def fill(change: Transaction) -> None:
        change.expect(like, old)
        if effect != "inherit":
            put = change.allow if effect == "allow" else change.deny
            put(user.target, key, expires=expires, domain=domain)
            change.edit(lambda draft: picked_names.keep(draft, [user.id]))
        elif old:
            change.revoke(user.target, key, domain=domain)

    return kit.save(fill, done=_outcome(effect, key, expires))


def _expiry(preset: str) -> datetime | None:
    try:
        return parse_expiry(preset, "", kit.zone(), clock.now())
    except ValueError as error:
        abort(400, str(error))


def _outcome(effect: str, key: str, expires: datetime | None) -> str:
    if effect == "inherit":
        return _("The override of %(key)s was removed.", key=key)
    if effect == "allow":
        if expires:
            return _("Saved an allow of %(key)s until %(time)s.", key=key, time=kit.when(expires))
        return _("Saved an allow of %(key)s with no expiry.", key=key)
    if expires:
        return _("Saved a deny of %(key)s until %(time)s.", key=key, time=kit.when(expires))
    return _("Saved a deny of %(key)s with no expiry.", key=key)


@blueprint.get("/overrides")
@require(READ_RBAC)
def overrides() -> Response:
    user, holdings = asked_for()
    return render_tab("overrides", user, holdings, listing=rules.listing(user.target))
