"""Living inside an app that has its own tables, transactions and users."""

import re
from importlib import import_module

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from flask import Flask
from sqlalchemy import LargeBinary, event, inspect, text

from rbac_admin import RBAC, InvalidChange, SetupError, policy_changed, require
from rbac_admin.installation import EXTENSION_KEY
from rbac_admin.store.tables import VERSION_TABLE, metadata
from tests.support.databases import KINDS, scratch_database
from tests.support.hosts import ROOT, Person

pytestmark = pytest.mark.unmigrated


@pytest.fixture(params=["memory", *KINDS])
def shop(request, make_host, tmp_path):
    """A host with a model of its own, inside an app context, on which we have not been used yet."""
    with scratch_database(request.param.replace("memory", "sqlite"), tmp_path) as url:
        host = make_host("sqlite://" if request.param == "memory" else url)
        db = host.db

        class Note(db.Model):
            id = db.Column(db.Integer, primary_key=True)

        host.app.get("/notes")(require("read:note")(lambda: "ok"))
        host.write = lambda: (db.session.add(Note()), db.session.flush())
        host.notes = lambda: db.session.query(Note).count()
        with host.app.app_context():
            db.create_all()
            yield host


def grant(rbac, user, **options):
    with rbac.change(**options) as change:
        change.allow(f"user:{user}", "read:note")


def test_first_use_neither_commits_nor_drops_the_hosts_work(shop):
    shop.write()
    assert shop.rbac.explain("ann", "read:note").reason == "no_rule"
    assert shop.notes() == 1
    shop.db.session.rollback()
    assert shop.notes() == 0
    assert shop.rbac.explain("ann", "read:note").reason == "no_rule"

    shop.write()
    with pytest.raises(InvalidChange), shop.rbac.change() as change:
        change.assign("user:ann", "missing")
    grant(shop.rbac, "ann", dry_run=True)
    grant(shop.rbac, "ann")
    shop.db.session.rollback()
    assert (shop.notes(), shop.rbac.can("ann", "read:note")) == (1, True)


def test_commit_false_leaves_the_outcome_to_the_host(shop):
    rbac, session, heard = shop.rbac, shop.db.session, []
    grant(rbac, "first")

    def listen(_app, entry, diff):
        heard.append(diff[0].after.id)

    with policy_changed.connected_to(listen):
        grant(rbac, "ann", commit=False)
        grant(rbac, "bob", commit=False)
        assert rbac.who_can("read:note") == ["ann", "bob", "first"]
        session.rollback()
        assert not rbac.can("ann", "read:note")

        grant(rbac, "cy", commit=False)
        savepoint = session.begin_nested()
        grant(rbac, "dee", commit=False)
        savepoint.rollback()
        assert rbac.who_can("read:note") == ["cy", "first"]
        assert heard == []
        session.commit()
    assert heard == ["cy"]
    assert rbac.who_can("read:note") == ["cy", "first"]
    assert rbac.verify_audit()


def test_an_open_transaction_of_the_hosts_does_not_hide_others_changes(database_url, make_host):
    ours, theirs = make_host(database_url).apply("repo"), make_host(database_url)
    with ours.app.app_context():
        ours.db.session.execute(text("SELECT * FROM rbac_rules")).all()
        assert ours.rbac.can("dev", "update:repo")
        theirs.apply(rules=[{"to": "user:dev", "deny": "update:repo"}])
        assert not ours.rbac.can("dev", "update:repo")
        with ours.rbac.change() as change:
            change.revoke("user:dev", "update:repo")
        assert ours.rbac.can("dev", "update:repo")
        assert ours.rbac.verify_audit()


def test_a_pool_of_one_is_enough(database_url, make_host):
    pool = {"pool_size": 1, "max_overflow": 0, "pool_timeout": 2}
    host = make_host(database_url, SQLALCHEMY_ENGINE_OPTIONS=pool)
    with host.app.app_context():
        host.db.session.execute(text("SELECT 1"))
        with host.rbac.change() as change:
            change.allow("user:ann", "read:rbac")
        host.db.session.execute(text("SELECT 1"))
        assert host.rbac.can("ann", "read:rbac")


def test_the_migrations_build_what_the_code_expects(any_host):
    # A feature that is off has not defined its tables.
    for path in (ROOT / "rbac_admin").rglob("*.py"):
        if "= Table(" in path.read_text(encoding="utf-8"):
            import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    with any_host.apply("repo").app.app_context(), any_host.db.engine.connect() as connection:
        # MySQL picks a blob's type by its length, which Alembic takes for a difference.
        options = {
            "version_table": VERSION_TABLE,
            "include_object": lambda _object, name, *_: name != "rbac_assignments_by_role",
            "compare_type": lambda *args: False if isinstance(args[-1], LargeBinary) else None,
        }
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, metadata) == []
        assert all(name.startswith("rbac_") for name in inspect(connection).get_table_names())


def test_start_up_adds_keys_and_never_grants(make_host):
    make_host().apply("repo")
    restarted = make_host()
    restarted.app.get("/x")(require("purge:repo")(lambda: "ok"))
    with restarted.app.app_context():
        assert "purge:repo" in restarted.rbac.export()["permissions"]
        assert restarted.rbac.who_can("purge:repo") == []


def test_without_auto_setup_nothing_is_created(make_host):
    host = make_host(RBAC_AUTO_SETUP=False)
    with host.app.app_context():
        with pytest.raises(SetupError, match="upgrade"):
            host.rbac.can("ann", "read:rbac")
        assert inspect(host.db.engine).get_table_names() == []


def test_a_database_from_a_later_release_is_refused(make_host):
    host = make_host().apply("repo")
    with host.app.app_context(), host.db.engine.begin() as connection:
        connection.execute(text(f"UPDATE {VERSION_TABLE} SET version_num = '9999'"))
    with pytest.raises(SetupError, match="newer"):
        make_host().apply("repo")


def test_identity_names_the_user(make_host):
    host = make_host(identity=lambda person: f"{person.id}@example.com")
    host.app.get("/x")(require("read:rbac")(lambda: "ok"))
    host.apply(rules=[{"to": "user:ann@example.com", "allow": "read:rbac"}])
    assert host.client("ann").get("/x").text == "ok"
    with host.app.app_context():
        assert host.rbac.can(Person("ann"), "read:rbac")
        assert not host.rbac.can("ann", "read:rbac")


def test_another_apps_context_inside_a_request_gets_its_own_policy(make_host):
    one, other = make_host().apply("repo"), make_host("sqlite://")
    with one.app.test_request_context():
        assert one.rbac.can("dev", "read:repo")
        with other.app.app_context():
            assert not other.rbac.can("dev", "read:repo")


def test_a_bad_set_up_names_the_fix(make_host, monkeypatch):
    with pytest.raises(SetupError, match="SQLAlchemy"):
        RBAC(Flask("bare"))
    with pytest.raises(SetupError, match="RBAC_TIMEZONE"):
        make_host(RBAC_TIMEZONE="Mars/Olympus")
    monkeypatch.setenv("RBAC_MAX_STALENESS", "soon")
    with pytest.raises(SetupError, match="RBAC_MAX_STALENESS"):
        make_host()


def test_our_routes_save_while_the_host_has_a_sqlite_transaction_open(make_host):
    never_begins = {"connect_args": {"isolation_level": None}}
    host = make_host(SQLALCHEMY_ENGINE_OPTIONS=never_begins, WTF_CSRF_ENABLED=False)
    with host.app.app_context():
        event.listen(
            host.db.engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN")
        )
    host.app.before_request(lambda: host.db.session.execute(text("SELECT 1")) and None)
    rule = {"to": "user:User4", "deny": "read:devops"}
    assert host.apply("devops").client("User1").post("/rbac/api/v1/rules", json=rule).json["saved"]
    with host.app.app_context():
        assert not host.rbac.can("User4", "read:devops")


def test_a_change_is_whole_or_absent_on_a_host_that_autocommits(database_url, make_host):
    host = make_host(database_url, SQLALCHEMY_ENGINE_OPTIONS={"isolation_level": "AUTOCOMMIT"})
    with host.apply("repo").app.app_context():
        before = host.rbac.export()
        with (
            pytest.raises(SetupError, match="autocommits"),
            host.rbac.change(commit=False) as change,
        ):
            change.add_role("new")
        host.app.extensions[EXTENSION_KEY].features[-1].on_write = lambda *_: 1 / 0
        with pytest.raises(ZeroDivisionError), host.rbac.change() as change:
            change.remove_role("Developer")
        assert host.rbac.export() == before
        assert host.rbac.verify_audit().entries == 1


def test_a_check_leaves_the_hosts_session_free_to_begin(shop):
    shop.db.session.commit()
    assert not shop.rbac.can("ann", "read:note")
    with shop.db.session.begin():
        shop.write()
    assert shop.notes() == 1


def test_our_pages_ignore_a_hosts_own_can(host):
    host.app.jinja_env.globals["can"] = lambda user, verb, thing: False
    assert "/rbac/roles/new" in host.apply("devops").client("User1").get("/rbac/roles").text


def test_a_token_that_someone_made_ends_with_their_account_in_the_host(make_host):
    host = make_host(WTF_CSRF_ENABLED=False).apply("devops")
    page = host.client("User1").post("/rbac/tokens", data={"name": "mine", "expires": "never"})
    bearer = {"Authorization": "Bearer " + re.search(r"rbac_[0-9a-f]{12}_\w+", page.text)[0]}
    assert host.client().get("/rbac/api/v1/policy", headers=bearer).status_code == 200
    host.app.login_manager.user_loader(lambda _id: None)
    assert host.client().get("/rbac/api/v1/policy", headers=bearer).status_code == 401
