"""Appointing the owners of a role or a system, and saying who may ask for a role."""

from functools import partial
from typing import Any

from flask import Blueprint, request, url_for
from msgspec.structs import asdict
from werkzeug import Response
from wtforms import HiddenField
from wtforms.validators import DataRequired

from rbac_admin.changes.document import delegation_in
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.sections import read_keywords
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import ESCALATE_RBAC, READ_RBAC, SIGNED_IN, UPDATE_RBAC
from rbac_admin.engine.records import DelegationRecord, Eligibility, Ownership, has_expired
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.owners import listings
from rbac_admin.pages import kit
from rbac_admin.pages.kit import names, stale_edits, urls
from rbac_admin.pages.shared import forms
from rbac_admin.queries.holders import names_of
from rbac_admin.store.kinds import kind_of
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("owners", __name__, url_prefix="/owners")

_SOMEONE = [DataRequired(N_("Choose someone."))]
_HOLDER_LIKE = ("user:", "role:", "group:", "department:", "leaders:")


class _SentenceForm(kit.Form):
    """Its labels, read downwards, make a sentence."""

    domain = kit.PickerField(
        N_("only in the domain"),
        kind="domain",
        description=N_("A scope, or one thing such as app:billing. Leave it empty for all."),
    )
    expires = kit.ExpiryField(N_("and this ends"))
    reason = kit.ReasonField()
    seen = HiddenField()


class OwnerForm(_SentenceForm):
    holder = kit.PickerField(
        N_("These people"),
        _SOMEONE,
        kind="owner",
        description=N_(
            "A person, a department, its leaders, or a role. "
            "A role's holders become owners only in the domain where they hold it."
        ),
    )
    role = kit.PickerField(N_("may give and take the role"), kind="role")
    system = kit.PickerField(
        N_("may manage every role of the system"),
        kind="system",
        description=N_(
            "With no department and no domain, they also edit its roles and permissions."
        ),
    )
    among = kit.PickerField(
        N_("for people in"),
        kind="department",
        description=N_("A department, with those below it. Leave it empty for everyone."),
    )


class EligibleForm(_SentenceForm):
    holder = kit.PickerField(
        N_("These people"),
        _SOMEONE,
        kind="requester",
        description=N_("A person, a department, its leaders, a role, or everyone signed in."),
    )
    role = kit.PickerField(N_("may ask for the role"), [DataRequired()], kind="role")


@blueprint.get("")
@require(READ_RBAC)
def of_system() -> Response:
    state = current().snapshot()
    system = kit.found(state.policy.systems.get(request.args.get("system", "")))
    owners = kit.fetch_page(partial(listings.owners_listed, state, None, system.name, ""))
    kit.load_users(names_of("user", (record.holder for record in owners)))
    return kit.render("rbac/owners/system.html", system=system, owners=owners)


@blueprint.route("/new", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC, ESCALATE_RBAC)
def add() -> Response:
    """The arguments ``holder``, ``role``, ``system`` and ``tenant`` fill it in."""
    return _state(_asked(Ownership), None)


@blueprint.route("/edit", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def edit() -> Response:
    return _edit(_asked(Ownership))


@blueprint.post("/remove")
@require(READ_RBAC, UPDATE_RBAC)
def remove() -> Response:
    confirm = kit.Confirm(
        _("Remove this owner?"), _("Remove"), _("What they gave stays."), danger=True
    )
    fill = partial(_remove, _checked(stale_edits.posted(Ownership)))
    return kit.save(fill, done=_("The owner was removed."), confirm=confirm)


@blueprint.route("/eligible/new", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def add_eligible() -> Response:
    return _state(_asked(Eligibility), None)


@blueprint.route("/eligible/edit", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def edit_eligible() -> Response:
    return _edit(_asked(Eligibility))


@blueprint.post("/eligible/remove")
@require(READ_RBAC, UPDATE_RBAC)
def remove_eligible() -> Response:
    confirm = kit.Confirm(
        _("Stop them asking for this role?"), _("Remove"), _("Whoever has it keeps it."), True
    )
    fill = partial(_remove, _checked(stale_edits.posted(Eligibility)))
    return kit.save(fill, done=_("They can no longer ask for the role."), confirm=confirm)


def _asked(kind: type[DelegationRecord]) -> DelegationRecord:
    stated: dict[str, Any] = {name: request.args.get(name) or None for name in kind.IDENTIFIED_BY}
    if kind is Ownership:
        stated["tenant"] = bool(request.args.get("tenant"))
    return kind(**stated)


def _checked(record: DelegationRecord) -> DelegationRecord:
    """Raises ``InvalidChange`` if a field of a posted record is malformed."""
    stated = asdict(record)
    stated["to"] = stated.pop("holder")
    kind = kind_of(record)
    return delegation_in(kind, read_keywords(kind.readers, stated))


def _edit(like: DelegationRecord) -> Response:
    stored = Draft(current().snapshot()).current(like) if like.holder else None
    old = _checked(stale_edits.version_of(like)) if request.method == "POST" else kit.found(stored)
    return _state(old, old, stored)


def _state(
    shown: DelegationRecord, old: DelegationRecord | None, stored: DelegationRecord | None = None
) -> Response:
    """The form that starts from ``shown``. Saving it replaces ``old``, if there is one."""
    seen = old and stale_edits.token(old)
    form: kit.Form
    if isinstance(shown, Ownership):
        form = OwnerForm(obj=shown, seen=seen)
        if shown.role or shown.system:
            del form["system" if shown.role else "role"]
        title = _("Change an owner") if old else _("Appoint an owner")
        text = _("An owner gives and takes a role without holding it, and sees nothing else here.")
        if shown.tenant:
            del form["role"], form["system"], form["among"]
            form.domain.label.text = _("administer the tenant")
            form.domain.description = _("Such as org:1. For a role, leave it empty.")
            title = _("Appoint a tenant's administrator")
            text = _("They make the tenant's own roles and teams, from what they hold themselves.")
        button = _("Save") if old else _("Appoint")
    else:
        form = EligibleForm(obj=shown, seen=seen)
        title, button = _("Who may ask for a role"), _("Save")
        text = _("The role's owners, or an administrator, decide each request.")
    above = _above(shown)
    if form.validate_on_submit():
        new = _typed(type(shown), form)
        if saved := kit.save(
            partial(_replace, old, new),
            form=form,
            field="role" if "role" in form else "system",
            done=_sentence(new),
            to=above[1],
            confirm=kit.Confirm(title, button, _sentence(new)),
        ):
            return saved
        stale_edits.allow_saving_over(form, stored)
    return kit.render(
        "rbac/owners/form.html",
        form=form,
        title=title,
        text=text,
        button=button,
        above=above,
        action=urls.requested(),
    )


def _typed(kind: type[DelegationRecord], form: kit.Form) -> DelegationRecord:
    stated: dict[str, Any] = {
        name: form[name].data or None for name in kind.__struct_fields__ if name in form
    }
    # Without the picker's help, people type a user's bare id.
    if not stated["holder"].startswith(_HOLDER_LIKE) and stated["holder"] != SIGNED_IN:
        stated["holder"] = f"user:{stated['holder']}"
    if kind is Ownership:
        stated["tenant"] = "role" not in form and "system" not in form
    return kind(**stated)


def _above(record: DelegationRecord) -> tuple[str, str]:
    if record.role:
        return record.role, forms.back(url_for("rbac.roles.show", name=record.role, tab="owners"))
    if system := getattr(record, "system", None):
        return system, forms.back(url_for(".of_system", system=system))
    if getattr(record, "tenant", False):
        return _("Tenants"), forms.back(url_for("rbac.tenants.index"))
    if record.holder:
        return forms.above(record.holder)
    return _("Roles"), forms.back(url_for("rbac.roles.index"))


def _sentence(record: DelegationRecord) -> str:
    who = names.holder(record.holder).label
    if isinstance(record, Eligibility):
        return _("%(who)s may ask for %(role)s.", who=who, role=record.role)
    if record.tenant:
        what = record.domain or _("the tenant where they hold that role")
        return _("%(who)s may administer %(what)s.", who=who, what=what)
    what = record.role or _("every role of %(system)s", system=record.system)
    if not record.among:
        return _("%(who)s may give %(what)s.", who=who, what=what)
    among = names.holder(f"department:{record.among}").label
    return _("%(who)s may give %(what)s to people in %(among)s.", who=who, what=what, among=among)


def _replace(old: DelegationRecord | None, new: DelegationRecord, change: Transaction) -> None:
    def refuse_slips(draft: Draft) -> None:
        if not (old and old.holder == new.holder):
            forms.refuse_strangers(draft, names_of("user", [new.holder]), "holder")
        there = draft.current(new)
        if there and there != new and not has_expired(there, draft.base.now()):
            message = _("They already have this, in another form. Change that one first.")
            raise InvalidChange([Problem(message, "holder")])

    if old:
        _remove(old, change)
    change.edit(refuse_slips)
    if isinstance(new, Ownership):
        change.add_owner(new.holder, **_limits(new), expires=new.expires)
    else:
        change.add_eligible(new.holder, new.role, domain=new.domain, expires=new.expires)


def _remove(old: DelegationRecord, change: Transaction) -> None:
    change.expect(old, old)
    if isinstance(old, Ownership):
        change.remove_owner(old.holder, **_limits(old))
    else:
        change.remove_eligible(old.holder, old.role, domain=old.domain)


def _limits(record: Ownership) -> dict[str, Any]:
    fields = ("role", "system", "domain", "among", "tenant")
    return {name: getattr(record, name) for name in fields}
