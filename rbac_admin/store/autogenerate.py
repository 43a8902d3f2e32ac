"""Keeps a host's Alembic, and so Flask-Migrate, from proposing to drop our tables."""

import sys
from functools import cache, wraps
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
        _wrap_configure()
        _stop_waiting(app)


def _stop_waiting(app: Flask, **_details: object) -> None:
    appcontext_pushed.disconnect(_filter_if_imported, app)
    request_started.disconnect(_stop_waiting, app)


@cache
def _wrap_configure() -> None:
    """Flask-Migrate's ``configure_args`` would clash with a filter that ``env.py`` passes too."""
    from alembic.runtime.environment import EnvironmentContext

    configure = EnvironmentContext.configure

    @wraps(configure)
    def configure_with_filter(*args: Any, **options: Any) -> None:
        if has_app_context() and current_app._get_current_object() in _apps:  # type: ignore[attr-defined]
            options["include_name"] = _with_ours(
                options.get("include_name"), options.get("target_metadata") or []
            )
        configure(*args, **options)

    EnvironmentContext.configure = configure_with_filter  # type: ignore[method-assign]


def _with_ours(hosts_filter: Any, metadata: Any) -> Any:
    every = metadata if isinstance(metadata, list | tuple) else [metadata]
    # A table of the host's may share our prefix.
    declared = {table.name for one in every for table in one.tables.values()}

    def both(name: str | None, type_: str, parent_names: Any) -> bool:
        if name not in declared and not include_name(name, type_):
            return False
        return hosts_filter is None or bool(hosts_filter(name, type_, parent_names))

    return both
