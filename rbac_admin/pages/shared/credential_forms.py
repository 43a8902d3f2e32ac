"""What the first-run, account and token pages share."""

from wtforms import Field, PasswordField, ValidationError
from wtforms.validators import EqualTo, InputRequired

from rbac_admin.accounts.settings import account_settings
from rbac_admin.engine.keys import name_fault
from rbac_admin.errors import InvalidChange
from rbac_admin.i18n import N_, _
from rbac_admin.installation import current
from rbac_admin.pages import kit


class NewPasswordForm(kit.Form):
    password = PasswordField(N_("New password"), [InputRequired()])
    again = PasswordField(
        N_("Type it again"), [EqualTo("password", N_("The two passwords are not the same."))]
    )

    def rule(self) -> str:
        shortest = account_settings(current()).min_password_length
        return _("At least %(number)s characters.", number=shortest)


def name_is_storable(_form: kit.Form, field: Field) -> None:
    if fault := name_fault(field.data):
        raise ValidationError(fault)


def refuse_on(form: kit.Form, error: InvalidChange, field: str | None = None) -> None:
    for problem in error.problems:
        form.refuse(problem.message, problem.place or field)
