"""Starting a host's next test from an empty policy."""

import pytest
import sqlalchemy as sa

from rbac_admin import require
from rbac_admin.testing import reset
from tests.support.api import caller


def prepare(host):
    host.app.get("/orders")(require("read:order")(lambda: "Orders"))
    notes = host.db.Table("rbac_notes_of_the_host", sa.Column("id", sa.Integer))
    other = host.db.Table("other", sa.Column("id", sa.Integer))
    with host.app.app_context():
        host.db.create_all()
        empty = host.rbac.export()
        host.db.session.execute(notes.insert().values(id=1))
        with host.rbac.change() as change:
            change.add_role("administrator", superuser=True)
            change.assign("user:1", "administrator")
        assert host.rbac.can(1, "update:rbac")
    return empty, notes, other


def assert_as_new(host, empty):
    with host.app.app_context():
        assert not host.rbac.can(1, "update:rbac")
        assert host.rbac.export() == empty
        with host.rbac.change() as change:
            change.allow("user:1", "read:order")
        assert change.revision == 2
        assert host.rbac.verify_audit()


def test_reset_empties_our_tables_and_no_others(make_host, database_url):
    host = make_host(database_url, RBAC_MAX_STALENESS=60)
    empty, notes, _other = prepare(host)
    program = caller(host, "1")
    reset(host.app)
    assert_as_new(host, empty)
    assert program.get("/rbac/api/v1/me/permissions").status_code == 401
    with host.app.app_context():
        assert host.db.session.execute(notes.select()).all() == [(1,)]


def test_reset_before_first_use(make_host):
    host = make_host("sqlite:///:memory:")
    reset(host.app)
    with host.app.app_context():
        assert host.rbac.snapshot().revision == 0


def test_drop_all_resets_under_test(any_host):
    empty, _notes, other = prepare(any_host)
    with any_host.app.app_context():
        any_host.db.metadata.drop_all(any_host.db.engine, tables=[other])
        assert any_host.rbac.can(1, "update:rbac")
        any_host.db.drop_all()
    assert_as_new(any_host, empty)


@pytest.mark.parametrize("debug", [False, True])
def test_drop_all_keeps_the_policy_anywhere_else(make_host, debug):
    host = make_host(TESTING=False, DEBUG=debug)
    prepare(host)
    with host.app.app_context():
        host.db.drop_all()
        assert host.rbac.can(1, "update:rbac")


@pytest.mark.unmigrated
@pytest.mark.parametrize("created_again", [False, True])
@pytest.mark.parametrize("testing", [False, True])
def test_our_tables_come_back_after_a_host_reflects_and_drops_them(
    make_host, database_url, testing, created_again
):
    host = make_host(database_url, TESTING=testing)
    empty, _notes, _other = prepare(host)
    with host.app.app_context():
        host.db.reflect()
        host.db.drop_all()
        if created_again:
            host.db.create_all()
    if not testing:
        done = host.app.test_cli_runner().invoke(args=["rbac", "upgrade"])
        assert done.output == "Upgraded the database.\n"
    assert_as_new(host, empty)


def test_a_table_with_rows_is_never_rebuilt(host):
    prepare(host)
    with host.app.app_context():
        host.db.session.execute(sa.text("DELETE FROM rbac_alembic_version"))
        host.db.session.commit()
        assert host.app.test_cli_runner().invoke(args=["rbac", "upgrade"]).exit_code == 2
        roles = host.db.session.scalars(sa.text("SELECT name FROM rbac_roles"))
        assert list(roles) == ["administrator"]
