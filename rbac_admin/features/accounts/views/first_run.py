"""The page behind the one-time link, which creates the first administrator."""

from flask import Blueprint, abort, request
from werkzeug import Response
from wtforms import RadioField
from wtforms.validators import DataRequired, Optional

from rbac_admin.features.accounts import first_run
from rbac_admin.features.accounts.views.forms import NewPasswordForm, name_is_storable, refuse_on
from rbac_admin.features.accounts.views.signin import enter
from rbac_admin.guards.decorators import public
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("first_run", __name__)

_EXAMPLES = {
    "devops": N_("DevOps team: a tree of four roles, with a user in each"),
    "company": N_("Company: departments, a sub-system and data scopes"),
    "community": N_("Community: permission groups, guests and overrides"),
}


def _starting_points() -> dict[str, str]:
    examples = {n: _(text) for n, text in _EXAMPLES.items() if first_run.example_file(n).is_file()}
    return {"none": _("An empty policy"), **examples}


class FirstRunForm(NewPasswordForm):
    username = kit.TextField(N_("Sign-in name"), [DataRequired(), name_is_storable])
    name = kit.TextField(N_("Full name"), [Optional(), name_is_storable])
    example = RadioField(
        N_("Start with"), choices=lambda: list(_starting_points().items()), default="none"
    )


@blueprint.route("/first-run", methods=["GET", "POST"])
@public
def index() -> Response:
    installation = current()
    if not first_run.accepts(installation, request.args.get("token", "")):
        abort(404, _("This link is wrong, or the first administrator was created already."))
    form = FirstRunForm()
    if form.validate_on_submit():
        example = form.example.data if form.example.data in _EXAMPLES else None
        try:
            first_run.create_administrator(
                installation, form.username.data, form.name.data, form.password.data, example
            )
        except InvalidChange as error:
            refuse_on(form, error)
        else:
            kit.flash(_("Your account is ready. You are a superuser."))
            return enter(None)
    return kit.render("rbac/signin/first_run.html", form=form)
