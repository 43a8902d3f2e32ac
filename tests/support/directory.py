"""An app that syncs from a directory, and ways to look at it."""

import time

from sqlalchemy import select

from rbac_admin.engine.records import Department, Membership, User
from rbac_admin.features.directory import registry
from rbac_admin.features.directory.dingtalk.setup import dingtalk
from rbac_admin.installation import EXTENSION_KEY
from rbac_admin.store import tables
from rbac_admin.store.worker import stop_all
from tests.support.dingtalk import APP_KEY, callback, opened


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "It never came about."
        time.sleep(0.01)


class Site:
    """Ids given to its methods and returned by them are DingTalk's, without our prefix."""

    source, prefix = "dingtalk", "dingtalk:"

    def __init__(self, app, root="/rbac"):
        self.app = app
        self.root = root
        self.rbac = app.extensions["rbac"]
        self.installation = app.extensions[EXTENSION_KEY]
        self.link = dingtalk(self.installation)

    def close(self):
        stop_all(self.app, 30)
        self.link.client.close()

    def sync(self, *options, status=0):
        result = self.app.test_cli_runner().invoke(args=["rbac", "sync", self.source, *options])
        assert result.exit_code == status, (result.output, result.exception)
        return result.output

    def post(self, event_type, **payload):
        request = callback({"EventType": event_type, **payload})
        reply = self.app.test_client().post(f"{self.root}/hooks/dingtalk", **request)
        assert reply.status_code == 200, reply.text
        assert opened(reply.json) == ("success", APP_KEY)

    def tell(self, event_type, **payload):
        """Post an event and wait until no event is waiting."""
        self.post(event_type, **payload)
        self.settle()

    def settle(self):
        eventually(lambda: not self.backlog().waiting)

    def backlog(self):
        with self.app.app_context():
            return self.link.sync.inbox.backlog()

    def change(self, edit):
        with self.app.app_context(), self.rbac.change() as change:
            edit(change)

    def can(self, userid, key):
        with self.app.app_context():
            return self.rbac.can(self.prefix + userid, key)

    def every(self, kind):
        with self.app.app_context():
            return self.installation.snapshot().reader.every(kind)

    def users(self):
        return {_bare(user.id): user for user in self.every(User)}

    def departed(self):
        return {userid for userid, user in self.users().items() if user.departed}

    def tree(self):
        with self.app.app_context():
            departments = self.installation.snapshot().policy.departments.values()
        return {_bare(d.id): d.parent and _bare(d.parent) for d in departments}

    def places(self, userid):
        """Each department of the person, and whether they lead it."""
        held = [m for m in self.every(Membership) if _bare(m.user) == userid]
        return {_bare(m.department): m.leader for m in held}

    def entries(self):
        synced = select(tables.changes).where(tables.changes.c.door == "sync")
        with self.app.app_context():
            self.installation.set_up()
            with self.installation.database.reading() as connection:
                return connection.execute(synced.order_by("revision")).all()


class LdapSite(Site):
    """A host or a standalone app that syncs from LDAP. Its ids are whole."""

    source, prefix = "ldap", ""

    def __init__(self, host):
        super().__init__(host.app)
        self.host = host
        [self.link] = registry.links(self.installation).values()

    def groups(self):
        """For each member's name, the names of their departments."""
        names = {record.id: record.name for record in self.every(User) + self.every(Department)}
        found = {}
        for membership in self.every(Membership):
            found.setdefault(names[membership.user], set()).add(names[membership.department])
        return found


def _bare(id):
    return id.removeprefix("dingtalk:")
