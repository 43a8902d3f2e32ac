"""The base of our forms, and the fields that pages share.

Mark a field's label, description and messages with ``N_``: they are translated when shown.
"""

from datetime import datetime
from functools import cache
from gettext import NullTranslations
from typing import Any, TypedDict

from flask import request
from flask_wtf import FlaskForm
from werkzeug.datastructures import CombinedMultiDict, MultiDict
from wtforms import BooleanField, Field, FileField, RadioField, SelectField, StringField
from wtforms.fields.core import UnboundField
from wtforms.i18n import get_translations
from wtforms.validators import Length, Optional

from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.guards.decorators import viewer_can
from rbac_admin.pages.kit.expiry import ExpiryField
from rbac_admin.pages.kit.resolving import resolve
from rbac_admin.support.i18n import N_, language

_MOST_TYPED = 5
MAX_REASON = 1000


@cache
def _built_in_messages(code: str) -> NullTranslations:
    translations: NullTranslations = get_translations([code, "en"])
    return translations


class Form(FlaskForm):  # type: ignore[misc]
    """Takes the posted data only if it is the form that was sent, so a page can hold several.

    ``form_id`` tells apart two forms of one class, and starts the ids of their fields.
    """

    class Meta:
        # The blueprint checks the token of every write, with a form or without.
        csrf = False

        def get_translations(self, form: "Form") -> NullTranslations:
            return _built_in_messages(language.get())

    def __init__(self, *, form_id: str | None = None, **kwargs: Any) -> None:
        self.form_id = form_id or type(self).__name__
        self._sent = (
            request.method == "POST" and request.form.get("_form", self.form_id) == self.form_id
        )
        # Every other field expects text, whatever was sent under its name.
        files = MultiDict(
            [one for one in request.files.items(multi=True) if self._is_upload(one[0])]
        )
        posted: Any = CombinedMultiDict([files, request.form])
        super().__init__(**{"formdata": posted if self._sent else None, **kwargs})
        for field in self:
            field.id = field.label.field_id = f"{self.form_id}-{field.name}"

    def _is_upload(self, name: str) -> bool:
        declared = getattr(type(self), name, None)
        return isinstance(declared, UnboundField) and issubclass(declared.field_class, FileField)

    def is_submitted(self) -> bool:
        return self._sent

    def refuse(self, message: str, field: str | None = None) -> None:
        """Show a message beside the field, or above the form if it has no such field."""
        if field in self:
            self[field].errors = [*self[field].errors, message]
        else:
            self.form_errors.append(message)

    def problems(self) -> list[str]:
        """The messages that have no visible field to stand beside."""
        hidden = [field for field in self if field.type == "HiddenField"]
        return [*self.form_errors, *(error for field in hidden for error in field.errors)]


class TextField(StringField):  # type: ignore[misc]
    """``data`` is always text, without white space around it."""

    def process_data(self, value: str | None) -> None:
        self.data = value or ""

    def process_formdata(self, valuelist: list[object]) -> None:
        if valuelist:
            self.data = valuelist[0].strip() if isinstance(valuelist[0], str) else ""


class ReasonField(TextField):
    """Name it ``reason``, and ``save`` records it."""

    def __init__(self, label: str = N_("Reason"), **kwargs: Any) -> None:
        kwargs.setdefault("validators", [Optional(), Length(max=MAX_REASON)])
        kwargs.setdefault("description", N_("Kept in the audit log."))
        super().__init__(label, render_kw={"autocomplete": "off"}, **kwargs)


class _Picker(Field):  # type: ignore[misc]
    """Has suggestions of a ``kind`` (see ``finders.KINDS``).

    A typed name or email becomes its id. The change refuses what is unknown.
    """

    # The URL of its suggestions, for a viewer who may not search the whole policy.
    source: str | None = None

    def __init__(self, label: str, validators: Any = None, *, kind: str, **kwargs: Any) -> None:
        super().__init__(label, validators, **kwargs)
        self.kind = kind

    def _resolved(self, typed: str) -> str:
        if not (typed and viewer_can(READ_RBAC)):
            return typed
        found = resolve(self.kind, typed)
        if found.question:
            self.process_errors.append(found.question)
        return found.value


class PickerField(_Picker, TextField):
    """``data`` is one picked value."""

    def process_formdata(self, valuelist: list[object]) -> None:
        super().process_formdata(valuelist)
        if valuelist:
            self.data = self._resolved(self.data)


class _LimitField(PickerField):
    """A scope, or one thing. "order: 18" would name an id that starts with a space."""

    def __init__(self, label: str, **kwargs: Any) -> None:
        super().__init__(label, [Optional()], **kwargs)

    def process_formdata(self, valuelist: list[object]) -> None:
        super().process_formdata(valuelist)
        if self.data != (self.object_data or "").strip():
            self.data = ":".join(part.strip() for part in self.data.split(":", 1))


class ManyPickerField(_Picker):
    """``data`` is a list of picked values. Without scripts, each submission can add one."""

    def process_data(self, value: list[str] | None) -> None:
        self.data = list(value or ())

    def process_formdata(self, valuelist: list[object]) -> None:
        values = (value.strip() for value in valuelist if isinstance(value, str))
        given = list(filter(None, values))
        # What was typed comes last. The rest were picked, and may be thousands.
        picked, typed = given[:-_MOST_TYPED], given[-_MOST_TYPED:]
        self.data = self.raw_data = list(dict.fromkeys([*picked, *map(self._resolved, typed)]))


class Limits(TypedDict):
    expires: datetime | None
    domain: str | None
    objects: str | None


class LimitsForm(Form):
    """The base of a form for a rule or an assignment."""

    expires = ExpiryField()
    domain = _LimitField(
        N_("Only in this domain"),
        kind="domain",
        description=N_("Where it holds: a scope, or one thing such as app:billing."),
    )
    objects = _LimitField(
        N_("Only for these objects"),
        kind="objects",
        description=N_("What it covers: a scope, or one thing such as order:17."),
    )
    reason = ReasonField()

    def limits(self) -> Limits:
        """The keyword arguments for ``allow``, ``deny`` and ``assign``."""
        return Limits(
            expires=self.expires.data,
            domain=self.domain.data or None,
            objects=self.objects.data or None,
        )


_CONTROLS = (
    (BooleanField, "check"),
    (RadioField, "radio"),
    (SelectField, "select"),
    (ExpiryField, "expiry"),
    (PickerField, "picker"),
    (ManyPickerField, "many"),
)


def control(field: Field) -> str:
    """Which way the ``field`` macro draws the field."""
    return next((name for kind, name in _CONTROLS if isinstance(field, kind)), "input")
