"""A firm in which roles are asked for, and what racing approvers do."""

from datetime import timedelta

from rbac_admin import ConflictError, require
from rbac_admin.changes.transaction import Transaction
from tests.support.workers import connect

HOUR = timedelta(hours=1)
OWNERS = ("olga", "otto", "robot")
# ann is a superuser, help may give what he has, and aud only reads. bob and eve are engineers.
POLICY = {
    "version": 1,
    "permissions": [
        {"key": "deploy:site", "description": "Put a new version live"},
        {"key": "read:log", "description": "Read the servers' logs"},
        {"key": "pay:invoice", "description": "Pay an invoice"},
        "create:invoice",
        "drop:database",
    ],
    "departments": [{"id": "eng", "name": "Engineering"}],
    "users": [
        {"id": "bob", "name": "Bob Ray", "departments": ["eng"]},
        {"id": "eve", "name": "Eve Orr", "departments": ["eng"]},
        {"id": "olga", "name": "Olga Berg"},
        {"id": "robot", "service": True},
    ],
    "roles": [
        {"name": "root", "superuser": True},
        {"name": "releaser", "description": "Ships the site", "max_duration": "8h"},
        {"name": "payer", "description": "Pays suppliers", "approvals": 2},
        {"name": "watcher", "approvals": 0, "max_duration": "1d"},
        {"name": "buyer"},
    ],
    "rules": [
        {"to": "role:releaser", "allow": ["deploy:site", "read:log"]},
        {"to": "role:payer", "allow": "pay:invoice"},
        {"to": "role:watcher", "allow": "read:log"},
        {"to": "role:buyer", "allow": "create:invoice"},
        {"to": "user:help", "allow": ["read:rbac", "update:rbac", "pay:invoice"]},
        {"to": "user:aud", "allow": "read:rbac"},
    ],
    "assignments": [{"to": "user:ann", "role": "root"}],
    "owners": [{"to": f"user:{u}", "role": r} for u in OWNERS for r in ("releaser", "payer")],
    "eligible": [{"to": "department:eng", "role": r} for r in ("releaser", "payer", "watcher")],
}


def ask(desk, role="releaser", user="bob", **terms):
    return desk.create(user, role, **{"reason": "The Friday release", "duration": HOUR, **terms})


def add_deploy_page(app):
    @app.route("/deploy", methods=["GET", "POST"])
    @require("deploy:site")
    def deploy():
        return "<!doctype html><link rel=icon href=data:,><h1>Deploy the site</h1>"


def approve_together(url, number, barrier):
    """Both have judged the request, on the same revision, before either takes the lock."""
    desk, save = connect(url).requests, Transaction._save
    ids = [one.id for one in desk.waiting_for(OWNERS[number])]

    def save_together(change, comparison):
        barrier.wait()
        return save(change, comparison)

    Transaction._save = save_together
    for id in ids:
        barrier.wait()
        try:
            desk.approve(id, OWNERS[number])
        except ConflictError:
            assert desk.get(id).approvers == (OWNERS[1 - number],)
        else:
            assert OWNERS[number] in desk.get(id).approvers
