"""A deleted row takes its rules with it, so that a reused id inherits nothing."""

from types import SimpleNamespace

import pytest
import sqlalchemy as sa
from sqlalchemy.orm import Session

from rbac_admin import EscalationError, InvalidChange, NotAllowed, policy_changed
from tests.support.api import caller
from tests.support.office import Office

IDS = (1, 2, 3)


def declare(host, **options):
    db = host.db

    class Folder(db.Model):
        id = db.mapped_column(db.Integer, primary_key=True)
        parent_id = db.mapped_column(db.ForeignKey("folder.id", ondelete="CASCADE"))
        docs = db.relationship("Doc", cascade="all, delete-orphan")

    class Doc(db.Model):
        id = db.mapped_column(db.Integer, primary_key=True, autoincrement=False)
        folder_id = db.mapped_column(db.ForeignKey("folder.id", ondelete="CASCADE"))

    host.rbac.expose(Doc, "doc", **options)
    with host.app.app_context():
        db.create_all()
        db.session.add_all([Folder(id=1, docs=[Doc(id=1)]), Folder(id=2, docs=[Doc(id=2)])])
        db.session.flush()
        db.session.add(Folder(id=3, parent_id=2, docs=[Doc(id=3)]))
        db.session.commit()
        with host.rbac.change() as change:
            change.add_permission("read:doc")
            change.add_role("reader")
            change.add_role("root", superuser=True)
            change.assign("user:ann", "root")
            change.allow("role:reader", "read:doc")
            change.add_scope("listed", match={"resource": "doc", "in": IDS})
            change.allow("user:scoped", "read:doc", objects="listed")
            for id in IDS:
                change.allow("user:bob", "read:doc", objects=f"doc:{id}")
                change.assign("user:assigned", "reader", objects=f"doc:{id}")
                change.allow("user:within", "read:doc", domain=f"doc:{id}")

    def open_ids():
        """The ids that rules still open, which must be the same by each kind of grant."""
        can = host.rbac.can
        found = {
            tuple(id for id in IDS if can(user, "read:doc", obj=id, domain=f"doc:{id}"))
            for user in ("bob", "assigned", "within", "scoped")
        }
        assert len(found) == 1, found
        return list(found.pop())

    return SimpleNamespace(
        host=host, rbac=host.rbac, db=db, session=db.session, Doc=Doc, Folder=Folder, open=open_ids
    )


@pytest.fixture
def docs(any_host):
    declared = declare(any_host)
    with any_host.app.app_context():
        yield declared


def replace_in_one_flush(d):
    d.session.delete(d.session.get(d.Doc, 1))
    d.session.add(d.Doc(id=1, folder_id=2))


def orphan(d):
    folder = d.session.get(d.Folder, 1)
    folder.docs.clear()


def delete_what_is_pending(d):
    d.session.get(d.Doc, 1).folder_id = 3
    d.session.execute(sa.delete(d.Doc).where(d.Doc.folder_id == 3, d.Doc.id < 3))


WAYS = {
    "delete": lambda d: d.session.delete(d.session.get(d.Doc, 1)),
    "cascade": lambda d: d.session.delete(d.session.get(d.Folder, 1)),
    "orphan": orphan,
    "replaced": replace_in_one_flush,
    "query": lambda d: d.Doc.query.filter_by(folder_id=1).delete(synchronize_session=False),
    "statement": delete_what_is_pending,
    "table": lambda d: d.session.execute(
        d.Doc.__table__.delete().where(d.Doc.__table__.c.id == sa.bindparam("n")),
        [{"n": 1}, {"n": 9}],
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_rules_go_and_come_back_with_the_row(docs, way):
    before, announced = docs.rbac.snapshot().revision, []

    def note(_app, entry, diff):
        announced.append((entry.revision, entry.reason, len(diff)))

    with policy_changed.connected_to(note):
        WAYS[way](docs)
        docs.session.flush()
        assert docs.open() == [2, 3]
        docs.session.rollback()
        assert (docs.open(), announced) == ([1, 2, 3], [])
        WAYS[way](docs)
        docs.session.commit()
    assert (docs.open(), announced) == ([2, 3], [(before + 1, "Rows deleted by the app", 4)])
    assert docs.rbac.verify_audit()


def test_a_savepoint_takes_back_only_its_own(docs):
    docs.session.delete(docs.session.get(docs.Doc, 1))
    savepoint = docs.session.begin_nested()
    docs.session.delete(docs.session.get(docs.Doc, 2))
    docs.session.flush()
    assert docs.open() == [3]
    savepoint.rollback()
    with docs.session.begin_nested():
        docs.session.delete(docs.session.get(docs.Doc, 3))
    docs.session.commit()
    assert docs.open() == [2]
    assert docs.rbac.verify_audit()


def test_a_new_row_keeps_what_it_is_given_in_the_same_transaction(docs):
    docs.session.delete(docs.session.get(docs.Doc, 1))
    with docs.rbac.change(commit=False) as change:
        change.allow("user:early", "read:doc", objects="doc:2")
    docs.session.add(docs.Doc(id=1))
    docs.session.delete(docs.session.get(docs.Doc, 2))
    with docs.rbac.change() as change:
        change.allow("user:late", "read:doc", objects="doc:1")
    assert [docs.rbac.who_can("read:doc", obj=id) for id in (1, 2)] == [["ann", "late"], ["ann"]]
    assert docs.rbac.verify_audit()


@pytest.mark.parametrize("bulk", [False, True])
@pytest.mark.parametrize("enforced", [False, True])
def test_the_databases_own_cascades_count_where_it_makes_them(docs, bulk, enforced):
    on_sqlite = docs.db.engine.name == "sqlite"
    if on_sqlite and enforced:
        docs.session.execute(sa.text("PRAGMA foreign_keys = ON"))
    if bulk:
        docs.Folder.query.filter_by(id=2).delete()
    else:
        docs.session.delete(docs.session.get(docs.Folder, 2))
    docs.session.commit()
    left = sorted(docs.session.scalars(sa.select(docs.Doc.id)))
    assert docs.open() == left
    assert left == [1] or (on_sqlite and not enforced)


def test_another_session_is_followed_once_it_commits(docs):
    with Session(docs.db.engine) as session:
        session.delete(session.get(docs.Doc, 3))
        session.flush()
        session.rollback()
        session.delete(session.get(docs.Doc, 1))
        savepoint = session.begin_nested()
        session.execute(sa.delete(docs.Doc))
        savepoint.rollback()
        session.commit()
    assert docs.open() == [2, 3]


def test_a_copy_in_another_database_is_not_the_row(host):
    docs, archive = declare(host), sa.create_engine("sqlite://")
    docs.db.metadata.create_all(archive)
    with host.app.app_context(), Session(archive) as session:
        session.add(copy := docs.Doc(id=1))
        session.commit()
        session.delete(copy)
        session.commit()
        assert docs.open() == [1, 2, 3]
    archive.dispose()


@pytest.mark.unmigrated
@pytest.mark.parametrize("automatic", [True, False])
def test_a_deletion_may_come_before_our_tables(make_host, database_url, automatic):
    host = make_host(database_url, RBAC_AUTO_SETUP=automatic)

    class Note(host.db.Model):
        id = host.db.mapped_column(sa.Integer, primary_key=True)

    host.rbac.expose(Note, "note")
    with host.app.app_context():
        host.db.create_all()
        host.db.session.add(note := Note())
        host.db.session.commit()
        host.db.session.delete(note)
        host.db.session.commit()
        assert Note.query.count() == 0


def test_the_overview_lists_owners_of_a_row_that_is_gone(host):
    declare(host, forget_deleted=False)
    limited = {"to": "user:olga", "role": "keeper", "domain": "doc:99"}
    policy = {"roles": [{"name": "keeper"}], "owners": [limited], "eligible": [limited]}
    office = Office(host, {"version": 1, **policy})
    assert "Rules whose row is gone 2" in office.open("/")
    listed = office.open("/attention", about="missing")
    assert "olga owns keeper" in listed
    assert "olga may ask for keeper" in listed


def test_switched_off_the_overview_lists_what_is_left(any_host):
    docs = declare(any_host, forget_deleted=False)
    office = Office(any_host, {"version": 1})
    assert "Rules whose row is gone" not in office.open("/")
    with any_host.app.app_context():
        WAYS["delete"](docs)
        docs.session.commit()
        assert docs.open() == [1, 2, 3]
    assert "Rules whose row is gone 4" in office.open("/")
    listed = office.open("/attention", about="missing")
    assert all(name in listed for name in ("bob", "assigned", "within", "listed"))
    assert "within" not in office.open("/attention", about="missing", q="bob")
    with any_host.app.app_context():
        with docs.rbac.change() as change:
            change.forget_object("doc:1")
            change.forget_object("doc:99")
        assert docs.open() == [2, 3]
    assert "Rules whose row is gone" not in office.open("/")


def test_forgetting_is_checked_and_guarded(shop):
    for bad in ("order", "order:", "", None):
        with pytest.raises(InvalidChange), shop.change() as change:
            change.forget_object(bad)
    for actor, refusal in [("dan", NotAllowed), ("cat", EscalationError)]:
        with pytest.raises(refusal), shop.change(actor) as change:
            change.forget_object("order:7")  # It would lift a deny.
    assert not shop.can("bob", "delete:order", obj=7)


def declare_people(host):
    """Ann, Bob and Cy are 1, 2 and 3. Cy is disabled, and Di, who is 4, has no record."""
    db = host.db

    class Person(db.Model):
        key = db.mapped_column(db.Integer, primary_key=True, autoincrement=False)
        number = db.mapped_column(db.Integer, unique=True)
        username = db.mapped_column(db.String(20))

    host.rbac.expose_users(Person, id="number")
    with host.app.app_context():
        db.create_all()
        db.session.add_all(Person(key=10 + n, number=n) for n in (1, 2, 3, 4))
        db.session.commit()
    host.apply(
        permissions=["read:doc", "read:news"],
        roles=[{"name": "root", "superuser": True}],
        departments=[{"id": "sales"}],
        users=[
            {"id": "2", "email": "bob@example.com", "departments": ["sales"]},
            {"id": "3", "enabled": False},
        ],
        assignments=[{"to": f"user:{id}", "role": "root"} for id in "123"],
        rules=[{"to": "user:2", "allow": "read:doc"}, {"to": "signed-in", "allow": "read:news"}],
    )
    return Person


@pytest.mark.parametrize("way", ["delete", "bulk", "another session"])
def test_a_deleted_person_leaves_nothing_to_the_next_with_that_id(any_host, way):
    person, db, can = declare_people(any_host), any_host.db, any_host.rbac.can
    programs = [caller(any_host, id) for id in "124"]

    def delete(session):
        if way == "bulk":
            session.execute(sa.delete(person).where(person.number > 1))
        else:
            for row in session.scalars(sa.select(person).where(person.number > 1)).all():
                session.delete(row)
        session.flush()

    with any_host.app.app_context(), Session(db.engine) as other:
        session = other if way == "another session" else db.session
        delete(session)
        session.rollback()
        assert can(2, "update:rbac")
        delete(session)
        session.commit()
        db.session.add_all(person(key=20 + n, number=n) for n in (2, 3, 4))
        db.session.commit()
        assert [can(id, "read:doc") for id in IDS] == [True, False, False]
        assert [can(id, "read:news") for id in IDS] == [True, True, False]
        assert "bob@example.com" not in str(any_host.rbac.export())
        assert not any_host.rbac.verify_audit().problems
    statuses = [one.get("/rbac/api/v1/me/permissions").status_code for one in programs]
    assert statuses == [200, 401, 401]


@pytest.mark.parametrize("autocommit", [False, True])
@pytest.mark.parametrize("exposed", ["parent", "child"])
def test_joined_inheritance_and_autocommit(make_host, database_url, exposed, autocommit):
    options = {"isolation_level": "AUTOCOMMIT"} if autocommit else {}
    host = make_host(database_url, SQLALCHEMY_ENGINE_OPTIONS=options)
    db = host.db

    class Item(db.Model):
        id = db.mapped_column(db.Integer, primary_key=True, autoincrement=False)
        kind = db.mapped_column(db.String(10))
        __mapper_args__ = {"polymorphic_on": kind, "polymorphic_identity": "item"}  # noqa: RUF012

    class Memo(Item):
        id = db.mapped_column(db.ForeignKey("item.id", ondelete="CASCADE"), primary_key=True)
        __mapper_args__ = {"polymorphic_identity": "memo"}  # noqa: RUF012

    host.rbac.expose(Item if exposed == "parent" else Memo, "doc")
    rules = [{"to": "user:bob", "allow": "read:doc", "objects": f"doc:{id}"} for id in IDS]
    host.apply(permissions=["read:doc"], rules=rules)
    with host.app.app_context():
        db.create_all()
        db.session.add_all(Memo(id=id) for id in IDS)
        db.session.commit()
        db.session.delete(db.session.get(Item, 1))
        db.session.execute(sa.delete(Item).where(Item.id == 2))
        db.session.commit()
        assert [host.rbac.can("bob", "read:doc", obj=id) for id in IDS] == [False, False, True]
