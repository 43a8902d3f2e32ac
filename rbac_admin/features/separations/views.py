"""Separations of duties on one page: what is kept apart, who breaks it, and who is exempt."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from flask import Blueprint, request, url_for
from werkzeug import Response
from wtforms.validators import DataRequired, Length

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import ESCALATE_RBAC, READ_RBAC, UPDATE_RBAC
from rbac_admin.features.separations import records
from rbac_admin.features.separations.records import Separation, exemptions_from
from rbac_admin.features.separations.violations import kept_violations, users_matching, with_paths
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit.forms import MAX_REASON
from rbac_admin.pages.kit.urls import requested
from rbac_admin.pages.shared import forms, record_forms
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("separations", __name__, url_prefix="/separations")

_SHOWN = 20


class SeparationForm(record_forms.DetailsForm):
    permissions = kit.ManyPickerField(
        N_("Permissions"),
        kind="permission",
        description=N_("Two or more. Nobody may have more than one of them."),
    )


class NewSeparationForm(SeparationForm):
    name = kit.TextField(N_("Name"), [DataRequired()])


class ExemptionForm(kit.Form):
    user = kit.PickerField(N_("User"), [DataRequired()], kind="user")
    expires = kit.ExpiryField()
    reason = kit.ReasonField(
        validators=[DataRequired(), Length(max=MAX_REASON)],
        description=N_("Shown beside the exemption, and kept in the audit log."),
    )


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    return _page()


@blueprint.route("/add", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def add() -> Response:
    form = NewSeparationForm()
    name = form.name.data
    if form.validate_on_submit() and _has_two_keys(form):
        saved = kit.save(
            lambda change: change.add_separation(
                name, permissions=form.permissions.data, description=form.description.data
            ),
            form=form,
            field="name",
            done=_("The separation %(name)s was added.", name=name),
            to=url_for(".index"),
            confirm=kit.Confirm(_("Add the separation %(name)s?", name=name), _("Add separation")),
        )
        if saved:
            return saved
    return _page(form, _("New separation"), _("Add separation"))


@blueprint.route("/edit", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def edit() -> Response:
    separation = _asked()
    editor = record_forms.Editor(separation, SeparationForm)
    form = editor.form

    def update(change: Transaction) -> None:
        change.update_separation(
            separation.name, permissions=form.permissions.data, description=form.description.data
        )

    if form.validate_on_submit() and _has_two_keys(form):
        confirm = kit.Confirm(_("Save this change?"), _("Save changes"))
        same_keys = set(form.permissions.data) == set(separation.permissions)
        if saved := editor.save(
            update, to=url_for(".index"), confirm=None if same_keys else confirm
        ):
            return saved
    return _page(form, _("Edit %(name)s", name=separation.name), _("Save changes"))


@blueprint.post("/remove")
@require(READ_RBAC, UPDATE_RBAC, ESCALATE_RBAC)
def remove() -> Response:
    name = _asked().name
    text = _("One person may then have all of its permissions. Its exemptions go with it.")
    return record_forms.confirm_deletion(
        lambda change: change.remove_separation(name), name, text, url_for(".index")
    )


@blueprint.route("/exempt", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC, ESCALATE_RBAC)
def exempt() -> Response:
    name, user = _asked().name, request.args.get("user", "")
    stated = exemptions_from(current().snapshot().policy, name)
    form = ExemptionForm(obj=next((one for one in stated if one.user == user), None), user=user)

    def step(draft: Draft) -> None:
        forms.refuse_strangers(draft, [form.user.data], "user")
        records.exempt(draft, name, form.user.data, form.reason.data, form.expires.data)

    if form.validate_on_submit() and (
        saved := kit.save(
            lambda change: change.edit(step),
            form=form,
            field="user",
            done=_("The exemption was saved."),
            to=url_for(".index"),
        )
    ):
        return saved
    return _page(form, _("Exemption from %(name)s", name=name), _("Save exemption"))


@blueprint.post("/withdraw")
@require(READ_RBAC, UPDATE_RBAC)
def withdraw() -> Response:
    name, user = _asked().name, request.form.get("user", "")
    return kit.save(
        lambda change: change.edit(lambda draft: records.withdraw(draft, name, user)),
        done=_("The exemption was removed."),
        to=url_for(".index"),
    )


def _asked() -> Separation:
    return kit.found(
        current().snapshot().policy.named(Separation).get(request.args.get("name", ""))
    )


def _has_two_keys(form: SeparationForm) -> bool:
    """Without scripts a picker takes one key at a time, so the form comes back for the next."""
    if len(form.permissions.data) > 1:
        return True
    form.refuse(_("Choose two or more permissions."), "permissions")
    return False


def _page(form: kit.Form | None = None, title: str = "", button: str = "") -> Response:
    state, query = current().snapshot(), kit.argument("q")
    policy = state.policy
    stated = sorted(policy.named(Separation).values(), key=lambda one: one.name.casefold())
    found = kept_violations(state)
    exempt = [
        one
        for separation in stated
        for one in sorted(exemptions_from(policy, separation.name), key=lambda one: one.user)
    ]
    named = users_matching(state, query) if query and (found or exempt) else set()

    def paged(items: Sequence[Any], field: str, argument: str) -> kit.Page[Any]:
        if query:
            names = set(kit.matching(policy.named(Separation), query))
            items = [one for one in items if one.user in named or getattr(one, field) in names]
        return kit.paginate(items, _SHOWN, argument)

    violations, exempted = paged(found, "name", "page"), paged(exempt, "separation", "exempt")
    kit.load_users(one.user for one in (*violations, *exempted))
    listed = kit.matching(stated, query, lambda one: f"{one.name} {' '.join(one.permissions)}")
    return kit.render(
        "rbac/separations/index.html",
        total=len(stated),
        separations=kit.paginate(listed, _SHOWN, "separations"),
        broken=Counter(violation.name for violation in found),
        violations=violations,
        traced=with_paths(state, list(violations)),
        exemptions=exempted,
        form=form,
        form_title=title,
        button=button,
        action=requested(),
    )
