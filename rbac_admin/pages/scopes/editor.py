"""The editor of one condition, which reads as a sentence.

Values that are already listed stay on the server, and the form says only which to keep and what to
add. So a list of 50,000 makes a small page, and no value is altered by a trip through a browser.
"""

import re
from typing import Any

from flask import request, url_for
from werkzeug import Response
from wtforms import RadioField, SelectField, TextAreaField
from wtforms.validators import DataRequired, Optional

from rbac_admin.changes.export import stated_condition
from rbac_admin.engine.keys import CREATE_RBAC, READ_RBAC, UPDATE_RBAC, part_fault, quoted
from rbac_admin.engine.records import RELATIONS, Condition, Scope
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit, resources
from rbac_admin.pages.kit import urls
from rbac_admin.pages.scopes import conditions
from rbac_admin.pages.scopes.views import blueprint, labels_for
from rbac_admin.support.i18n import N_, _

# A longer list is not drawn value by value.
MAX_CHIPS = 100

_split_lines = re.compile(r"\r\n|[\r\n]").split


class ConditionForm(kit.Form):
    resource = kit.PickerField(N_("Resource"), [DataRequired()], kind="resource")
    field = SelectField(N_("Field"), validate_choice=False)
    test = SelectField(
        N_("Test"),
        choices=lambda: [
            ("in", _("is one of these values")),
            ("not_in", _("is none of these values")),
            ("user", _("is the person asking")),
            ("email", _("is their email address")),
            ("department", _("is one of their departments")),
            ("department_tree", _("is one of their departments or below")),
        ],
        default="in",
    )
    pasted = TextAreaField(N_("Values, one on each line"))
    paste_to = RadioField(
        N_("What to do with them"),
        choices=lambda: [
            ("add", _("Add them")),
            ("remove", _("Remove them")),
            ("replace", _("Replace the whole list")),
        ],
        default="add",
    )
    reason = kit.ReasonField()

    def __init__(self, old: Condition | None = None, **kwargs: Any) -> None:
        start = old or Condition(request.args.get("resource") or _first_resource())
        data = {
            "resource": start.resource,
            "field": old and old.field,
            "test": start.relation or ("not_in" if start.negated else "in"),
        }
        super().__init__(data=data, **kwargs)
        self.old_values = start.values
        self.is_long = len(self.old_values) > MAX_CHIPS
        self.offered = list(resources.fields_of(self.resource.data))
        if old and old.resource == self.resource.data and old.field not in self.offered:
            self.offered.append(old.field)  # From a policy file. It is not counted or searched.
        self.field.choices = [(name, name) for name in self.offered]
        if self.field.data not in self.offered and (self.is_refresh() or not self.is_submitted()):
            self.field.data = next((name for name in self.offered if name != "id"), "id")
        self.kept = set(self.old_values)
        self.added: list[str] = []
        if self.is_submitted():
            self._read_values()

    def is_refresh(self) -> bool:
        """Whether it was sent only to bring the fields and the count up to date."""
        return self.is_submitted() and request.form.get("_step") == "refresh"

    def _read_values(self) -> None:
        if not self.is_long:
            ticked = set(request.form.getlist("keep"))
            self.kept = {value for i, value in enumerate(self.old_values) if f"#{i}" in ticked}
        # The last is the text box itself. Those before it were picked, and are exact.
        *picked, typed = request.form.getlist("values") or [""]
        picked += filter(None, [typed.strip()])
        self.kept.update(set(picked).intersection(self.old_values))
        self.added = [value for value in dict.fromkeys(picked) if value not in self.kept]

    def condition(self) -> Condition:
        resource, field = self.resource.data, self.field.data or ""
        if self.test.data in RELATIONS:
            return Condition(resource, field, relation=self.test.data)
        values = self.kept.union(self.added)
        if pasted := set(filter(None, map(str.strip, _split_lines(self.pasted.data or "")))):
            ways = {"remove": values - pasted, "replace": pasted.union(self.added)}
            values = ways.get(self.paste_to.data, values | pasted)
        return Condition(resource, field, tuple(sorted(values)), negated=self.test.data == "not_in")

    def is_ready(self) -> bool:
        if self.is_refresh() or not self.validate_on_submit():
            return False
        condition = self.condition()
        if fault := part_fault(condition.resource):
            self.refuse(fault, "resource")
        elif condition.field not in self.offered:
            message = _(
                "%(resource)s does not offer the field %(field)s. Choose one from the list.",
                resource=condition.resource,
                field=quoted(condition.field),
            )
            self.refuse(message, "field")
        elif not condition.relation and not condition.values:
            self.refuse(_("List at least one value."), "test")
        return not self.errors


class NewScopeForm(ConditionForm):
    name = kit.TextField(N_("Name"), [DataRequired()])
    description = kit.TextField(N_("Description"), [Optional()])


def _first_resource() -> str:
    installation = current()
    return next(iter(installation.exposed or sorted(installation.snapshot().policy.resources)), "")


@blueprint.route("/new", methods=["GET", "POST"])
@require(READ_RBAC, CREATE_RBAC)
def new() -> Response:
    form = NewScopeForm()
    if form.is_ready() and (
        saved := kit.save(
            lambda change: change.add_scope(
                form.name.data,
                description=form.description.data,
                match=[stated_condition(form.condition())],
            ),
            form=form,
            field="name",
            done=_("The scope was created. It has no effect until you give it to someone."),
            to=url_for(".show", name=form.name.data),
        )
    ):
        return saved
    return _page(form, None, _("New scope"))


@blueprint.route("/condition", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def condition() -> Response:
    scope, mark = conditions.asked_scope(), request.args.get("condition")
    old = conditions.marked(scope, mark) if mark else None
    joined = conditions.holding(scope, mark) if mark and mark.endswith(conditions.AND) else None
    if mark and request.method == "GET":
        kit.found(old or joined)
    form = ConditionForm(old)
    if mark and not (old or joined):
        form.refuse(conditions.changed_meanwhile())
    elif form.is_ready():
        new = form.condition()
        if saved := kit.save(
            lambda change: conditions.replace(change, scope.name, mark, new),
            form=form,
            field="test",
            done=_("The scope was saved."),
            to=url_for(".show", name=scope.name),
            confirm=kit.Confirm(
                _("Change %(name)s?", name=scope.name),
                _("Save scope"),
                _difference(old, new),
                only_with_impact=True,
            ),
        ):
            return saved
    title = _("Narrow a condition") if joined else _("Edit a condition")
    return _page(form, scope, title if mark else _("Add a condition"), joined)


def _difference(old: Condition | None, new: Condition) -> str:
    """Two long lists look alike in the preview, which shows only their first values."""
    if not (old and old.values and new.values):
        return ""
    added = f"{len(set(new.values).difference(old.values)):,}"
    removed = f"{len(set(old.values).difference(new.values)):,}"
    return _(
        "Values added: %(added)s. Values removed: %(removed)s. Nothing is saved until you confirm.",
        added=added,
        removed=removed,
    )


def _page(
    form: ConditionForm, scope: Scope | None, title: str, joined: Condition | None = None
) -> Response:
    draft = form.condition()
    whole = Condition(draft.resource, all=(*joined.parts, draft)) if joined else draft
    chips = [*(() if form.is_long else form.old_values), *form.added]
    return kit.render(
        "rbac/scopes/editor.html",
        form=form,
        scope=scope,
        title=title,
        action=urls.requested(),
        draft=draft,
        labels=labels_for(draft, chips),
        joined=joined,
        count=conditions.count(draft.resource, [whole]),
        has_model=draft.resource in current().exposed,
        fields_url=_fields_url(draft.resource, scope),
    )


def _fields_url(resource: str, scope: Scope | None) -> str:
    """The form for the resource's fields, which leads back to this editor."""
    mark = request.args.get("condition")
    back = url_for(
        str(request.endpoint), name=scope and scope.name, condition=mark, resource=resource
    )
    known = resource in current().snapshot().policy.resources
    return url_for(".edit_resource" if known else ".add_resource", name=resource, next=back)
