from flask_login import UserMixin
from sqlalchemy import ForeignKey, String, Text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from .extensions import db, rbac


class User(UserMixin, db.Model):
    __tablename__ = "users"

    id: Mapped[int] = mapped_column(primary_key=True)
    username: Mapped[str] = mapped_column(String(40), unique=True)
    name: Mapped[str] = mapped_column(String(80))
    password_hash: Mapped[str] = mapped_column(String(255))


class Order(db.Model):
    __tablename__ = "orders"

    id: Mapped[int] = mapped_column(primary_key=True)
    customer: Mapped[str] = mapped_column(String(80))
    amount: Mapped[int]
    region: Mapped[str] = mapped_column(String(20), index=True)
    owner: Mapped[str | None] = mapped_column(String(40), index=True)
    dept: Mapped[str] = mapped_column(String(20), index=True)


class App(db.Model):
    __tablename__ = "apps"

    id: Mapped[str] = mapped_column(String(20), primary_key=True)
    name: Mapped[str] = mapped_column(String(80))


class Build(db.Model):
    __tablename__ = "builds"

    id: Mapped[int] = mapped_column(primary_key=True)
    app_id: Mapped[str] = mapped_column(ForeignKey("apps.id"))
    started_by: Mapped[str] = mapped_column(String(80))


class Tenant(db.Model):
    __tablename__ = "tenants"

    id: Mapped[str] = mapped_column(String(20), primary_key=True)
    name: Mapped[str] = mapped_column(String(80))
    plan: Mapped[str] = mapped_column(String(20))


class Project(db.Model):
    __tablename__ = "projects"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(String(80))
    tenant_id: Mapped[str] = mapped_column(ForeignKey("tenants.id"), index=True)
    tenant: Mapped[Tenant] = relationship()


class Folder(db.Model):
    """It is at the top of a project, or in another folder."""

    __tablename__ = "folders"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(String(80))
    project_id: Mapped[int | None] = mapped_column(ForeignKey("projects.id"), index=True)
    parent_id: Mapped[int | None] = mapped_column(ForeignKey("folders.id"), index=True)
    project: Mapped[Project | None] = relationship()
    parent: Mapped["Folder | None"] = relationship(remote_side=id)


class Doc(db.Model):
    __tablename__ = "docs"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(String(80))
    text: Mapped[str] = mapped_column(Text)
    folder_id: Mapped[int] = mapped_column(ForeignKey("folders.id"), index=True)
    folder: Mapped[Folder] = relationship()


rbac.expose_users(User, label="name", id="username")
# The amount is not exposed, so the admin pages can neither show it nor count by it.
rbac.expose(Order, "order", fields=["region", "owner", "dept"], label="customer")
rbac.expose(App, "app", label="name")
rbac.expose(Tenant, "tenant", label="name")
rbac.expose(Project, "project", label="name", within={"tenant": "tenant_id"})
rbac.expose(Folder, "folder", label="name", within={"project": "project_id", "folder": "parent_id"})
rbac.expose(Doc, "doc", label="name", within={"folder": "folder_id"})
