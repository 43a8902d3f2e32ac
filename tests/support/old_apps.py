"""An app whose access control is still Flask-Security's."""

from contextlib import contextmanager
from types import SimpleNamespace

from flask import Flask
from flask_security import AsaList, RoleMixin, Security, SQLAlchemyUserDatastore, UserMixin
from flask_sqlalchemy import SQLAlchemy
from sqlalchemy.ext.mutable import MutableList


@contextmanager
def security_app(url):
    app = Flask("old")
    app.config.update(
        SECRET_KEY="test", SECURITY_PASSWORD_SALT="salt", SQLALCHEMY_DATABASE_URI=url, TESTING=True
    )
    db = SQLAlchemy(app)
    links = db.Table(
        "roles_users",
        db.Column("user_id", db.ForeignKey("user.id")),
        db.Column("role_id", db.ForeignKey("role.id")),
    )

    class Role(db.Model, RoleMixin):
        id = db.Column(db.Integer, primary_key=True)
        name = db.Column(db.String(80), unique=True)
        permissions = db.Column(MutableList.as_mutable(AsaList()))

    class User(db.Model, UserMixin):
        id = db.Column(db.Integer, primary_key=True)
        email = db.Column(db.String(255), unique=True)
        password = db.Column(db.String(255))
        active = db.Column(db.Boolean)
        fs_uniquifier = db.Column(db.String(64), unique=True)
        roles = db.relationship(Role, secondary=links)

    datastore = SQLAlchemyUserDatastore(db, User, Role)
    Security(app, datastore)

    def add_user(name, roles, active=True):
        return datastore.create_user(email=f"{name}@example.com", roles=roles, active=active)

    with app.app_context():
        db.create_all()
    try:
        yield SimpleNamespace(app=app, db=db, datastore=datastore, User=User, add_user=add_user)
    finally:
        with app.app_context():
            db.engine.dispose()
