"""A host's test suite that runs each test in a transaction, and rolls it back."""

from contextlib import contextmanager

import pytest
from sqlalchemy import Column, Integer, event
from sqlalchemy.orm import scoped_session, sessionmaker

from rbac_admin import require
from rbac_admin.testing import granted

pytestmark = pytest.mark.unmigrated


@contextmanager
def in_place_of_the_engine(host, connection):
    with host.app.app_context():
        engines = host.db.engines
        host.db.session.configure(join_transaction_mode="create_savepoint")
    engine, engines[None] = engines[None], connection
    yield
    engines[None] = engine


@contextmanager
def under_another_session(host, connection):
    own = host.db.session
    factory = sessionmaker(connection, join_transaction_mode="create_savepoint")
    host.db.session = scoped_session(factory)
    yield
    host.db.session = own


@pytest.mark.parametrize("each_test_has", ["a connection", "a savepoint"])
@pytest.mark.parametrize("bound", [in_place_of_the_engine, under_another_session])
def test_each_test_starts_afresh_with_no_warm_up(any_host, bound, each_test_has):
    app, db = any_host.app, any_host.db
    app.get("/stock")(require("read:stock")(lambda: "Stock"))
    notes = db.Table("notes", Column("id", Integer))
    with app.app_context():
        engine = db.engine
        if engine.name == "sqlite":  # SQLAlchemy's recipe for savepoints that work.
            event.listen(engine, "connect", lambda one, _: setattr(one, "isolation_level", None))
            event.listen(engine, "begin", lambda one: one.exec_driver_sql("BEGIN"))
        db.create_all()

    def one_test():
        ann = any_host.client("ann")
        statuses = [ann.get("/stock").status_code]
        with granted(app, "ann", "read:stock"):
            statuses.append(ann.get("/stock").status_code)
        statuses.append(ann.get("/stock").status_code)
        with app.app_context():
            assert db.session.execute(notes.select()).all() == []
            db.session.execute(notes.insert().values(id=1))
            with any_host.rbac.change() as change:
                change.allow("user:ann", "read:stock")
        return [*statuses, ann.get("/stock").status_code]

    for _connection in range(3 if each_test_has == "a connection" else 1):
        with engine.connect() as connection, bound(any_host, connection):
            connection.begin()
            for _savepoint in range(3 if each_test_has == "a savepoint" else 1):
                savepoint = connection.begin_nested() if each_test_has == "a savepoint" else None
                assert one_test() == [403, 200, 403, 200]
                (savepoint or connection).rollback()
