"""Systems: the modules that own resources, each perhaps with a domain resource."""

from collections import Counter

from flask import Blueprint, request, url_for
from werkzeug import Response
from wtforms.validators import DataRequired, Optional

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import CREATE_RBAC, DELETE_RBAC, READ_RBAC, UPDATE_RBAC, system_name_of
from rbac_admin.engine.records import System
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.owners.listings import count_system_owners
from rbac_admin.pages import kit
from rbac_admin.pages.shared import forms, record_forms
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("systems", __name__, url_prefix="/systems")


class SystemForm(record_forms.DetailsForm):
    domain = kit.PickerField(
        N_("Domain resource"),
        [Optional()],
        kind="resource",
        description=N_(
            "For access that differs by app, project or tenant: name that resource, such as app. "
            "A check in this system that does not say which one it is about is then denied."
        ),
    )

    def stated(self) -> dict[str, str]:
        return {"description": self.description.data, "domain": self.domain.data}


class NewSystemForm(SystemForm):
    name = kit.TextField(
        N_("Name"),
        [DataRequired()],
        description=N_("The system blog owns every resource that starts with blog and a dot."),
    )


@blueprint.get("")
@require(READ_RBAC)
def index() -> Response:
    policy, query = current().snapshot().policy, kit.argument("q")
    systems = kit.matching(policy.systems.values(), query, lambda s: f"{s.name} {s.description}")
    systems.sort(key=lambda system: (system.name != query, system.name.casefold()))
    return kit.render(
        "rbac/systems/index.html",
        total=len(policy.systems),
        systems=kit.paginate(systems),
        permissions=Counter(map(system_name_of, policy.permissions)),
        roles=Counter(role.system for role in policy.roles.values()),
        owners=count_system_owners(current().snapshot()),
    )


@blueprint.route("/new", methods=["GET", "POST"])
@require(READ_RBAC, CREATE_RBAC)
def new() -> Response:
    form = NewSystemForm()
    name = form.name.data
    title = _("Create the system %(name)s?", name=name)
    if form.validate_on_submit() and (
        saved := kit.save(
            lambda change: change.add_system(name, **form.stated()),
            form=form,
            field="name",
            done=_("The system %(name)s was created.", name=name),
            to=url_for(".index"),
            confirm=kit.Confirm(title, _("Create system"), only_with_impact=True),
        )
    ):
        return saved
    return _form_page(form, _("New system"), _("Create system"))


@blueprint.route("/edit", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def edit() -> Response:
    system = _asked_system()
    editor = record_forms.Editor(system, SystemForm)
    title = _("Change the system %(name)s?", name=system.name)

    def update(change: Transaction) -> None:
        change.update_system(system.name, **editor.form.stated())

    confirm = kit.Confirm(title, _("Save changes"), only_with_impact=True)
    saved = editor.save(update, to=url_for(".index"), confirm=confirm)
    return saved or _form_page(editor.form, system.name, _("Save changes"))


@blueprint.post("/delete")
@require(READ_RBAC, DELETE_RBAC)
def delete() -> Response:
    name = _asked_system().name
    text = _("Its permissions stay in the catalogue, and their checks need no domain.")
    return record_forms.confirm_deletion(
        lambda change: change.remove_system(name), name, text, url_for(".index")
    )


def _form_page(form: SystemForm, title: str, button: str) -> Response:
    text = _("It owns every resource that starts with its name and a dot.")
    return forms.form_page(form, title, button, (_("Systems"), url_for(".index")), text)


def _asked_system() -> System:
    return kit.found(current().snapshot().policy.systems.get(request.args.get("name", "")))
