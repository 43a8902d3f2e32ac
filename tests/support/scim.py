"""An identity provider's side of SCIM."""

import json
from uuid import uuid4

from sqlalchemy import select

from rbac_admin.engine.records import Membership, User
from rbac_admin.features.directory.scim import tables
from rbac_admin.installation import current
from rbac_admin.store.rows import insert_rows
from rbac_admin.support import clock

TOKEN = "scim-token-for-the-tests"
USER = "urn:ietf:params:scim:schemas:core:2.0:User"
GROUP = "urn:ietf:params:scim:schemas:core:2.0:Group"
ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
PATCH = "urn:ietf:params:scim:api:messages:2.0:PatchOp"
ERROR = "urn:ietf:params:scim:api:messages:2.0:Error"


def op(op, path=None, value=...):
    stated = {"op": op, **({"path": path} if path else {})}
    return stated if value is ... else {**stated, "value": value}


def entries(*ids):
    return [{"value": id} for id in ids]


class Provider:
    def __init__(self, app, base="/rbac/scim/v2"):
        self.app, self.base = app, base

    def send(self, method, path, body=None, *, token=TOKEN, **query):
        return self.app.test_client().open(
            self.base + path,
            method=method,
            data=body if isinstance(body, bytes | None) else json.dumps(body),
            query_string=query,
            content_type="application/scim+json",
            headers={"Authorization": f"Bearer {token}"},
        )

    def ok(self, status, *request, **query):
        reply = self.send(*request, **query)
        assert reply.status_code == status, reply.text
        return reply.json if reply.data else None

    def get(self, path, **query):
        return self.ok(200, "GET", path, **query)

    def user(self, name, /, **more):
        return self.ok(201, "POST", "/Users", {"schemas": [USER], "userName": name, **more})["id"]

    def group(self, name, *members):
        body = {"schemas": [GROUP], "displayName": name, "members": entries(*members)}
        return self.ok(201, "POST", "/Groups", body)["id"]

    def patch(self, path, *operations, status=204):
        return self.ok(status, "PATCH", path, {"schemas": [PATCH], "Operations": operations})

    def find(self, path, filter):
        return [found["id"] for found in self.get(path, filter=filter).get("Resources", [])]

    def members(self, group):
        """The group's members, once it is seen that the policy has the same."""
        listed = {entry["value"] for entry in self.get(f"/Groups/{group}").get("members", [])}
        with self.app.app_context():
            held = current().store.latest().reader.find(Membership, "department", [f"scim:{group}"])
        assert {one.user for one in held if "scim:" in one.user} == {f"scim:{id}" for id in listed}
        return listed

    def record(self, kind, id):
        with self.app.app_context():
            found = current().store.latest().reader.find(kind, "id", [f"scim:{id}"])
        return found[0] if found else None

    def can(self, id, key="read:order"):
        with self.app.app_context():
            return self.app.extensions["rbac"].can(f"scim:{id}", key)

    def revision(self):
        with self.app.app_context():
            return current().store.latest().revision

    def everything(self):
        """All that a request could have changed."""
        ours = (tables.resources, tables.attributes, tables.members)
        revision = self.revision()
        with self.app.app_context(), current().database.reading() as connection:
            return revision, [set(connection.execute(select(table))) for table in ours]

    def crowd(self, name, size):
        """A group of new users, written to the tables at once: a request for each takes minutes."""
        group, ids, now = self.group(name), [str(uuid4()) for _ in range(size)], clock.now()
        fixed = {"kind": "User", "active": True, "version": 1, "created": now, "modified": now}
        people = [
            {"id": id, "name": id, "document": json.dumps({"userName": id}), **fixed} for id in ids
        ]

        def add(draft):
            for id in ids:
                user = User(f"scim:{id}", id, source="scim")
                draft.put_newcomer(user.target, [user, Membership(user.id, f"scim:{group}")])

        def write(connection):
            connection.execute(tables.resources.insert(), people)
            listed = ((group, id, json.dumps({"value": id})) for id in ids)
            insert_rows(connection, tables.members, listed)

        with self.app.app_context(), current().change(door="sync") as change:
            change.edit(add)
            change.on_save(write)
        return group
