"""Ceilings: which administrator set a credential, and when.

For the credentials that exist already, the events are replayed. They do not tell with which
credential someone was signed in, so whatever a user made gets the ceilings of their password and
links at that time. Where the event is missing, the ceiling is the user's own access when the
credential was set, since whoever set it had at least that.
"""

import json
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from secrets import token_hex
from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Column, Connection, Integer, column, select, table

from rbac_admin.store.columns import Moment, Name

revision = "0006"
down_revision = "0005"

KEYS = {
    "rbac_passwords": "user_id",
    "rbac_sessions": "user_id",
    "rbac_tokens": "id",
    "rbac_sign_in_links": "user_id",
}
Setters = frozenset[tuple[str, datetime]]
NOBODY: Setters = frozenset()


def upgrade() -> None:
    ceilings = op.create_table(
        "rbac_ceilings",
        Column("id", Name(32), primary_key=True),
        Column("position", Integer, primary_key=True, autoincrement=False),
        Column("set_by", Name(), nullable=False),
        Column("revision", BigInteger, nullable=False),
        Column("time", Moment, nullable=False),
    )
    for name in KEYS:
        op.add_column(name, Column("ceiling", Name(32)))
        op.create_index(f"{name}_by_ceiling", name, ["ceiling"])

    connection = op.get_bind()
    log = sorted(read(connection, "rbac_changes", "time", "revision"))
    ids: dict[Setters, str] = {}
    for name, found in replay(connection).items():
        credentials = table(name, column(KEYS[name]), column("ceiling"))
        for key, setters in found.items():
            if setters:
                id = ids.setdefault(setters, token_hex(16))
                update = credentials.update().where(credentials.c[KEYS[name]] == key)
                connection.execute(update.values(ceiling=id))
    rows = []
    for setters, id in ids.items():
        for position, (user, time) in enumerate(sorted(setters)):
            earlier = bisect_right(log, time, key=lambda entry: entry[0])
            at = log[earlier - 1][1] if earlier else 0
            rows.append(
                {"id": id, "position": position, "set_by": user, "revision": at, "time": time}
            )
    op.bulk_insert(ceilings, rows)

    if may_have_had_an_administrator(connection):
        connection.execute(table("rbac_first_run", column("nonce")).update().values(nonce=""))


def read(connection: Connection, name: str, time: str, *others: str, **among: Any) -> list[Any]:
    rows = table(name, column(time, Moment), *map(column, others))
    where = [rows.c[field].in_(values) for field, values in among.items()]
    return [tuple(row) for row in connection.execute(select(rows).where(*where))]


def replay(connection: Connection) -> dict[str, dict[str, Setters]]:
    """For each table, who has had a hand in the credentials under each key."""
    passwords: dict[str, Setters] = defaultdict(frozenset)
    links: dict[str, Setters] = defaultdict(frozenset)
    tokens: dict[str, Setters] = {}
    for time, kind, actor, user, token in sorted(history(connection), key=lambda step: step[0]):
        if kind.startswith("unrecorded"):
            setters = frozenset([(user, time)])
        elif actor is None:
            setters = NOBODY
        else:
            setters = passwords[actor] | links[actor]
            if actor != user:
                setters |= {(actor, time)}
        if kind.endswith("password"):
            passwords[user] = setters
        elif kind.endswith("link"):
            links[user] |= setters
        else:
            tokens[token] = setters
    return {
        "rbac_passwords": passwords,
        "rbac_sign_in_links": links,
        "rbac_tokens": tokens,
        "rbac_sessions": {user: passwords[user] | links[user] for user in {*passwords, *links}},
    }


def history(connection: Connection) -> Iterator[tuple[datetime, str, str | None, str, str]]:
    """Each time that a credential was set: when, which kind, by whom, for whom, a token's id."""
    last: dict[tuple[str, str], datetime] = {}
    fields, kinds = ("time", "kind", "actor", "detail"), ["password_set", "sign_in_linked"]
    for time, event, actor, detail in read(connection, "rbac_events", *fields, kind=kinds):
        kind, users = "password", [detail]
        if event == "sign_in_linked":
            # "IDENTITY to USER", and either part may have a " to " of its own.
            parts = detail.split(" to ")
            kind, users = "link", [" to ".join(parts[n:]) for n in range(1, len(parts))]
        for user in users:
            last[kind, user] = max(time, last.get((kind, user), time))
            yield time, kind, actor, user, ""
    for time, user in read(connection, "rbac_passwords", "changed", "user_id"):
        if ("password", user) not in last or last["password", user] < time:
            yield time, "unrecorded password", None, user, ""
    # A sign-in can add a row to a link with no event, so only the first row is sure to have one.
    for time, user in sorted(read(connection, "rbac_sign_in_links", "created", "user_id")):
        if ("link", user) not in last:
            last["link", user] = time
            yield time, "unrecorded link", None, user, ""
    fields = ("created", "created_by", "user_id", "id")
    for time, actor, user, id in read(connection, "rbac_tokens", *fields):
        yield time, "token", actor, user, id


def may_have_had_an_administrator(connection: Connection) -> bool:
    """Whether the log ever had both a user and a way to update:rbac."""
    if not connection.scalar(select(table("rbac_first_run", column("nonce")))):
        return False
    deltas = table("rbac_deltas", column("kind"), column("new_record"))
    if not connection.scalar(select(deltas.c.kind).where(deltas.c.kind == "user").limit(1)):
        return False
    query = select(deltas.c.new_record).where(deltas.c.kind.in_(["role", "rule"]))
    records = (json.loads(text) for text in connection.scalars(query).all() if text)
    covering = ("update:rbac", "update:*", "*:rbac", "*:*")
    return any(r.get("superuser") or r.get("pattern") in covering for r in records)
