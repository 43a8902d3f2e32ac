"""What becomes of the credentials in a database from before there were boundaries."""

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import inspect

from rbac_admin.features.accounts import first_run, tables
from rbac_admin.store.tables import VERSION_TABLE, events
from rbac_admin.support.assets import MIGRATIONS
from tests.features.accounts.test_boundaries import (
    OTHER,
    new_token,
    promote,
    set_password,
    signs_in,
    works,
)
from tests.features.accounts.test_providers import arrive, link
from tests.support.standalone import PASSWORD, post, signed_in_as


def upgraded(site):
    """Take away what 0006 adds, and run it again. The events are written as they were before."""
    with site.app.app_context(), site.installation.database.transaction() as connection:
        run = connection.exec_driver_sql
        head = run(f"SELECT version_num FROM {VERSION_TABLE}").scalar()
        for table in (tables.passwords, tables.tokens, tables.links, tables.sessions):
            (index,) = (index for index in table.indexes if "boundary" in index.columns)
            index.drop(connection)
            run(f"ALTER TABLE {table.name} DROP COLUMN ceiling")
        tables.boundaries.drop(connection)
        run(f"UPDATE {VERSION_TABLE} SET version_num = '0005'")
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS))
        command.upgrade(config, "0006")
        run(f"UPDATE {VERSION_TABLE} SET version_num = '{head}'")
        assert inspect(connection).has_table(tables.boundaries.name)


def test_the_events_tell_whose_boundary_each_credential_gets(database_url, make_staff, wechat):
    site = make_staff(database_url, **wechat.config).apply(users=[{"id": "eve"}, {"id": "fay"}])
    ann = site.client("ann")
    set_password(ann, "cat")
    set_password(ann, "dan")
    cat = site.client("cat")
    set_password(cat, "bob")
    bob = site.client("bob")
    post(bob, "/account", {"current": PASSWORD, "password": OTHER, "again": OTHER})
    link(bob, "wechat", "li")
    limited = [new_token(cat, "eve"), new_token(bob)]
    ordinary = [site.token("eve"), new_token(ann, "bob"), new_token(site.client("dan"))]
    # As the earlier release allowed: bob is promoted, and cat goes on as him.
    with site.app.app_context(), site.installation.database.transaction() as connection:
        connection.execute(tables.sessions.update().values(boundary=None))
    promotion = promote(site)
    limited.append(new_token(bob, "fay"))
    with site.change() as change:
        change.undo(promotion.revision)

    upgraded(site)
    assert all(works(site, token) for token in limited + ordinary)
    assert signs_in(site, "bob", OTHER)
    assert signed_in_as(bob) == arrive(site, "wechat", "li")[0] == "bob"
    for user in ("bob", "cat", "dan", "eve", "fay"):
        promote(site, user)
    assert not any(works(site, token) for token in limited)
    assert not signs_in(site, "bob", OTHER)
    assert signed_in_as(bob) is arrive(site, "wechat", "li")[0] is None
    assert all(works(site, token) for token in ordinary)
    assert all(signs_in(site, user) for user in ("ann", "cat", "dan"))


def test_with_no_event_a_password_keeps_the_access_that_it_had_when_it_was_set(staff):
    staff.add_account("ann").add_account("bob")
    with staff.app.app_context(), staff.installation.database.transaction() as connection:
        connection.execute(events.delete())
    upgraded(staff)
    assert signs_in(staff, "ann")
    assert signs_in(staff, "bob")
    promote(staff)
    assert not signs_in(staff, "bob")


@pytest.mark.parametrize("key", ["update:rbac", "read:rbac"])
@pytest.mark.parametrize("before_the_upgrade", [True, False])
def test_the_first_run_link_never_comes_back(standalone, key, before_the_upgrade):
    with standalone.change() as change:
        change.allow("user:ann", key)
    with standalone.change() as change:
        change.update_user("ann", enabled=False)
    if before_the_upgrade:
        with standalone.app.app_context(), standalone.installation.database.transaction() as c:
            c.execute(tables.first_run.delete())
            c.execute(tables.first_run.insert(), {"nonce": "never retired"})
        upgraded(standalone)
    with standalone.app.app_context():
        assert (first_run.secret(standalone.installation) is None) == (key == "update:rbac")
