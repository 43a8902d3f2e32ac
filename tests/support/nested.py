"""A host whose rows nest: organisations, projects, folders and documents."""

from types import SimpleNamespace

import pytest
from sqlalchemy import Integer, String
from sqlalchemy.orm import mapped_column, relationship

WITHIN = {
    "project": {"org": "org_id"},
    "folder": {"folder": "parent_id", "project": "project_id"},
    "doc": {"folder": "folder_id"},
}
POLICY = {
    "version": 1,
    "permissions": ["read:doc", "edit:doc", "read:folder", "invite:member"],
    "roles": [{"name": "viewer"}, {"name": "editor", "inherits": ["viewer"]}],
    "rules": [
        {"to": "role:viewer", "allow": ["read:doc", "read:folder"]},
        {"to": "role:editor", "allow": ["edit:doc", "invite:member"]},
    ],
}


def define(host, within=WITHIN, key=Integer):
    """A model for each resource. No key is a foreign key, so that a parent can be missing."""
    db, models = host.db, {}
    for name in dict.fromkeys([*(p for parents in within.values() for p in parents), *within]):
        columns = {
            column: mapped_column(key, index=True) for column in within.get(name, {}).values()
        }
        columns["id"] = mapped_column(key, primary_key=True, autoincrement=False)
        columns |= {field: mapped_column(String(20)) for field in ("name", "state", "owner")}
        if name == "doc" and "folder" in within[name]:
            joined = "foreign(Doc.folder_id) == Folder.id"
            columns["folder"] = relationship("Folder", primaryjoin=joined)
        models[name] = type(name.title(), (db.Model,), {"__tablename__": f"{name}s", **columns})
    for name, model in models.items():
        host.rbac.expose(
            model, name, fields=["state", "owner"], label="name", within=within.get(name)
        )
    with host.app.app_context():
        db.create_all()
    return models


def plant(host):
    """Org 1 has project 7, folder 3, its subfolder 4 and doc 42. Org 2 has 8, 5 and 43."""
    models = define(host)
    Org, Project, Folder, Doc = (models[name] for name in ("org", "project", "folder", "doc"))
    with host.app.app_context():
        host.db.session.add_all(
            [
                *(Org(id=1, name="Acme"), Org(id=2, name="Globex")),
                *(Project(id=7, org_id=1, name="Apollo"), Project(id=8, org_id=2, name="Zeus")),
                *(Folder(id=3, project_id=7, name="Plans"), Folder(id=4, parent_id=3, name="Old")),
                Folder(id=5, project_id=8, name="Theirs"),
                *(Doc(id=41, folder_id=3, name="Brief"), Doc(id=42, folder_id=4, name="Budget")),
                Doc(id=43, folder_id=5, name="Secret"),
            ]
        )
        host.db.session.commit()
    host.apply(POLICY)
    return SimpleNamespace(
        host=host, rbac=host.rbac, db=host.db, Org=Org, Project=Project, Folder=Folder, Doc=Doc
    )


def listed(tree, user, key="read:doc", **limits):
    model = tree.Folder if key.endswith("folder") else tree.Doc
    query = tree.db.select(model.id).where(tree.rbac.filter(user, key, model, **limits))
    return sorted(tree.db.session.scalars(query))


@pytest.fixture
def tree(host):
    """On SQLite, inside an app context."""
    planted = plant(host)
    with host.app.app_context():
        yield planted


@pytest.fixture
def any_tree(any_host):
    planted = plant(any_host)
    with any_host.app.app_context():
        yield planted
