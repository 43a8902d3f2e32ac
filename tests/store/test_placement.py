"""Tenants, schemas and replicas: a set-up works or is refused, and never uses another's tables."""

import runpy
from contextlib import ExitStack
from functools import partial

import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations
from flask import Flask, g, request
from flask_login import LoginManager
from flask_sqlalchemy import SQLAlchemy
from flask_sqlalchemy.session import Session
from sqlalchemy import MetaData, NullPool, UpdateBase, create_engine, event, make_url, text

from rbac_admin import RBAC, SetupError
from rbac_admin.support.assets import MIGRATIONS
from tests.support.databases import on_server, run_sql, scratch_database

MEMBERS = {"north": "ann", "south": "bob"}


def admit(host, user):
    return host.apply(
        permissions=["read:ledger"], rules=[{"to": f"user:{user}", "allow": "read:ledger"}]
    )


def in_schema(url, schema):
    return f"{url}{'&' if '?' in url else '?'}options=-csearch_path%3D{schema}"


class Site:
    """A host whose requests name a tenant."""

    def __init__(self, url, db_options, config):
        self.app = app = Flask("tenants")
        app.config.update(SECRET_KEY="test", SQLALCHEMY_DATABASE_URI=url, TESTING=True, **config)
        LoginManager(app).user_loader(lambda _id: None)
        self.db = SQLAlchemy(app, **db_options)
        self.rbac = RBAC(app)
        with app.app_context():
            self.engines = list(self.db.engines.values())
            self.engine = self.db.engine
        app.before_request(lambda: setattr(g, "tenant", request.args["tenant"]))

        @app.get("/")
        def readers():
            return [user for user in ("ann", "bob", "cat") if self.rbac.can(user, "read:ledger")]

        @app.post("/")
        def admit_cat():
            with self.rbac.change() as change:
                change.allow("user:cat", "read:ledger")
            return readers()

    def readers(self, tenant, method="GET"):
        return self.app.test_client().open(f"/?tenant={tenant}", method=method).json

    def assert_refuses(self, tenant):
        for method in ("GET", "POST"):
            with pytest.raises(SetupError, match="give every tenant an app of its own"):
                self.readers(tenant, method)


@pytest.fixture
def make_site():
    with ExitStack() as ending:

        def make(url, db_options=None, **config):
            site = Site(url, db_options or {}, config)
            for engine in site.engines:
                ending.callback(engine.dispose)
            return site

        yield make


@pytest.fixture
def schemas(database_url, make_host):
    """A database whose schemas north and south each have a policy, and east has none."""
    run_sql(database_url, *(f"CREATE SCHEMA {name}" for name in (*MEMBERS, "east")))
    for schema, user in MEMBERS.items():
        admit(make_host(in_schema(database_url, schema)), user)
    return database_url


def tenant():
    return g.get("tenant", "north")


def at_checkout(site):
    @event.listens_for(site.engine, "checkout")
    def move(driver, *_rest):
        driver.execute(f"SET search_path = {tenant()}")
        driver.commit()


def before_each_request(site):
    @site.app.before_request
    def move():
        site.db.session.execute(text(f"SET search_path = {tenant()}"))


def by_the_driver(site):
    @site.app.before_request
    def move():
        site.db.session.connection().connection.cursor().execute(f"SET search_path = {tenant()}")


def as_the_session_begins(site):
    @event.listens_for(site.db.session, "after_begin")
    def move(_session, _transaction, connection):
        connection.exec_driver_sql(f"SET LOCAL search_path = {tenant()}")


def before_each_statement(site):
    @event.listens_for(site.engine, "before_cursor_execute")
    def move(_connection, cursor, *_rest):
        cursor.execute(f"SET search_path = {tenant()}")


def by_the_connections_map(site):
    @site.app.before_request
    def move():
        site.db.session.connection(execution_options={"schema_translate_map": {None: tenant()}})


def by_each_statements_map(site):
    @event.listens_for(site.db.session, "do_orm_execute")
    def move(run):
        run.update_execution_options(schema_translate_map={None: tenant()})


@on_server("postgres")
def test_no_way_of_moving_to_another_schema_is_answered_from_ours(schemas, make_site):
    for move in (
        at_checkout,
        before_each_request,
        by_the_driver,
        as_the_session_begins,
        before_each_statement,
        by_the_connections_map,
        by_each_statements_map,
    ):
        for staleness in (0, 60):
            site = make_site(in_schema(schemas, "north"), RBAC_MAX_STALENESS=staleness)
            move(site)
            assert site.readers("north") == ["ann"], move
            site.assert_refuses("south")
            site.assert_refuses("east")
            assert site.readers("north") == ["ann"], move
            site.engine.dispose()


@on_server("postgres")
def test_a_move_within_a_request_ends_its_answers(schemas, make_site):
    site = make_site(in_schema(schemas, "north"))
    with site.app.test_request_context():
        assert site.rbac.can("ann", "read:ledger")
        site.db.session.execute(text("SELECT set_config('search_path', 'south', true)"))
        with pytest.raises(SetupError, match="south"):
            site.rbac.can("ann", "read:ledger")


@on_server("postgres")
def test_a_fixed_schema_has_its_own_policy(schemas, make_site):
    assert make_site(in_schema(schemas, "north")).readers("any") == ["ann"]
    site = make_site(schemas)
    event.listen(site.engine, "connect", lambda driver, _: driver.execute("SET search_path=south"))
    event.listen(site.engine, "connect", lambda driver, _: driver.commit())
    assert site.readers("any", "POST") == ["bob", "cat"]


@on_server("postgres")
def test_tenants_share_a_policy_that_is_on_every_search_path(database_url, make_host, make_site):
    run_sql(database_url, "CREATE SCHEMA north", "CREATE SCHEMA south")
    admit(make_host(database_url), "ann")
    site = make_site(database_url, {"metadata": MetaData(schema="north")})
    as_the_session_begins(site)
    assert site.readers("south,public", "POST") == ["ann", "cat"]
    assert site.readers("north,public") == ["ann", "cat"]


@on_server("postgres")
def test_a_schema_that_only_sqlalchemy_knows_of_is_refused(schemas, make_site):
    make_site(schemas, {"metadata": MetaData(schema="south")}).assert_refuses("any")
    mapped = {"execution_options": {"schema_translate_map": {None: "south"}}}
    make_site(schemas, SQLALCHEMY_ENGINE_OPTIONS=mapped).assert_refuses("any")


@pytest.fixture
def databases(request, database_url, make_host, tmp_path):
    """The URLs of two databases on one server, each with a policy."""
    with scratch_database(request.node.callspec.params["database_url"], tmp_path) as second:
        urls = {"north": database_url, "south": second}
        for name, url in urls.items():
            admit(make_host(url), MEMBERS[name]).close()
        yield urls


@on_server("mysql")
def test_use_of_another_database_is_refused(databases, make_site):
    site = make_site(databases["north"])

    @site.app.before_request
    def move():
        site.db.session.execute(text(f"USE {make_url(databases[tenant()]).database}"))

    assert site.readers("north") == ["ann"]
    site.assert_refuses("south")


def test_an_engine_or_a_connection_for_each_tenant_is_refused(databases, make_site):
    class ByTenant(Session):
        def get_bind(self, mapper=None, clause=None, **_more):
            return self._db.engines["south" if tenant() == "south" else None]

    by_engine = make_site(
        databases["north"], {"session_options": {"class_": ByTenant}}, SQLALCHEMY_BINDS=databases
    )

    def connect():
        engine = create_engine(databases[tenant()])
        arguments, options = engine.dialect.create_connect_args(engine.url)
        return engine.dialect.connect(*arguments, **options)

    to_order = {"poolclass": NullPool, "creator": connect}
    for site in (by_engine, make_site(databases["north"], SQLALCHEMY_ENGINE_OPTIONS=to_order)):
        assert site.readers("north") == ["ann"]
        site.assert_refuses("south")


READ_ONLY = {
    "sqlite": "PRAGMA query_only = 1",
    "postgresql": "SET default_transaction_read_only = on",
    "mysql": "SET SESSION TRANSACTION READ ONLY",
}
WRITES = {
    "statement": lambda session, clause: isinstance(clause, UpdateBase),
    "flush": lambda session, clause: session._flushing,
    "request": lambda session, clause: False,
}


@pytest.mark.parametrize("told_by", WRITES)
def test_changes_reach_the_primary_when_reads_go_to_a_replica(told_by, any_host, make_site):
    class Routing(Session):
        def get_bind(self, mapper=None, clause=None):
            return self._db.engines[None if WRITES[told_by](self, clause) else "replica"]

    url = admit(any_host, "ann").app.config["SQLALCHEMY_DATABASE_URI"]
    site = make_site(
        url, {"session_options": {"class_": Routing}}, SQLALCHEMY_BINDS={"replica": url}
    )
    with site.app.app_context():

        @event.listens_for(site.db.engines["replica"], "connect")
        def only_read(driver, _record):
            driver.cursor().execute(READ_ONLY[site.engine.name])
            driver.commit()

    assert site.readers("any", "POST") == ["ann", "cat"]
    with site.app.app_context():
        with site.rbac.change(commit=False) as change:
            change.allow("user:bob", "read:ledger")
        assert site.rbac.can("bob", "read:ledger")
        site.db.session.rollback()
        assert not site.rbac.can("bob", "read:ledger")


def test_an_app_that_stays_put_is_never_asked_where_it_is(any_host):
    with admit(any_host, "ann").app.app_context():
        assert any_host.rbac.can("ann", "read:ledger")
        any_host.db.engine.pool.dispose()
        assert any_host.rbac.can("ann", "read:ledger")
        assert any_host.db.engine.pool.checkedin() == 0
        assert not any_host.db.session().in_transaction()


def in_models_schema(make_site, url, schema, **config):
    return make_site(url, {"metadata": MetaData(schema=schema)}, **config)


@pytest.mark.parametrize("automatic", [True, False])
def test_apps_in_two_schemas_share_a_policy_only_on_request(
    database_url, make_host, make_site, automatic
):
    admit(make_host(database_url), "ann")
    make = partial(in_models_schema, make_site, database_url, RBAC_AUTO_SETUP=automatic)
    assert make("north").readers("any") == ["ann"]
    make("south").assert_refuses("any")
    assert make("north").readers("any") == ["ann"]
    assert make("south", RBAC_SHARED_POLICY=True).readers("any") == ["ann"]


def test_a_policy_from_before_the_check_is_still_shared(database_url, make_host, make_site, caplog):
    host = admit(make_host(database_url), "ann")
    run_sql(database_url, "DROP TABLE rbac_schemas")
    (script,) = MIGRATIONS.glob("versions/*_schema_claims.py")
    with (
        host.app.app_context(),
        host.db.engine.begin() as connection,
        Operations.context(MigrationContext.configure(connection)),
    ):
        runpy.run_path(str(script))["upgrade"]()
    for schema in ("north", "south"):
        assert in_models_schema(make_site, database_url, schema).readers("any") == ["ann"]
    assert "also hold the policy of the app in north" in caplog.text
