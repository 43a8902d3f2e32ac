"""Keeps a host's Alembic, and so Flask-Migrate, from proposing to drop our tables."""

import sys
from functools import cache
from typing import Any
from weakref import WeakSet

from flask import Flask, appcontext_pushed, current_app, has_app_context, request_started

from rbac_admin.store.tables import PREFIX

_apps: "WeakSet[Flask]" = WeakSet()


def include_name(name: str | None, type_: str, parent_names: Any = None) -> bool:
    """For a host's Alembic ``include_name``: keeps autogenerate from dropping our tables."""
    return not (type_ in ("table", "view") and (name or "").startswith(PREFIX))


def hide_our_tables(app: Flask) -> None:
    """Add ``include_name`` to the filters of any Alembic run in a context of this app."""
    _apps.add(app)
    # Alembic is slow to import, so this waits for the host to. No extension follows a request.
    appcontext_pushed.connect(_filter_if_imported, app)
    request_started.connect(_stop_waiting, app)
    _filter_if_imported(app)


def _filter_if_imported(app: Flask, **_details: object) -> None:
    if "alembic" in sys.modules:
        _add_comparator()
        _stop_waiting(app)


def _stop_waiting(app: Flask, **_details: object) -> None:
    appcontext_pushed.disconnect(_filter_if_imported, app)
    request_started.disconnect(_stop_waiting, app)


@cache
def _add_comparator() -> None:
    """Flask-Migrate's ``configure_args`` would clash with a filter that ``env.py`` passes too."""
    from alembic.autogenerate import comparators
    from alembic.util import DispatchPriority

    comparators.dispatch_for("schema", priority=DispatchPriority.FIRST)(_filter_this_run)


def _filter_this_run(run: Any, _operations: object, _schemas: object) -> None:
    """Before the tables are compared. Dropping the operations afterwards would still log them."""
    in_our_app = has_app_context() and current_app._get_current_object() in _apps  # type: ignore[attr-defined]
    if not in_our_app or run.migration_context.environment_context is None:
        return
    hosts_filters = run.run_name_filters
    # A table of the host's may share our prefix.
    declared = {table.name for table in run.table_key_to_table.values()}

    def both(name: str | None, type_: str, parent_names: Any) -> bool:
        if name not in declared and not include_name(name, type_):
            return False
        return bool(hosts_filters(name, type_, parent_names))

    run.run_name_filters = both
