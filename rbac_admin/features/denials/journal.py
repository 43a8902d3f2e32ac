"""A table of recent checks, in which repeats are folded and a flood takes bounded room."""

import secrets
import weakref
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import datetime
from hashlib import blake2b
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    Connection,
    Index,
    Select,
    Table,
    func,
    select,
)

from rbac_admin.guards.check_record import CheckRecord
from rbac_admin.installation import Installation
from rbac_admin.queries.paging import Found, read_stretch
from rbac_admin.store.batching import Row, Tally
from rbac_admin.store.columns import LongText, Moment, Name
from rbac_admin.store.retention import Expired
from rbac_admin.store.rows import batches
from rbac_admin.store.tables import metadata
from rbac_admin.support import clock

# Different checks in one batch, and in the table. One user's flood must not push out the rest.
MAX_WAITING, MAX_WAITING_EACH = 500, 50
MAX_ROWS, MAX_ROWS_EACH = 10_000, 200
# The reason of a row that only counts the checks for which a batch had no room.
TOO_MANY = "too_many"
REFERENCE_LENGTH = 12

_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(CheckRecord).decode


def journal_table(name: str) -> Table:
    return Table(
        name,
        metadata,
        Column("reference", Name(16), primary_key=True),
        # Empty for a visitor.
        Column("user_id", Name(), nullable=False),
        Column("permission", Name(), nullable=False),
        Column("allowed", Boolean, nullable=False),
        # The first of the repeats, as JSON.
        Column("record", LongText, nullable=False),
        Column("times", BigInteger, nullable=False),
        Column("first_seen", Moment, nullable=False),
        Column("last_seen", Moment, nullable=False),
        Index(f"{name}_by_user", "user_id", "last_seen"),
        Index(f"{name}_by_time", "last_seen"),
    )


class Kept(NamedTuple):
    reference: str
    allowed: bool
    check: CheckRecord
    times: int
    first_seen: datetime
    last_seen: datetime


class Journal(Tally):
    def __init__(self, installation: Installation, name: str, table: Table) -> None:
        super().__init__(installation.database, name, table)
        # Weakly: the engine leads here, and a shared ``db`` keeps that for as long as the app.
        self._app = weakref.proxy(installation.app)
        self._hasher: blake2b | None = None

    def _begin_in_this_process(self) -> None:
        super()._begin_in_this_process()
        self._waiting_of = Counter[str]()

    def keep(self, check: CheckRecord, allowed: bool = False) -> str:
        """Gives its reference, which repeats share in every worker."""
        reference, now, user = self._reference(check, allowed), clock.now(), check.user or ""
        with self._lock:
            if reference not in self._waiting:
                is_full = len(self._waiting) >= MAX_WAITING
                if is_full or self._waiting_of[user] >= MAX_WAITING_EACH:
                    check = CheckRecord(None if is_full else check.user, "", TOO_MANY, 0)
                    reference, user = self._reference(check, allowed), check.user or ""
            if (row := self._waiting.get(reference)) is None:
                self._waiting_of[user] += 1
                row = self._waiting[reference] = {
                    "reference": reference,
                    "user_id": user,
                    "permission": check.permission,
                    "allowed": allowed,
                    "record": _encode(check).decode(),
                    "times": 0,
                    "first_seen": now,
                }
            row["times"] += 1
            row["last_seen"] = now
        self._write_soon()
        return reference

    def _reference(self, check: CheckRecord, allowed: bool) -> str:
        # Keyed, or whoever is refused could try values of the object's fields against it.
        if self._hasher is None:
            secret = str(self._app.secret_key or secrets.token_hex())
            key = blake2b(secret.encode(errors="replace"), person=b"rbac-reference").digest()
            self._hasher = blake2b(key=key, digest_size=REFERENCE_LENGTH // 2)
        hasher = self._hasher.copy()
        same = msgspec.structs.replace(check, request_id=None) if check.request_id else check
        hasher.update(_encode((same, allowed)))
        return hasher.hexdigest().upper()

    def forget(self) -> None:
        super().forget()
        self._waiting_of = Counter()

    def _after_writing(self, rows: Sequence[Row]) -> None:
        with self._lock:
            self._waiting_of = Counter(row["user_id"] for row in self._waiting.values())
        c = self.table.c
        crowding = select(c.user_id).where(c.user_id.in_({row["user_id"] for row in rows}))
        crowding = crowding.group_by(c.user_id).having(func.count() > MAX_ROWS_EACH)
        with self.database.reading() as connection:
            users = connection.scalars(crowding).all()
        for user in users:
            self._keep_newest(MAX_ROWS_EACH, c.user_id == user)
        self._keep_newest(MAX_ROWS)

    def _keep_newest(self, most: int, *where: ColumnElement[bool]) -> None:
        c = self.table.c
        older = select(c.reference).where(*where).order_by(c.last_seen.desc()).offset(most)
        with self.database.reading() as connection:
            references = sorted(connection.scalars(older))
        for some in batches(references):
            with self.database.transaction() as connection:
                connection.execute(self.table.delete().where(c.reference.in_(some)))

    def forget_users(self, connection: Connection, users: Collection[str]) -> None:
        """Their ids may be given to others."""
        gone = set(users)
        with self._lock:
            self._waiting = {
                r: row for r, row in self._waiting.items() if row["user_id"] not in gone
            }
        for some in batches(gone):
            connection.execute(self.table.delete().where(self.table.c.user_id.in_(some)))

    def expired(self, label: str, before: datetime) -> Expired:
        return Expired(label, self.table.c.reference, self.table.c.last_seen < before)

    def find(self, reference: str) -> Kept | None:
        wanted = reference.strip().upper()
        if len(wanted) != REFERENCE_LENGTH or not (wanted.isascii() and wanted.isalnum()):
            return None
        query = select(self.table).where(self.table.c.reference == wanted)
        return next(iter(self._read(query, 0, 1).rows), None)

    def listed(self, user: str, key: str, offset: int, size: int) -> Found[Kept]:
        """The latest first. An empty ``user`` or ``key`` stands for any."""
        c = self.table.c
        query = select(self.table).order_by(c.last_seen.desc(), c.reference)
        query = query.where(c.user_id == user) if user else query
        return self._read(query.where(c.permission == key) if key else query, offset, size)

    def _read(self, query: Select[Any], offset: int, size: int) -> Found[Kept]:
        self.catch_up()
        with self.database.reading() as connection:
            rows, total = read_stretch(connection, query, offset, size)
        kept = [
            Kept(r.reference, r.allowed, _decode(r.record), r.times, r.first_seen, r.last_seen)
            for r in rows
        ]
        return Found(kept, total)
