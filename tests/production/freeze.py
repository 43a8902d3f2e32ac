"""Freezes a database that holds every kind of record: python -m tests.production.freeze NAME.

Run it for each release that adds a migration. Never change a database that is already frozen.
"""

import json
import sqlite3
import sys
import tempfile
import time
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import msgspec

from rbac_admin import Denied
from rbac_admin.features.accounts import links, tables
from rbac_admin.features.accounts.providers.base import Identity
from rbac_admin.features.directory import identities
from rbac_admin.features.directory.deletion_threshold import DeletionThreshold
from rbac_admin.features.directory.inbox import Inbox
from rbac_admin.features.notifications import outbox
from rbac_admin.features.notifications.feature import install
from rbac_admin.features.notifications.languages import Languages
from rbac_admin.features.people_import import kept_choices, uploads
from rbac_admin.store import jobs, route_keys, schema_claims
from rbac_admin.support import clock
from rbac_admin.support.signals import notice_issued
from tests.support import scim
from tests.support.receivers import ASKED
from tests.support.second_factors import Passkey, add_app
from tests.support.standalone import Standalone, sign_in

FROZEN = Path(__file__).parent / "frozen"
SETTINGS = {
    "RBAC_AUDIT_KEY": "only for frozen databases",
    "SECRET_KEY": "also only for frozen databases, whose second factors it encrypts",
    "RBAC_SCIM_TOKEN": scim.TOKEN,
    "RBAC_RECORD_USE": True,
}
FAR_OFF = datetime(2999, 1, 1, tzinfo=UTC)
# olga and otto own payer, for which Finance may ask. ada may both create and pay an invoice.
GOVERNANCE = {
    "version": 1,
    "permissions": ["create:invoice", "pay:invoice"],
    "departments": [{"id": "finance", "name": "Finance"}],
    "users": [{"id": id, "departments": ["finance"]} for id in ("ada", "bob", "cy", "di", "eve")],
    "roles": [{"name": "biller"}, {"name": "payer", "approvals": 2, "max_duration": "30d"}],
    "rules": [
        {"to": "role:biller", "allow": "create:invoice"},
        {"to": "role:payer", "allow": "pay:invoice"},
        {"to": "user:desk", "allow": ["read:rbac", "create:rbac", "update:rbac"]},
    ],
    "assignments": [
        {"to": "user:ada", "role": "biller"},
        {"to": "user:ada", "role": "payer"},
        {"to": "user:cy", "role": "biller"},
    ],
    "owners": [
        {"to": "user:olga", "role": "payer"},
        {"to": "user:otto", "role": "payer", "among": "finance", "expires": FAR_OFF.isoformat()},
    ],
    "eligible": [{"to": "department:finance", "role": "payer"}],
    "separations": [
        {
            "name": "Payments",
            "permissions": ["create:invoice", "pay:invoice"],
            "exempt": [{"user": "ada", "reason": "Covers leave", "expires": FAR_OFF.isoformat()}],
        }
    ],
}
TENANT = {
    "version": 1,
    "roles": [{"name": "org:1/Clerk", "domain": "org:1"}],
    "departments": [{"id": "org:1/desk", "name": "Desk", "domain": "org:1"}],
    "users": [{"id": "tom", "departments": ["org:1/desk"]}],
    "rules": [{"to": "role:org:1/Clerk", "allow": "create:invoice"}],
    "assignments": [{"to": "department:org:1/desk", "role": "org:1/Clerk", "domain": "org:1"}],
    "owners": [{"to": "user:mia", "tenant": True, "domain": "org:1"}],
}


def fill_first_release(site):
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
        DeletionThreshold(database, "dingtalk", None).count(inbox.next_sequence(), 1)
        identities.write(database, {"dingtalk:a": "union"})
        jobs.run(database, "frozen", lambda _progress: {"done": True})
        uploads.keep(database, b"id\n\xff")


def fill_requests(desk):
    """One that is approved, one rejected, one cancelled, and one with a vote of its two."""
    terms = {"reason": "月末结账", "duration": timedelta(days=7)}
    made = [desk.create(user, "payer", **terms).id for user in ("bob", "di", "di", "eve")]
    desk.approve(made[0], "olga")
    desk.approve(made[0], "otto", "Until the books close")
    desk.reject(made[2], "olga", "Not this month")
    desk.approve(made[3], "olga")
    return made


def fill_reviews(reviews):
    """A closed one and an open one, each partly answered."""
    closed = reviews.start("Billers", actor="安", roles=["biller"])
    kept, removed = reviews.items(closed.id)
    reviews.decide(kept.id, "安", "keep")
    reviews.decide(removed.id, "安", "remove", "Moved on")
    reviews.close(closed.id, "安")
    running = reviews.start("Payers", actor="安", roles=["payer"], due=FAR_OFF)
    reviews.decide(reviews.items(running.id)[0].id, "olga", "keep", "Still needed")
    return [closed.id, running.id]


def fill_credentials(site):
    """Both kinds of second factor, a sign-in that waits for one, and a token with a boundary."""
    client = site.client("olga")
    key, recovery = add_app(client)
    assert Passkey().add(client, label="Laptop").status_code == 303
    site.client("olga")
    limited = site.token("di", actor="desk")
    return {"app_key": key, "recovery_code": recovery[0], "limited_token": limited}


def fill_scim(site):
    provider = scim.Provider(site.app, "/scim/v2")
    person = provider.user("zoë@example.com", externalId="e-1", displayName="Zoë")
    provider.group("Suppliers", person)


def fill_notices(site):
    """Those that the steps before have sent, a reminder, and one that still waits."""
    database = site.installation.database
    with site.rbac.change() as change:
        change.allow("user:eve", "mute:user", expires=clock.now() + timedelta(seconds=2))
    dispatcher = install(site.installation)
    time.sleep(1.6)  # A reminder comes in the last quarter of a grant's life.
    dispatcher.stop(10)
    dispatcher.deliver()
    with database.transaction() as connection:
        notice = ASKED.to(["olga"], "/me", user="user:eve", why="Month end")
        outbox.add(connection, [("email", "olga", notice)])
    languages = Languages(database)
    languages.seen["安"] = "zh_Hans"
    languages.save()


def fill_leftovers(database):
    """What a host app, an import or a first run leaves behind."""
    route_keys.remember(database, "shop", {"pay:invoice"})
    kept_choices.remember(database, kept_choices.key_of(["工号", "姓名"]), "{}")
    with database.transaction() as connection:
        connection.execute(schema_claims.claims.insert(), {"name": "shop"})
        connection.execute(tables.first_run.insert(), {"nonce": "left over"})


def read_back(site, requests, reviews):
    """The requests and reviews of these ids, and what SCIM serves, as JSON has them."""
    provider = scim.Provider(site.app, "/scim/v2")
    served = [provider.get(path)["Resources"] for path in ("/Users", "/Groups")]
    with site.app.app_context():
        found = {
            "requests": [site.rbac.requests.get(id) for id in requests],
            "evidence": [site.rbac.reviews.evidence(id) for id in reviews],
            "scim": served,
        }
    return msgspec.json.decode(msgspec.json.encode(found))


def fill(site):
    """Gives what the test of the frozen database expects to find."""
    fill_first_release(site)
    site.apply(GOVERNANCE)
    site.apply(TENANT)
    fill_scim(site)
    facts = {**fill_credentials(site), "token": site.token("automation")}
    with site.app.app_context(), notice_issued.connected_to(lambda _app, **_notice: None):
        requests, reviews = fill_requests(site.rbac.requests), fill_reviews(site.rbac.reviews)
        fill_notices(site)
        fill_leftovers(site.installation.database)
        site.rbac.ensure("ada", "pay:invoice")
        with suppress(Denied):
            site.rbac.ensure("cy", "pay:invoice", obj=7)
        site.rbac.shadow(True, "cy", "pay:invoice")
        facts |= {"time": clock.now().isoformat(), "head": site.rbac.verify_audit().head}
        facts["policy"] = site.rbac.export()
    facts["ids"] = {"requests": requests, "reviews": reviews}
    return facts | {"read_back": read_back(site, requests, reviews)}


def main(name):
    with tempfile.TemporaryDirectory() as folder:
        site = Standalone(folder, **SETTINGS)
        facts = fill(site)
        site.close()  # This writes the recorded use, the denials and the shadow's results.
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
