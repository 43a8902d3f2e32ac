"""Resources, and the fields of theirs that the editor offers."""

import re

from flask import abort, request, url_for
from werkzeug import Response
from wtforms import HiddenField
from wtforms.validators import DataRequired, Optional

from rbac_admin.changes.keywords import ResourceFields
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import Resource
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.resources import fields_of
from rbac_admin.pages.scopes.views import blueprint
from rbac_admin.pages.shared import forms, record_forms
from rbac_admin.support.i18n import N_, _

# The other two are the commas of Chinese.
_split_at_commas = re.compile("[,\uff0c\u3001]").split


class _NamesField(kit.TextField):
    def process_data(self, value: tuple[str, ...] | str | None) -> None:
        self.data = ", ".join(value or ())

    def names(self) -> list[str]:
        """Without the id, which every resource has."""
        typed = map(str.strip, _split_at_commas(self.data))
        return [name for name in typed if name not in ("", "id")]


class ResourceForm(kit.Form):
    fields = _NamesField(
        N_("Fields"),
        [Optional()],
        description=N_(
            "With commas between them, such as: owner, region. Spell each exactly as your "
            "application sends it with a check."
        ),
    )
    description = kit.TextField(N_("Description"), [Optional()])
    reason = kit.ReasonField()
    seen = HiddenField()

    def stated(self) -> ResourceFields:
        return {"description": self.description.data, "fields": self.fields.names()}


class NewResourceForm(ResourceForm):
    name = kit.PickerField(
        N_("Name"),
        [DataRequired()],
        kind="resource",
        description=N_("The part of a permission after the colon: order, in read:order."),
    )


@blueprint.get("/resources")
@require(READ_RBAC)
def resource_list() -> Response:
    exposed = current().exposed
    known = {name: Resource(name) for name in exposed} | dict(current().snapshot().policy.resources)
    names = kit.matching(sorted(known, key=str.casefold), kit.argument("q"))
    page = kit.paginate(names)
    return kit.render(
        "rbac/scopes/resources.html",
        total=len(known),
        parents=current().snapshot().policy.nesting.parents,
        resources=page.holding((known[name], fields_of(name), name in exposed) for name in page),
    )


@blueprint.route("/resources/new", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def add_resource() -> Response:
    form = NewResourceForm(name=request.args.get("name"))
    if form.validate_on_submit():
        name = form.name.data
        if name in current().exposed:
            form.refuse(_set_by_the_application(name), "name")
        elif saved := kit.save(
            lambda change: change.add_resource(name, **form.stated()),
            form=form,
            field="name",
            done=_("A scope can now use the fields of %(name)s.", name=name),
            to=forms.back(url_for(".resource_list")),
        ):
            return saved
    return _form_page(form, _("New resource"), _("Create resource"))


@blueprint.route("/resources/edit", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def edit_resource() -> Response:
    resource = _asked_resource()
    editor = record_forms.Editor(resource, ResourceForm)
    saved = editor.save(
        lambda change: change.update_resource(resource.name, **editor.form.stated()),
        to=forms.back(url_for(".resource_list")),
    )
    return saved or _form_page(editor.form, resource.name, _("Save changes"))


@blueprint.post("/resources/remove")
@require(READ_RBAC, UPDATE_RBAC)
def remove_resource() -> Response:
    name = _asked_resource().name
    text = _("Its permissions stay, and the scopes that use its fields go on working.")
    return record_forms.confirm_deletion(
        lambda change: change.remove_resource(name), name, text, url_for(".resource_list")
    )


def _asked_resource() -> Resource:
    name = request.args.get("name", "")
    if name in current().exposed:
        abort(409, _set_by_the_application(name))
    return kit.found(current().snapshot().policy.resources.get(name))


def _set_by_the_application(name: str) -> str:
    return _("The application sets the fields of %(name)s. A developer can expose more.", name=name)


def _form_page(form: ResourceForm, title: str, button: str) -> Response:
    text = _("The scope editor offers these fields. Changing them alters nobody's access.")
    above = _("Resources"), forms.back(url_for(".resource_list"))
    return forms.form_page(form, title, button, above, text)
