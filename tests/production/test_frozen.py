"""The databases of earlier releases open, whole, on every kind of server."""

import json
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, create_engine, func, select

from rbac_admin.assets import MIGRATIONS
from rbac_admin.store.tables import VERSION_TABLE
from tests.production.freeze import AUDIT_KEY, FROZEN
from tests.support.standalone import sign_in

pytestmark = pytest.mark.unmigrated


def reflected(connection):
    tables = MetaData()
    tables.reflect(connection)
    return tables.tables


def thaw(dump, url, folder):
    """Put the frozen database at the URL, with the schema that it had. Returns its row counts."""
    on_sqlite = url.startswith("sqlite")
    path = url.removeprefix("sqlite:///") if on_sqlite else folder / "frozen.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(dump)
    with create_engine(f"sqlite:///{path}").connect() as frozen:
        rows = {n: frozen.execute(select(t)).mappings().all() for n, t in reflected(frozen).items()}
    version = rows.pop(VERSION_TABLE)[0]["version_num"]
    if not on_sqlite:
        server = create_engine(url)
        with server.begin() as connection:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(MIGRATIONS))
            command.upgrade(config, version)
            tables = reflected(connection)
            for name, own in rows.items():
                connection.execute(tables[name].delete())
                # Numbers that the server hands out are left to it.
                counted = getattr(tables[name].autoincrement_column, "name", None)
                values = [{k: v for k, v in row.items() if k != counted} for row in own]
                connection.execute(tables[name].insert(), values)
        server.dispose()
    return {name: len(own) for name, own in rows.items()}


@pytest.mark.parametrize("file", sorted(FROZEN.glob("*.sql")), ids=lambda file: file.stem)
def test_a_frozen_database_opens_whole(file, database_url, make_standalone, tmp_path):
    facts = json.loads(file.with_suffix(".json").read_text(encoding="utf-8"))
    counts = thaw(file.read_text(encoding="utf-8"), database_url, tmp_path)
    assert [name for name, count in counts.items() if not count] == []

    site = make_standalone(database_url, RBAC_AUDIT_KEY=AUDIT_KEY)
    with site.app.app_context():
        assert site.rbac.verify_audit(facts["head"]).problems == ()
        assert site.rbac.export() == facts["policy"]
        assert site.rbac.as_of(datetime.fromisoformat(facts["time"])).can("moderator", "mute:user")
        with site.installation.database.reading() as connection:
            tables = reflected(connection)
            now = {
                n: connection.scalar(select(func.count()).select_from(tables[n])) for n in counts
            }
        assert now == counts
        with site.rbac.change() as change:
            change.apply(facts["policy"], prune=True)
        assert change.diff == []

    client = site.client()
    check = {"user": "engineer", "permission": "run:console.build", "domain": "M"}
    bearer = {"Authorization": f"Bearer {facts['token']}"}
    assert client.post("/api/v1/check", json=check, headers=bearer).json["allowed"]
    assert sign_in(client, "安").status_code == 303
    assert "To be undone" in client.get("/audit").text
