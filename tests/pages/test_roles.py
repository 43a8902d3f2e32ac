"""The tree, a role's page, and every write on them."""

import re

from tests.support.office import SHOP
from tests.support.screens import Screen

FRAGMENT = {"HX-Request": "true", "HX-Request-Type": "partial"}


def tab(shop, name, tab, **arguments):
    return shop.open("/roles/show", name=name, tab=tab, **arguments)


def nodes(page):
    """What each role's line of the tree says, without its buttons."""
    names = (e for e in page.element.having("class") if "rbac-role-name" in e.attributes["class"])
    return [" ".join(filter(None, _words_from(name))) for name in names]


def _words_from(name):
    for part in name.parent.children[name.parent.children.index(name) :]:
        if isinstance(part, str):
            yield " ".join(part.split())
        elif part.tag == "button" or any(part.all("button")):
            return
        else:
            yield part.text


def branch_of(shop, role):
    client = shop.client()
    return Screen(client, client.get(f"/rbac/roles?under={role}", headers=FRAGMENT))


def test_the_tree_shows_marks_and_counts_that_include_inheritance(shop):
    viewer = "viewer Inherited by 2 roles 2 people 2 permissions"
    assert nodes(shop.open("/roles")) == [
        "admin Superuser 1 person 12 permissions",
        "auditor 1 person 1 permission",
        "blogger blog 0 people 2 permissions",
        "helpdesk 1 person 2 permissions",
        "manager 1 person 5 permissions",
        "clerk Edits orders 1 person 3 permissions",
        viewer,
        viewer,
    ]
    assert nodes(shop.open("/roles", q="EDITS")) == [
        "clerk Inherited by 1 role Edits orders 1 person 3 permissions"
    ]


def test_a_wide_or_deep_tree_is_opened_a_piece_at_a_time(shop):
    leaves = [{"name": f"leaf{i:02}"} for i in range(45)]
    chain = [{"name": f"deep{i}", "inherits": [f"deep{i + 1}"] * (i < 998)} for i in range(999)]
    shop.apply(roles=[*leaves, *chain, {"name": "wide", "inherits": [r["name"] for r in leaves]}])
    page = shop.open("/roles").html
    assert "deep5" in page
    assert "deep6" not in page
    assert "leaf00" not in page
    branch = branch_of(shop, "wide")
    assert len(nodes(branch)) == 30
    assert "and 15 more roles" in branch
    assert branch_of(shop, "nothing").status == 404
    shop.apply(
        rules=[{"to": "role:deep998", "allow": "read:order"}],
        assignments=[{"to": "user:bob", "role": "deep0"}],
    )
    assert tab(shop, "deep0", "permissions").rows[0].endswith("985 more steps deep998")
    assert "Bob Ray deep0" in tab(shop, "deep998", "holders").rows[0]


def test_each_permission_is_shown_with_its_source(shop):
    found = tab(shop, "manager", "permissions").rows
    assert found[:3] == [
        "view:blog.entry Allow clerk viewer basics",
        "run:ci.build Allow Its own rule",
        "delete:order Allow Its own rule manager Deny only order:7",
    ]
    assert re.fullmatch(r"edit:order Allow clerk .* left Jan 1, 2999.*", found[3])
    assert tab(shop, "viewer", "", source="group").rows == ["view:blog.entry Allow basics"]
    assert len(tab(shop, "manager", "", source="inherited").rows) == 3
    assert tab(shop, "blogger", "", q="edit").rows == [
        "edit:blog.entry Allow Its own rule *:blog.*"
    ]


def test_holders_are_listed_with_their_paths(database_url, make_office):
    shop = make_office(database_url, SHOP)
    eve = "Eve Orr Sales Company viewer Check access"
    assert tab(shop, "viewer", "holders").rows == [
        "Company No expiry",
        "gone No expiry",
        "Bob Ray manager viewer Check access",
        eve,
    ]
    assert tab(shop, "viewer", "holders", q="orr").rows == [eve]
    assert tab(shop, "viewer", "holders", q="compa").rows == ["Company No expiry"]
    assert tab(shop, "viewer", "holders", q="GONE").rows == ["gone No expiry"]
    assert "2 people" in nodes(shop.open("/roles", q="viewer"))[0]
    people = shop.open("/permissions/show", key="read:order", object="7")
    assert [row.split()[0] for row in people.rows] == ["ann", "Bob", "Eve"]


def test_create_and_clone(shop):
    form = shop.open("/roles/new")
    refused = form.submit(name="Clerk", description="kept")
    assert refused.status == 422
    assert "only by case" in refused
    assert "kept</textarea>" in refused.html
    assert form.submit(name="a/b", inherits=["clerk"]).redirected_to == "/rbac/roles/show?name=a/b"
    assert shop.state.policy.inherits["a/b"] == ("clerk",)

    form = shop.open("/roles/clone", name="manager")
    assert form.values("inherits") == ["clerk", "viewer"]
    form.submit(name="deputy", inherits=["clerk"])
    policy = shop.state.policy
    assert [rule.identity[2:] for rule in policy.rules_of("role:deputy")] == [
        rule.identity[2:] for rule in policy.rules_of("role:manager")
    ]
    assert tab(shop, "deputy", "holders").rows == []


def test_a_rename_keeps_access_and_a_stale_one_is_a_conflict(shop):
    settings = tab(shop, "clerk", "settings")
    shop.apply(roles=[{"name": "clerk", "inherits": ["viewer"], "description": "Theirs"}])
    stale = settings.submit(name="teller", description="Mine")
    assert stale.status == 422
    assert "Someone else changed role clerk" in stale
    assert shop.state.policy.roles["clerk"].description == "Theirs"
    assert stale.submit(name="teller", description="Mine\r\ntoo").redirected_to
    assert shop.state.policy.roles["teller"].description == "Mine\ntoo"
    assert shop.can("bob", "edit:order")


def test_a_role_cannot_join_a_system_that_its_rules_are_outside(shop):
    refused = tab(shop, "viewer", "settings").submit(name="viewer", system="blog")
    assert "read:order is outside it" in refused


def test_links_show_their_impact_and_touch_no_other_link(shop):
    preview = tab(shop, "viewer", "links").submit("/link", inherited="blogger")
    assert "2 people gain 1 permission" in preview
    assert not shop.can("eve", "edit:blog.entry")
    shop.apply(roles=[{"name": "viewer", "inherits": ["auditor"], "groups": ["basics"]}])
    again = preview.submit()
    assert "Someone changed the policy" in again
    again.confirm()
    assert shop.state.policy.inherits["viewer"] == ("auditor", "blogger")
    tab(shop, "viewer", "links").submit("Unlink blogger").confirm()
    assert shop.state.policy.inherits["viewer"] == ("auditor",)


def test_a_cycle_is_spelt_out(shop):
    page = tab(shop, "viewer", "links")
    refused = page.submit("/link", inherited="clerk")
    assert refused.status == 422
    assert "viewer → clerk → viewer" in refused
    assert 'Did you mean "clerk"' in page.submit("/link", inherited="clerc")


def test_using_and_dropping_a_group(shop):
    tab(shop, "auditor", "links").submit("use-group", group="basics").confirm()
    assert shop.can("dan", "view:blog.entry")
    shop.open("/groups/show", name="basics").submit("name=auditor").confirm()
    assert not shop.can("dan", "view:blog.entry")


def test_switches_and_deletion_show_their_impact_first(shop):
    for switch, key, after in [
        ("disable", "read:order", False),
        ("enable", "read:order", True),
        ("promote", "delete:order", True),
        ("demote", "delete:order", False),
    ]:
        preview = tab(shop, "viewer", "settings").submit(f"switch={switch}")
        assert shop.can("eve", key) is not after
        preview.confirm()
        assert shop.can("eve", key) is after
    preview = tab(shop, "viewer", "settings").submit("/delete")
    assert "2 people lose 2 permissions" in preview
    assert preview.confirm().redirected_to == "/rbac/roles"
    assert tab(shop, "viewer", "").status == 404


def test_the_last_administrator_cannot_delete_their_role(shop):
    shop.apply(users=[{"id": "cat", "enabled": False}])
    assert tab(shop, "admin", "settings").submit("/delete").redirected_to
    assert shop.can("ann", "update:rbac")


def test_giving_to_users_with_limits_and_taking_away(shop, advance):
    form = shop.open("/assignments/new", role="blogger")
    assert "Choose someone" in form.submit(role="blogger")
    assert "is not a holder" in form.submit(role="blogger", holders=["bobb"])
    form.submit(role="blogger", holders=["bob", "user:eve"], expires="1h").confirm()
    assert shop.can("bob", "edit:blog.entry")
    tab(shop, "blogger", "holders").submit("Remove blogger from Bob").confirm()
    assert not shop.can("bob", "edit:blog.entry")
    assert shop.can("eve", "edit:blog.entry")
    advance(3601)
    (lapsed,) = tab(shop, "blogger", "holders").rows
    assert lapsed.startswith("Eve Orr Lapsed")


def test_giving_to_many_is_previewed(shop):
    holders = ["leaders:2", "signed-in", "anonymous", "department:2"]
    form = shop.open("/assignments/new", role="blogger")
    form.submit(role="blogger", holders=holders, objects="blog.entry:7").confirm()
    assert shop.can(None, "edit:blog.entry", obj=7)
    assert not shop.can(None, "edit:blog.entry", obj=8)
    assert "Held by visitors Everyone" in nodes(shop.open("/roles", q="blogger"))[0]


def test_the_last_change_is_one_link_from_its_undo(shop):
    preview = tab(shop, "viewer", "settings").submit("switch=disable")
    preview.confirm(reason="Ticket 9")
    assert "Ticket 9" in tab(shop, "viewer", "history")
    (entry,) = tab(shop, "viewer", "").hrefs("revision=")
    preview.visit(entry).submit("undo").confirm()
    assert shop.can("eve", "read:order")


def test_rules_are_added_edited_and_removed(shop):
    page = tab(shop, "viewer", "rules")
    assert "Did you mean" in page.submit("rules/new", pattern="edit:ordr")
    replacing = page.submit("rules/new", pattern="read:order", effect="deny", expires="1d")
    assert "This replaces the rule that allows read:order" in replacing
    page.submit("rules/new", pattern="*:order", objects="order:1").confirm()
    assert shop.can("eve", "edit:order", obj=1)

    page = tab(shop, "viewer", "rules")
    assert page.rows[0] == "*:order Every action on order Allow only order:1"
    form = page.visit(page.hrefs("rules/edit")[0])
    form.submit(pattern="*:order", effect="allow", objects="order:2").confirm()
    assert not shop.can("eve", "edit:order", obj=1)
    assert shop.can("eve", "edit:order", obj=2)
    assert "Someone else changed" in form.submit(pattern="*:order", effect="deny")

    tab(shop, "viewer", "rules").submit("Remove *:order from viewer").confirm()
    assert len(shop.state.policy.rules_of("role:viewer")) == 1


def test_a_rule_that_changed_meanwhile_is_not_removed(shop):
    page = tab(shop, "viewer", "rules")
    shop.apply(rules=[{"to": "role:viewer", "deny": "read:order"}])
    back = page.submit("rules/remove")
    assert "Someone else changed" in back.html
    assert shop.state.policy.rules_of("role:viewer")[0].effect == "deny"


def test_an_expired_rule_is_marked_and_can_be_stated_anew(shop):
    page = tab(shop, "clerk", "rules")
    assert "Lapsed" in page.rows[0]
    page.submit("rules/new", pattern="delete:order")
    assert shop.state.role_can("clerk", "delete:order")
