"""What the forms for passwords, tokens and second factors share."""

from collections.abc import Callable
from typing import Any

from flask import request
from werkzeug import Response
from wtforms import Field, HiddenField, PasswordField, ValidationError
from wtforms.validators import DataRequired, EqualTo, InputRequired, Optional

from rbac_admin.engine.keys import name_fault
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.factors import codes, passkeys
from rbac_admin.features.accounts.factors.stored import Factor
from rbac_admin.features.accounts.settings import account_settings
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import N_, _


def name_is_storable(_form: kit.Form, field: Field) -> None:
    if fault := name_fault(field.data):
        raise ValidationError(fault)


class NewAppForm(kit.Form):
    offer = HiddenField()
    code = kit.TextField(N_("Code from the app"), [DataRequired()])

    def factor(self, user: str) -> Factor:
        return codes.new_app(user, self.offer.data or "", self.code.data)


class NewPasskeyForm(kit.Form):
    answer = HiddenField()
    label = kit.TextField(N_("Name of the passkey"), [Optional(), name_is_storable])

    def factor(self, user: str) -> Factor:
        site = passkeys.site_of(current())
        return passkeys.new_passkey(site, user, self.label.data, self.answer.data or "")


class SetUp:
    """The two forms of a page on which a user adds a factor."""

    def __init__(self, user: str) -> None:
        self._user = user
        self._app, self._passkey = NewAppForm(), NewPasskeyForm()

    @staticmethod
    def is_posted() -> bool:
        return request.form.get("_form") in (NewAppForm.__name__, NewPasskeyForm.__name__)

    def save(self, store: Callable[[Factor], list[str]]) -> list[str] | None:
        """Store the submitted factor and return any new recovery codes. None if none is stored."""
        for form in (self._app, self._passkey):
            if form.validate_on_submit():
                try:
                    return store(form.factor(self._user))
                except (SignInRefused, InvalidChange) as refusal:
                    form.refuse(str(refusal), "code")
                    break
        return None

    def context(self, factors: list[Factor]) -> dict[str, Any]:
        """What the macros in ``second_factor/parts.html`` need."""
        site = passkeys.site_of(current())
        secret, self._app.offer.data = codes.offer(self._user, self._app.offer.data or "")
        self._passkey.answer.data = ""
        return {
            "app_form": self._app,
            "secret": " ".join(codes.in_fours(secret)),
            "picture": codes.picture(secret, self._user, site.host),
            "passkey_form": self._passkey,
            "site": site,
            "options": passkeys.creation_options(site, self._user, factors),
        }


def show_recovery_codes(shown: list[str], onward: str) -> Response:
    """Render the codes with no redirect, since they cannot be shown again."""
    return kit.render("rbac/second_factor/recovery_codes.html", codes=shown, onward=onward)


class NewPasswordForm(kit.Form):
    password = PasswordField(N_("New password"), [InputRequired()])
    again = PasswordField(
        N_("Type it again"), [EqualTo("password", N_("The two passwords are not the same."))]
    )

    def rule(self) -> str:
        shortest = account_settings(current()).min_password_length
        return _("At least %(number)s characters.", number=shortest)


def refuse_on(form: kit.Form, error: InvalidChange, field: str | None = None) -> None:
    for problem in error.problems:
        form.refuse(problem.message, problem.place or field)
