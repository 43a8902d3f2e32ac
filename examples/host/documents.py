"""Documents in folders, in the projects of a tenant. A role on any of them reaches all it holds."""

from flask import Blueprint, abort, redirect, render_template, url_for
from flask_login import current_user
from flask_wtf import FlaskForm
from wtforms import SelectField

from rbac_admin import require, signed_in

from .extensions import db, rbac
from .models import Doc, Folder

blueprint = Blueprint("documents", __name__)


class MoveForm(FlaskForm):
    folder = SelectField("Move to", coerce=int)


def allowed(key, model, *where):
    """The rows that the viewer may use, from whichever tenants and projects they are in."""
    query = db.select(model).where(rbac.filter(current_user, key, model), *where)
    return db.session.scalars(query.order_by(model.name).limit(100)).all()


def listing(title, folders, docs, folder=None):
    # One call decides every row's buttons, with no query for each.
    rows = zip(docs, rbac.actions(current_user, "doc", docs), strict=True)
    return render_template("documents.html", title=title, folders=folders, rows=rows, folder=folder)


@blueprint.get("/documents")
@signed_in
def index():
    return listing("Documents", allowed("read:folder", Folder), allowed("read:doc", Doc))


@blueprint.get("/folders/<int(max=2147483647):id>")
@require("read:folder", obj="id")  # No domain: the row knows where it is.
def folder(id):
    found = db.get_or_404(Folder, id)
    folders = allowed("read:folder", Folder, Folder.parent_id == id)
    return listing(found.name, folders, allowed("read:doc", Doc, Doc.folder_id == id), found)


@blueprint.get("/documents/<int(max=2147483647):id>")
@require("read:doc", obj="id")
def doc(id):
    found = db.get_or_404(Doc, id)
    return render_template("document.html", doc=found, form=move_form(found))


@blueprint.post("/documents/<int(max=2147483647):id>/move")
@require("edit:doc", obj="id")
def move(id):
    found = db.get_or_404(Doc, id)
    form = move_form(found)
    if not form.validate_on_submit():
        abort(400, "Choose one of the folders on the page.")
    # A move changes who has access, so it is checked at both ends.
    rbac.ensure(current_user, "edit:doc", obj=Doc(folder_id=form.folder.data))
    found.folder_id = form.folder.data
    db.session.commit()
    return redirect(url_for(".doc", id=id))


def move_form(doc):
    form = MoveForm(folder=doc.folder_id)
    form.folder.choices = [(one.id, one.name) for one in allowed("read:folder", Folder)]
    return form
