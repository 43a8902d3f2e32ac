"""Helpers with which a host tests its own guarded views. They work with any test runner."""

from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial

from flask import Flask, current_app, has_app_context

from rbac_admin.changes.draft import Draft
from rbac_admin.engine.keys import ANONYMOUS
from rbac_admin.engine.records import Delta, Record, User
from rbac_admin.guards import discovery
from rbac_admin.installation import current

__all__ = ["assert_routes_guarded", "granted", "reset"]


@contextmanager
def granted(
    app: Flask,
    user: object,
    *keys: str,
    roles: str | Collection[str] = (),
    domain: str | None = None,
    objects: str | None = None,
) -> Iterator[None]:
    """Allow a user the keys and give them the roles, for the length of a ``with`` block.

    ``user`` is an id, a user object, or None for visitors. It does not sign anyone in. The grant
    is a real change, so a key or a role that does not exist raises ``InvalidChange``.
    """
    with _context(app):
        user_id = current().id_of(user)
        holder = ANONYMOUS if user_id is None else f"user:{user_id}"
        with current().change(reason="Granted for a test") as change:
            for key in keys:
                change.allow(holder, key, domain=domain, objects=objects)
            for role in [roles] if isinstance(roles, str) else roles:
                change.assign(holder, role, domain=domain, objects=objects)
    try:
        yield
    finally:
        with _context(app), current().change(reason="Put back after a test") as back:
            back.edit(partial(_put_back, change.diff))


def assert_routes_guarded(app: Flask, *, ignore: Collection[str] = ()) -> None:
    """Fail, naming each route that has no guard and is not marked ``@public``.

    ``ignore`` lists endpoints or whole blueprints that you cannot mark, such as an extension's.
    """
    names = [ignore] if isinstance(ignore, str) else ignore
    open_routes = [
        f"  {','.join(route.methods)} {route.rule} ({route.endpoint})"
        for route in discovery.routes(app)
        if route.unguarded and not any(f"{route.endpoint}.".startswith(f"{n}.") for n in names)
    ]
    if open_routes:
        raise AssertionError("\n".join(["These routes need @require or @public:", *open_routes]))


def reset(app: Flask) -> None:
    """Empty the policy, its log and the tokens, as in a new database. Your own tables stay.

    The keys that guards name and the exposed resources come back on the next use.
    """
    with _context(app), current().database.transaction() as connection:
        current().reset(connection)


def _context(app: Flask) -> AbstractContextManager[object]:
    """Never held during the block, where Flask-Login would keep one user for every request."""
    active = has_app_context() and current_app._get_current_object() is app  # type: ignore[attr-defined]
    return nullcontext() if active else app.app_context()


def _put_back(diff: list[Delta], draft: Draft) -> None:
    """Unlike an undo, it leaves alone whatever the test itself has changed since."""
    for delta in sorted(diff, key=lambda delta: isinstance(delta.record, User)):
        record = delta.record
        in_use = isinstance(record, User) and len(draft.about(record.target, Record)) > 1
        if draft.current(record) != delta.after or in_use:
            continue
        if delta.before:
            draft.put(delta.before)
        else:
            draft.delete(record)
