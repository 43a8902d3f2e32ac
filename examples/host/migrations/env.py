from contextlib import nullcontext

from alembic import context
from flask import current_app, has_app_context

import rbac_admin


def app_context():
    if has_app_context():
        return nullcontext()
    from host import create_app

    return create_app().app_context()


with app_context():
    db = current_app.extensions["sqlalchemy"]
    with db.engine.begin() as connection:
        context.configure(
            connection,
            target_metadata=db.metadata,
            # Without this, autogenerate would propose to drop rbac-admin's tables.
            include_name=rbac_admin.include_name,
        )
        context.run_migrations()
