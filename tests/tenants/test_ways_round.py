"""Roundabout ways past the limits of a tenant, and fair changes that look like them."""

import pytest

from rbac_admin import NotAllowed, RBACError
from rbac_admin.installation import current
from rbac_admin.queries.attention import Attention
from tests.support.api import caller
from tests.support.customers import (
    AUDITOR,
    DESIGN,
    THEIRS,
    furnish,
    move_project,
    open_for_business,
)
from tests.support.screens import look

ROLE, TEAM = f"role:{AUDITOR}", f"department:{DESIGN}"


@pytest.fixture
def site(make_host):
    tree = open_for_business(make_host(WTF_CSRF_ENABLED=False))
    with tree.host.app.app_context():
        furnish(tree.rbac)
    return tree


@pytest.fixture
def org(customers):
    furnish(customers.rbac)
    return customers


def outcome(rbac, *steps, actor="mia"):
    try:
        with rbac.change(actor, dry_run=True) as change:
            for step in steps:
                step(change)
    except RBACError as error:
        return str(error)
    return "ok"


def fair(change):
    change.add_role("org:1/New", domain="org:1")


def ours(relation):
    return [{"name": "ours", "match": {"resource": "doc", "field": "owner", "is": relation}}]


def owned_by(tree, id, team):
    doc = tree.db.session.get(tree.Doc, id)
    doc.owner = team
    tree.db.session.commit()
    return doc


@pytest.mark.parametrize("person", ["user:gus", f"department:org:2/{THEIRS}-team"])
@pytest.mark.parametrize("door", ["give", "share"])
def test_a_picker_labels_nobody_of_another_tenant(site, person, door):
    mia = site.host.client("mia")
    if door == "give":
        reply = mia.get("/rbac/tenant/give", query_string={"domain": "org:1", "person": person})
    else:
        reply = mia.post("/rbac/share?object=doc:41", data={"person": person, "role": ""})
    assert [word for word in (f"Gus {THEIRS}", f"{THEIRS} team") if word in reply.text] == []


def test_a_team_gives_nothing_outside_its_tenant_through_a_scope(org):
    org.host.apply(
        scopes=ours("department"),
        rules=[{"to": "signed-in", "allow": "edit:doc", "objects": "ours"}],
    )
    doc = owned_by(org, 42, DESIGN)
    move_project(org, 7, org=2)
    assert not org.rbac.can("mia", "edit:doc", obj=doc)
    with pytest.raises(NotAllowed, match="outside your tenant"), org.rbac.change("mia") as change:
        change.update_user("cat", departments=[DESIGN])
    assert not org.rbac.can("cat", "edit:doc", obj=doc)


@pytest.mark.parametrize("how", ["move", "remove"])
def test_she_cannot_lift_her_own_deny_by_taking_a_subteam_away(org, how):
    org.host.apply(
        scopes=ours("department_tree"),
        rules=[{"to": "user:mia", "deny": "edit:doc", "objects": "ours"}],
        departments=[{"id": "org:1/inner", "domain": "org:1", "parent": DESIGN}],
        users=[{"id": "mia", "departments": [DESIGN]}],
    )
    doc = owned_by(org, 42, "org:1/inner")
    assert not org.rbac.can("mia", "edit:doc", obj=doc)
    edits = {
        "move": lambda change: change.update_department("org:1/inner", parent=None),
        "remove": lambda change: change.remove_department("org:1/inner"),
    }
    assert "yourself" in outcome(org.rbac, edits[how])


def test_a_reused_id_inherits_no_history(site):
    with site.host.app.app_context():
        site.db.session.delete(site.db.session.get(site.Org, 2))
        site.db.session.commit()
        site.db.session.add(site.Org(id=2, name="Newco"))
        site.db.session.commit()
    site.host.apply(assignments=[{"to": "user:cat", "role": "org-admin", "domain": "org:2"}])
    assert THEIRS not in look(site.host.client("cat"), "/rbac/tenant/history", domain="org:2")
    with site.host.app.app_context():
        undone = outcome(site.rbac, lambda c: c.undo(c.base.revision - 1), actor="cat")
        assert (undone == "ok", THEIRS in undone, bool(site.rbac.verify_audit())) == (
            False,
            False,
            True,
        )
    site.host.apply(rules=[{"to": "user:ada", "allow": "read:rbac"}])
    log = caller(site.host, "ada").get("/rbac/api/v1/audit?target=tenant:org:2").json["entries"]
    assert [fact["summary"] for fact in log[0]["facts"]] == ["Forgot the tenant org:2"]


def test_a_moved_project_brings_no_former_people(site):
    with site.host.app.app_context():
        with site.rbac.change("gus") as change:
            change.assign("user:bob", "viewer", domain="org:2")
            change.assign(f"user:{THEIRS}", "viewer", domain="doc:43")
        with site.rbac.change("gus") as change:
            change.unassign(f"user:{THEIRS}", "viewer", domain="doc:43")
        move_project(site, 8, org=1)
    assert THEIRS not in look(site.host.client("mia"), "/rbac/tenant/history", domain="org:1")


@pytest.mark.parametrize(
    "section",
    [
        lambda word: {"roles": [{"name": f"org:2/{word}-role"}]},
        lambda word: {"departments": [{"id": f"org:2/{word}-team"}]},
        lambda word: {"users": [{"id": word, "email": "far@example.com"}]},
        lambda word: {"rules": [{"to": f"role:org:2/{word}-role", "allow": "read:doc"}]},
    ],
)
def test_a_document_does_not_tell_what_exists(org, section):
    real, made_up = (
        outcome(org.rbac, fair, lambda change, w=word: change.apply({"version": 1, **section(w)}))
        for word in (THEIRS, "none")
    )
    assert real == made_up


def test_forget_object_does_not_tell_what_exists(org):
    real, made_up = (
        outcome(org.rbac, fair, lambda change, one=thing: change.forget_object(one))
        for thing in ("org:2", "org:3")
    )
    assert real == made_up


def test_deleting_a_rule_does_not_tell_what_exists(site):
    api = caller(site.host, "mia")
    real, made_up = (
        api.delete("/rbac/api/v1/rules", json={"to": f"role:org:2/{w}-role", "deny": "read:doc"})
        for w in (THEIRS, "none")
    )
    assert real.json["detail"] == made_up.json["detail"]


def test_a_systems_owner_does_not_learn_a_tenants_names(org):
    org.host.apply(systems=[{"name": "crm"}], owners=[{"to": "user:sam", "system": "crm"}])
    real, made_up = (
        outcome(
            org.rbac, lambda c, w=word: c.add_role(f"org:2/{w}-role", system="crm"), actor="sam"
        )
        for word in (THEIRS, "none")
    )
    assert real == made_up


def test_she_cannot_widen_her_own_among(org):
    org.host.apply(owners=[{"to": "user:mia", "role": "purger", "among": DESIGN}])
    inside, outside = (
        outcome(
            org.rbac, lambda change, place=place: change.assign("user:bob", "purger", domain=place)
        )
        for place in ("org:1", "org:2")
    )
    assert (inside, outside) == ("ok", 'You own the role "purger" only in org:1.')


def test_a_file_that_keeps_users_leaves_them_in_their_teams(org):
    with org.rbac.change() as change:
        change.apply({"version": 1, "users": [{"id": "bob", "departments": []}]}, keep_users=True)
    assert [delta.record.related for delta in change.diff] == ["department:staff"]


def test_she_applies_a_document_about_her_own_tenant(org):
    document = {
        "version": 1,
        "roles": [{"name": name, "domain": "org:1"} for name in (AUDITOR, "org:1/New")],
        "users": [{"id": "cat", "departments": [DESIGN]}],
        "rules": [{"to": ROLE, "allow": "read:doc"}],
    }
    assert outcome(org.rbac, lambda change: change.apply(document)) == "ok"


def test_she_undoes_deleting_a_role_that_may_be_asked_for(org):
    org.host.apply(eligible=[{"to": "user:cat", "role": AUDITOR}])
    with org.rbac.change("mia") as removal:
        removal.remove_role(AUDITOR)
    assert outcome(org.rbac, lambda change: change.undo(removal.revision)) == "ok"


def test_she_removes_one_role_and_adds_another(org):
    org.host.apply(eligible=[{"to": "user:cat", "role": AUDITOR}])
    assert outcome(org.rbac, lambda change: change.remove_role(AUDITOR)) == "ok"
    assert outcome(org.rbac, lambda change: change.remove_role(AUDITOR), fair) == "ok"


def test_the_overview_counts_what_tenants_give(any_customers):
    org = any_customers
    furnish(org.rbac)
    org.host.apply(
        permissions=["sign:doc"],
        roles=[{"name": "only"}],
        departments=[{"id": "org:1/top", "domain": "org:1"}, {"id": DESIGN, "parent": "org:1/top"}],
        rules=[{"to": ROLE, "allow": "sign:doc"}],
        assignments=[{"to": "department:org:1/top", "role": "only", "domain": "org:1"}],
    )
    assert org.rbac.can("bob", "sign:doc", obj=42)
    attention = Attention(current().snapshot())
    assert (attention.unheld_roles(), attention.ungiven_permissions()) == (
        ["purger"],
        ["purge:doc"],
    )


def test_searching_a_roles_holders_finds_a_team(site):
    site.host.apply(rules=[{"to": "user:ada", "allow": "read:rbac"}])
    ada = site.host.client("ada")
    page = look(ada, "/rbac/roles/show", name=AUDITOR, tab="holders", q="design")
    assert "Given to 1" in page
