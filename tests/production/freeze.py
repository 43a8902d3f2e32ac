"""Freezes a database that holds every kind of record: python -m tests.production.freeze NAME.

Run it for each release that adds a migration. Never change a database that is already frozen.
"""

import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from rbac_admin import clock
from rbac_admin.accounts import links, tables
from rbac_admin.accounts.providers.base import Identity
from rbac_admin.directory import identities
from rbac_admin.directory.inbox import Inbox
from rbac_admin.directory.leaver_limit import Brake
from rbac_admin.store import jobs, uploads
from tests.support.standalone import Standalone, sign_in

FROZEN = Path(__file__).parent / "frozen"
AUDIT_KEY = "only for frozen databases"


def fill(site):
    installation, database = site.installation, site.installation.database
    site.apply("company").apply("community").add_account("安", superuser=True).client("安")
    sign_in(site.client(), "安", "not the password")
    with site.app.app_context():
        with site.rbac.change(actor="安", reason="To be undone") as mistake:
            mistake.remove_role("MODERATOR")
        with site.rbac.change(actor="安") as change:
            change.undo(mistake.revision)
        with site.rbac.change() as change:
            change.remove_user("member")
            change.add_department("dingtalk:1", name="总部", source="dingtalk")
            change.add_user(
                "dingtalk:a", source="dingtalk", leads=["dingtalk:1"], phone="+1 555 0100"
            )
        links.link(installation, "安", Identity("wechat", "app", "open", "union"), actor="安")
        inbox = Inbox(database, "dingtalk")
        inbox.add([("user", "a", False)])
        Brake(database, "dingtalk", None).count(inbox.take_turn(), 1)
        identities.write(database, {"dingtalk:a": "union"})
        jobs.run(database, "frozen", lambda _progress: {"done": True})
        uploads.keep(database, b"id\n\xff")
        with database.transaction() as connection:
            connection.execute(tables.first_run.insert(), {"nonce": "left over"})
        facts = {"time": clock.now().isoformat(), "head": site.rbac.verify_audit().head}
        return {**facts, "token": site.token("automation"), "policy": site.rbac.export()}


def main(name):
    with tempfile.TemporaryDirectory() as folder:
        facts = fill(Standalone(folder, RBAC_AUDIT_KEY=AUDIT_KEY))
        with closing(sqlite3.connect(Path(folder) / "rbac.db")) as connection:
            dump = "\n".join(connection.iterdump())
    for suffix, text in {
        "sql": dump,
        "json": json.dumps(facts, indent=1, ensure_ascii=False),
    }.items():
        with (FROZEN / f"{name}.{suffix}").open("x", encoding="utf-8") as file:
            file.write(text + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
