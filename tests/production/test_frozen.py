"""The databases of earlier releases open, whole, on every kind of server."""

import json
import sqlite3
import time
from contextlib import closing
from datetime import datetime

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, create_engine, func, select

from rbac_admin.store.tables import VERSION_TABLE
from rbac_admin.support.assets import MIGRATIONS
from tests.production.freeze import FROZEN, SETTINGS, read_back
from tests.support.second_factors import code_for, send_code
from tests.support.standalone import sign_in, signed_in_as

pytestmark = pytest.mark.unmigrated

RELEASES = sorted(FROZEN.glob("*.sql"), key=lambda file: [*map(int, file.stem.split("."))])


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


def facts_of(file):
    return json.loads(file.with_suffix(".json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("file", RELEASES, ids=lambda file: file.stem)
def test_a_frozen_database_opens_whole(file, database_url, make_standalone, tmp_path):
    facts = facts_of(file)
    counts = thaw(file.read_text(encoding="utf-8"), database_url, tmp_path)
    assert [name for name, count in counts.items() if not count] == []

    site = make_standalone(database_url, **SETTINGS)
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


@pytest.mark.parametrize("file", RELEASES[1:], ids=lambda file: file.stem)
@pytest.mark.thorough
def test_frozen_requests_reviews_and_credentials_read_back_and_carry_on(
    file, database_url, make_standalone, tmp_path, monkeypatch
):
    facts = facts_of(file)
    thaw(file.read_text(encoding="utf-8"), database_url, tmp_path)
    site = make_standalone(database_url, **SETTINGS)
    # Back to the day of freezing, or the waiting request would have lapsed.
    real, since = time.time, time.time() - datetime.fromisoformat(facts["time"]).timestamp()
    monkeypatch.setattr(time, "time", lambda: real() - since)
    today = read_back(site, **facts["ids"])
    # A result may have gained fields since.
    pairs = zip(today["requests"], facts["read_back"]["requests"], strict=True)
    today["requests"] = [{field: now[field] for field in then} for now, then in pairs]
    assert today == facts["read_back"]
    with site.app.app_context():
        (waiting,) = site.rbac.requests.waiting_for("otto")
        assert site.rbac.requests.approve(waiting.id, "otto").approvers == ("olga", "otto")
        assert site.rbac.can("eve", "pay:invoice")
        assert site.rbac.reviews.close(facts["ids"]["reviews"][-1], "安").digest
        assert site.rbac.verify_audit(facts["head"]).problems == ()

    for code in (code_for(facts["app_key"]), facts["recovery_code"]):
        client = site.client()
        sign_in(client, "olga")
        assert signed_in_as(client) is None
        send_code(client, code)
        assert signed_in_as(client) == "olga"

    def status():
        bearer = {"Authorization": f"Bearer {facts['limited_token']}"}
        check = {"user": "di", "permission": "pay:invoice"}
        return site.client().post("/api/v1/check", json=check, headers=bearer).status_code

    assert status() == 403  # The token is accepted, though di may not ask.
    with site.change() as change:
        change.assign("user:di", "payer")  # More than the token's maker had.
    assert status() == 401


def test_the_newest_frozen_database_has_a_row_in_every_table(make_standalone, tmp_path):
    url = f"sqlite:///{tmp_path / 'newest.db'}"
    counts = thaw(RELEASES[-1].read_text(encoding="utf-8"), url, tmp_path)
    site = make_standalone(url, **SETTINGS)
    with site.app.app_context():
        site.installation.set_up()
        with site.installation.database.reading() as connection:
            todays = set(reflected(connection)) - {VERSION_TABLE}
    assert sorted(name for name in todays if not counts.get(name)) == [], "Extend freeze.py."
