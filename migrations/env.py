"""Alembic's entry point. ``rbac_admin.store.schema`` passes the connection and holds the lock."""

from alembic import context

from rbac_admin.store.tables import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
with context.begin_transaction():
    context.run_migrations()
