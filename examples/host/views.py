from flask import Blueprint, abort, redirect, render_template, url_for
from flask_login import current_user
from flask_wtf import FlaskForm

from rbac_admin import require

from .extensions import db, rbac
from .models import App, Build, Order

blueprint = Blueprint("portal", __name__)


@blueprint.get("/")
@require("view:portal.apps")
def home():
    return render_template("home.html", apps=db.session.scalars(db.select(App).order_by(App.id)))


@blueprint.get("/orders")
@require("read:order", any_object=True)
def orders():
    query = db.select(Order).where(rbac.filter(current_user, "read:order", Order))
    return render_template("orders.html", orders=db.session.scalars(query.order_by(Order.id)).all())


@blueprint.get("/orders/<int(max=2147483647):id>")
@require("read:order", any_object=True)
@require("read:order", obj=lambda id: db.get_or_404(Order, id))
def order(id):
    return render_template("order.html", order=db.get_or_404(Order, id))


@blueprint.get("/apps/<app_id>/builds")
@require("view:console.build", domain="app_id")
def builds(app_id):
    query = db.select(Build).filter_by(app_id=app_id).order_by(Build.id.desc())
    found = db.session.scalars(query).all()
    return render_template("builds.html", app=db.get_or_404(App, app_id), builds=found)


@blueprint.post("/apps/<app_id>/builds")
@require("run:console.build", domain="app_id")
def run_build(app_id):
    if not FlaskForm().validate_on_submit():
        abort(400, "The page is out of date. Reload it and try again.")
    db.session.add(Build(app_id=db.get_or_404(App, app_id).id, started_by=current_user.name))
    db.session.commit()
    return redirect(url_for(".builds", app_id=app_id))


@blueprint.app_errorhandler(403)
@blueprint.app_errorhandler(404)
def refused(error):
    return render_template("error.html", error=error), error.code
