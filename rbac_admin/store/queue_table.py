"""What the tables of waiting work share: a directory's inbox, and the outbox of notices."""

from datetime import datetime

from sqlalchemy import ColumnElement, Delete, Table, Update, func, select

from rbac_admin.store.database import Database
from rbac_admin.store.rows import batches


class QueueTable:
    """The table has the columns ``id``, ``state`` and ``due``."""

    def __init__(self, database: Database, table: Table) -> None:
        self._database = database
        self._c = table.c

    def _next_due(self, among: ColumnElement[bool]) -> datetime | None:
        earliest = select(func.min(self._c.due)).where(self._c.state == "waiting", among)
        with self._database.reading() as connection:
            due: datetime | None = connection.scalar(earliest)
        return due

    def _write(self, statement: Delete | Update) -> int:
        """Gives the number of rows that it touched."""
        with self._database.transaction() as connection:
            return connection.execute(statement).rowcount

    def _on_each(self, statement: Delete | Update, *where: ColumnElement[bool]) -> int:
        # By primary key: on MySQL a range would lock its gaps, and new rows would wait for them.
        with self._database.reading() as connection:
            ids = connection.scalars(select(self._c.id).where(*where)).all()
        for batch in batches(ids):
            self._write(statement.where(self._c.id.in_(batch), *where))
        return len(ids)
