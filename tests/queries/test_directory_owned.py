"""The pages and ``rbac.change`` agree on which memberships a directory owns."""

from rbac_admin.engine.records import Department, User
from rbac_admin.installation import current
from tests.support.screens import look


def test_a_local_user_joins_and_leaves_a_synced_department(host):
    host.apply(
        roles=[{"name": "root", "superuser": True}],
        users=[{"id": "bob"}],
        assignments=[{"to": "user:ann", "role": "root"}],
    )
    synced = [Department("d1", "Plant", source="dingtalk"), User("ding", source="dingtalk")]
    with host.app.app_context(), current().change() as change:
        change.edit(lambda draft: [draft.put(record) for record in synced])
    client = host.client("ann")

    def departments(user):
        with host.app.app_context():
            return [m.department for m in current().snapshot().reader.holdings(user).memberships]

    look(client, "/rbac/users/new").press("Add user", id="cy", departments="d1")
    look(client, "/rbac/members/new", users="bob").press("Add", department="d1")
    refused = look(client, "/rbac/members/new", users="ding").press("Add", department="d1")
    assert "come from the directory" in refused
    assert [departments(user) for user in ("cy", "bob", "ding")] == [["d1"], ["d1"], []]

    look(client, "/rbac/departments/show", id="d1", q="bob").press("remove")
    look(client, "/rbac/users/details", id="cy").press("remove")
    assert departments("bob") == departments("cy") == []
