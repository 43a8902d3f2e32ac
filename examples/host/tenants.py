"""Customers' workspaces. A tenant's administrator invites teammates, with no rbac permission."""

import secrets

from flask import Blueprint, render_template
from flask_login import current_user
from flask_wtf import FlaskForm
from werkzeug.security import generate_password_hash
from wtforms import SelectField, StringField
from wtforms.validators import Regexp

from rbac_admin import InvalidChange, NotAllowed, require, signed_in

from .extensions import db, rbac
from .models import Tenant, User

blueprint = Blueprint("tenants", __name__, url_prefix="/tenants")


class InviteForm(FlaskForm):
    username = StringField(
        "Username",
        [Regexp(r"[a-z0-9._-]{1,40}\Z", message="Use up to 40 small letters, digits and . _ -")],
    )
    role = SelectField("Role", default="member")


@blueprint.get("")
@signed_in
def index():
    tenants = db.session.scalars(db.select(Tenant).order_by(Tenant.name))
    mine = [t for t in tenants if rbac.can(current_user, "view:workspace.team", domain=t.id)]
    return render_template("tenants.html", tenants=mine)


@blueprint.route("/<tenant_id>", methods=["GET", "POST"])
@require("view:workspace.team", domain="tenant_id")
def team(tenant_id):
    tenant, form, news = db.get_or_404(Tenant, tenant_id), InviteForm(), None
    roles = rbac.assignable(current_user, domain=f"tenant:{tenant.id}")
    form.role.choices = [(role, role.rpartition("/")[2]) for role in roles]  # Without the tenant.
    if form.validate_on_submit():
        try:
            news = _invite(tenant, form.username.data, form.role.data)
        except (NotAllowed, InvalidChange) as refusal:
            db.session.rollback()
            form.form_errors.append(str(refusal))
    # The portal's own administrators can see every team, but belong to none.
    ids = set(rbac.who_can("view:workspace.team", domain=tenant.id)) - {*rbac.who_can("read:rbac")}
    people = db.session.scalars(db.select(User).where(User.username.in_(ids)).order_by(User.name))
    return render_template("team.html", tenant=tenant, people=people.all(), form=form, news=news)


def _invite(tenant, username, role):
    """With an actor, rbac-admin checks the ownership. The account and the role commit together."""
    news = f"{username} now has the role {role.rpartition('/')[2]}."
    with rbac.change(actor=current_user, reason=f"Invited to {tenant.name}") as change:
        if not db.session.scalar(db.select(User).filter_by(username=username)):
            # A real app would mail a link, and let the person choose their password.
            password = secrets.token_urlsafe(9)
            hashed = generate_password_hash(password)
            db.session.add(User(username=username, name=username, password_hash=hashed))
            news += f" Their password is {password}"
        change.assign(f"user:{username}", role, domain=f"tenant:{tenant.id}")
    return news
