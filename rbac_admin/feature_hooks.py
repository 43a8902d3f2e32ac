"""What requests, reviews and recorded use do when something that they name is renamed or removed.

Another process may use a feature that this one does not, so every app has these hooks. A feature
is imported only when one of them has work for it.
"""

from collections.abc import Collection, Mapping, Sequence

from sqlalchemy import Connection, inspect

from rbac_admin.accounts.tables import tokens
from rbac_admin.engine.records import Delta, Role, Scope, User
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.store import Store


def install(store: Store) -> None:
    store.rename_hooks.append(_follow_renames)
    store.write_hooks.append(_follow_removals)


def forget_hosts_user(store: Store, user: str) -> None:
    """The host is deleting a user's row, in its own transaction. They may have no record here."""
    from rbac_admin.access_requests.tables import requests

    with store.database.joined() as connection:
        # The database may have yet to be set up or upgraded. Recorded use came before requests.
        has_table = inspect(connection).has_table
        if has_table(tokens.name):
            store.sign_ins.end_tokens(connection, [user])
        if has_table(requests.name):
            _forget_users(connection, [user])


def _follow_renames(connection: Connection, entry: Entry, old_names: Mapping[str, str]) -> None:
    from rbac_admin.access_requests import following as requests
    from rbac_admin.reviews import following as reviews

    reviews.note_renames(connection, entry, old_names)
    requests.follow_renames(connection, entry, old_names)


def _follow_removals(connection: Connection, deltas: Sequence[Delta]) -> None:
    gone = [delta.record for delta in deltas if getattr(delta.after, "deleted", not delta.after)]
    if targets := [record.target for record in gone if type(record) in (Role, Scope)]:
        from rbac_admin.access_requests.following import cancel_those_naming

        cancel_those_naming(connection, targets)
    if users := {record.id for record in gone if type(record) is User}:
        from rbac_admin.reviews.following import drop_reviewers

        # Not in ``_forget_users``: a review's rows change only together with the log.
        drop_reviewers(connection, users)
        _forget_users(connection, users)


def _forget_users(connection: Connection, users: Collection[str]) -> None:
    """A host may give a deleted user's id to someone else."""
    from rbac_admin.access_requests import following as requests
    from rbac_admin.cleanup import recorder

    requests.forget_users(connection, users)
    recorder.forget_users(connection, users)
