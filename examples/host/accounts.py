"""The portal's own sign-in. rbac-admin takes the user from Flask-Login and adds none."""

import re

from flask import Blueprint, redirect, render_template, request, url_for
from flask_login import login_user, logout_user
from flask_wtf import FlaskForm
from flask_wtf.csrf import generate_csrf
from werkzeug.security import check_password_hash
from wtforms import PasswordField, StringField
from wtforms.validators import InputRequired

from rbac_admin import public

from .extensions import db, logins, rbac
from .models import User

blueprint = Blueprint("accounts", __name__)
blueprint.add_app_template_global(generate_csrf, "csrf_token")

is_local_path = re.compile(r"/(?![/\\])[!-~]*").fullmatch


class SignInForm(FlaskForm):
    username = StringField("Username", [InputRequired()])
    password = PasswordField("Password", [InputRequired()])


@logins.user_loader
def load_user(id):
    return db.session.get(User, int(id))


@blueprint.route("/sign-in", methods=["GET", "POST"])
@public
def sign_in():
    form = SignInForm()
    if form.validate_on_submit():
        user = db.session.scalar(db.select(User).filter_by(username=form.username.data))
        if user and check_password_hash(user.password_hash, form.password.data):
            login_user(user)
            wanted = request.args.get("next", "")
            home = "portal.home" if rbac.can(user, "view:portal.apps") else "tenants.index"
            return redirect(wanted if is_local_path(wanted) else url_for(home))
    return render_template("sign_in.html", form=form)


@blueprint.post("/sign-out")
@public
def sign_out():
    if FlaskForm().validate_on_submit():
        logout_user()
    return redirect(url_for(".sign_in"))
