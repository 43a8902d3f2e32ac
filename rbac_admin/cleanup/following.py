"""Deleting a removed user's recorded use, whether or not this process records any."""

from collections.abc import Sequence

from sqlalchemy import Connection

from rbac_admin.engine.records import Delta, User


def follow_removals(connection: Connection, deltas: Sequence[Delta]) -> None:
    users = [
        delta.record.id
        for delta in deltas
        if type(delta.record) is User and getattr(delta.after, "deleted", True)
    ]
    if users:
        from rbac_admin.cleanup.recorder import forget_users

        forget_users(connection, users)
