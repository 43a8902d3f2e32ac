"""Declaring ``within``, recording it, and rows of unusual kinds."""

import pytest
from sqlalchemy import ForeignKey, String, insert, text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import mapped_column

from rbac_admin import EscalationError, InvalidCheck, SetupError
from tests.support.nested import POLICY, WITHIN, define, listed


@pytest.mark.parametrize(
    ("within", "words"),
    [
        ({"org": "nothing"}, "no column 'nothing' for within"),
        ({"org": "name"}, "It has the type String, but the key Org.id has the type Integer"),
        ({"org": "folder_id"}, "refers to folders.id, and not to the key Org.id"),
        ({"org": "due"}, "cannot be compared exactly"),
        ({"an org": "folder_id"}, "within does not name a resource"),
        (["org"], "within maps a resource to a column"),
    ],
)
def test_a_within_that_cannot_be_followed_is_refused(tree, within, words):
    db = tree.db

    class Task(db.Model):
        id = mapped_column(db.Integer, primary_key=True)
        name = mapped_column(String(20))
        due = mapped_column(db.Date)
        folder_id = mapped_column(ForeignKey("folders.id"))

    with pytest.raises(SetupError, match=words):
        tree.rbac.expose(Task, "task", within=within)


def test_a_parent_that_is_exposed_later_is_checked_too(host):
    Project = define(host, {"project": {}})["project"]
    host.rbac.expose(Project, "task", within={"team": "name"})
    with pytest.raises(SetupError, match="task cannot be within team by Project"):
        host.rbac.expose(Project, "team")


def test_it_is_recorded_survives_pruning_and_needs_escalate(tree):
    rbac = tree.rbac

    def recorded():
        return {one["name"]: one.get("within") for one in rbac.export()["resources"]}

    as_declared = {"org": None, **{name: sorted(parents) for name, parents in WITHIN.items()}}
    assert recorded() == as_declared
    with rbac.change() as change:
        change.apply({"version": 1, "resources": [{"name": "doc"}, {"name": "org"}]}, prune=True)
        change.allow("user:dan", "update:rbac")
        change.assign("user:ann", "viewer", domain="org:1")
    assert recorded() == as_declared
    for edit in (lambda c: c.update_resource("doc", within=[]), lambda c: c.remove_resource("doc")):
        with pytest.raises(EscalationError, match="is within"), rbac.change("dan") as change:
            edit(change)
    with rbac.change() as change:
        change.update_resource("doc", within=[])
    assert "has no effect here" in change.warnings[0]
    assert rbac.can("ann", "read:doc", obj=42)
    assert rbac.verify_audit().problems == ()


def test_a_deep_ancestry_is_refused_and_never_cut_short(any_tree):
    tree, rbac, session = any_tree, any_tree.rbac, any_tree.db.session
    chain = [{"id": n, "parent_id": n - 1 if n > 100 else 3} for n in range(100, 1300)]
    session.execute(insert(tree.Folder), chain)
    session.add_all([tree.Doc(id=1, folder_id=900), tree.Doc(id=2, folder_id=1299)])
    session.commit()
    tree.host.apply(
        assignments=[{"to": "user:ann", "role": "viewer"}],
        rules=[{"to": "user:ann", "deny": "read:doc", "domain": "org:1"}],
    )
    with tree.host.app.test_request_context():
        with pytest.raises(InvalidCheck, match="deeper than the limit of 900 levels"):
            rbac.can("ann", "read:doc", obj=2)
        assert not rbac.can("ann", "read:doc", obj=1)
        if getattr(session.get_bind().dialect, "is_mariadb", False):
            with pytest.raises(DBAPIError, match="the_ancestry_is_too_deep"):
                listed(tree, "ann")
            session.execute(text("SET SESSION max_recursive_iterations = 50"))
            with pytest.raises(InvalidCheck, match="limit of 49 levels"):
                rbac.can("ann", "read:doc", obj=1)
            session.execute(text("SET SESSION max_recursive_iterations = DEFAULT"))
        else:
            assert listed(tree, "ann") == [43]


def test_a_key_that_the_database_compares_loosely_is_followed_as_it_would(any_host):
    with any_host.app.app_context():
        name = any_host.db.engine.dialect.name
    key = String(20, collation={"sqlite": "NOCASE", "postgresql": None}.get(name))
    models = define(any_host, key=key)
    any_host.apply(POLICY).apply(
        assignments=[{"to": "user:ann", "role": "viewer"}],
        rules=[{"to": "user:ann", "deny": "read:doc", "domain": "project:apollo"}],
    )
    Doc, rbac, db = models["doc"], any_host.rbac, any_host.db
    with any_host.app.app_context():
        db.session.add_all([models["project"](id="apollo"), Doc(id="a", folder_id="PLANS")])
        db.session.add(models["folder"](id="plans", project_id="Apollo"))
        db.session.commit()
        found = db.session.scalars(db.select(Doc.id).where(rbac.filter("ann", "read:doc", Doc)))
        is_exact = name == "postgresql"
        assert (rbac.can("ann", "read:doc", obj="a"), found.all()) == (is_exact, ["a"] * is_exact)
        assert rbac.can("ann", "read:doc", obj="A") == is_exact


def test_a_subclass_with_a_table_of_its_own_and_a_parent_with_no_model(any_host):
    db, rbac = any_host.db, any_host.rbac

    class Item(db.Model):
        number = mapped_column(db.Integer, primary_key=True)
        team_id = mapped_column(db.Integer)
        kind = mapped_column(String(10))
        __mapper_args__ = {"polymorphic_on": kind, "polymorphic_identity": "item"}  # noqa: RUF012

    class Page(Item):
        number = mapped_column(ForeignKey("item.number"), primary_key=True)
        above = mapped_column("above_id", db.Integer)
        __mapper_args__ = {"polymorphic_identity": "doc"}  # noqa: RUF012

    rbac.expose(Page, "doc", within={"team": Page.team_id, "doc": "above"})
    with any_host.app.app_context():
        db.create_all()
        db.session.add_all([Page(number=1, team_id=5), Page(number=2, above=1), Page(number=3)])
        db.session.commit()
    any_host.apply(POLICY).apply(
        assignments=[{"to": "user:ann", "role": "viewer", "domain": "team:5"}]
    )
    with any_host.app.app_context():
        pages = db.session.scalars(db.select(Page).order_by(Page.number)).all()
        assert rbac.actions("ann", "doc", [*pages, Page(team_id="05")]) == [
            {"read"},
            {"read"},
            set(),
            {"read"},
        ]
        allowed = db.select(Page.number).where(rbac.filter("ann", "read:doc", Page))
        assert sorted(db.session.scalars(allowed)) == [1, 2]


def test_a_collection_with_no_backref_and_a_column_with_another_name(host):
    db, rbac = host.db, host.rbac

    class Shelf(db.Model):
        id = mapped_column(db.Integer, primary_key=True)
        docs = db.relationship("Paper")

    class Paper(db.Model):
        id = mapped_column(db.Integer, primary_key=True)
        shelf_id = mapped_column("on_shelf", ForeignKey("shelf.id"))

    rbac.expose(Shelf, "shelf")
    rbac.expose(Paper, "doc", within={"shelf": "shelf_id"})
    host.apply(POLICY).apply(
        assignments=[{"to": "user:ann", "role": "viewer"}],
        rules=[{"to": "user:ann", "deny": "read:doc", "domain": "shelf:8"}],
    )
    with host.app.app_context():
        db.create_all()
        db.session.add_all(shelves := [Shelf(id=7), Shelf(id=8)])
        db.session.commit()
        for shelf in shelves:
            shelf.docs.append(paper := Paper(id=shelf.id))
            assert rbac.can("ann", "read:doc", obj=paper) == (shelf.id == 7)
        db.session.commit()
        table = Paper.__table__
        allowed = db.select(table.c.id).where(rbac.filter("ann", "read:doc", table))
        assert db.session.scalars(allowed).all() == [7]
