"""Deleting old rows from the tables that only grow. The audit log is never among them."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Column, ColumnElement, func, select

from rbac_admin.store import jobs
from rbac_admin.store.database import Database
from rbac_admin.store.rows import BATCH
from rbac_admin.store.tables import events


class Expired(NamedTuple):
    label: str
    primary_key: Column[Any]
    where: ColumnElement[bool]

    def count(self, database: Database) -> int:
        with database.reading() as connection:
            return connection.scalar(select(func.count(self.primary_key)).where(self.where)) or 0

    def delete(self, database: Database) -> int:
        """In short transactions and by primary key, so that new rows need not wait."""
        key, deleted = self.primary_key, 0
        while True:
            with database.reading() as connection:
                some = connection.scalars(select(key).where(self.where).limit(BATCH)).all()
            if not some:
                return deleted
            with database.transaction() as connection:
                statement = key.table.delete().where(key.in_(some), self.where)
                deleted += connection.execute(statement).rowcount


def expired(database: Database, before: datetime) -> Iterator[Expired]:
    yield Expired("Sign-ins and refusals", events.c.id, events.c.time < before)
    job = jobs.table.c
    with database.reading() as connection:
        done = select(job.kind, job.id).where(job.status == "done").order_by(job.started)
        # The last good one of each kind says, for instance, when a directory was last synced.
        kept = {row.kind: row.id for row in connection.execute(done)}
    # A job that still runs renews ``updated`` every few seconds.
    yield Expired("Finished jobs", job.id, (job.updated < before) & job.id.not_in(kept.values()))
