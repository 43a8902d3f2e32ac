"""The tree, a role's page, and every write on them."""

import re

from tests.support.role_pages import can, confirm, links, main, rows, state, submit, text, url

FRAGMENT = {"HX-Request": "true", "HX-Request-Type": "partial"}


def tab(client, name, tab, **arguments):
    return client.get(url("roles/show", name=name, tab=tab, **arguments))


def nodes(html):
    found = re.findall(r'class="rbac-role-name.*?(?=<button|</div>)', html, re.S)
    return [text("<" + node) for node in found]


def test_the_tree_shows_marks_and_counts_that_include_inheritance(ann):
    viewer = "viewer Inherited by 2 roles 2 people 2 permissions"
    assert nodes(ann.get(url("roles")).text) == [
        "admin Superuser 1 person 12 permissions",
        "auditor 1 person 1 permission",
        "blogger blog 0 people 2 permissions",
        "helpdesk 1 person 2 permissions",
        "manager 1 person 5 permissions",
        "clerk Edits orders 1 person 3 permissions",
        viewer,
        viewer,
    ]
    assert nodes(ann.get(url("roles", q="EDITS")).text) == [
        "clerk Inherited by 1 role Edits orders 1 person 3 permissions"
    ]


def test_a_wide_or_deep_tree_is_opened_a_piece_at_a_time(site, ann):
    leaves = [{"name": f"leaf{i:02}"} for i in range(45)]
    chain = [{"name": f"deep{i}", "inherits": [f"deep{i + 1}"] * (i < 998)} for i in range(999)]
    site.apply(roles=[*leaves, *chain, {"name": "wide", "inherits": [r["name"] for r in leaves]}])
    page = ann.get(url("roles")).text
    assert "deep5" in page
    assert "deep6" not in page
    assert "leaf00" not in page
    branch = ann.get(url("roles", under="wide"), headers=FRAGMENT).text
    assert len(nodes(branch)) == 30
    assert "and 15 more roles" in branch
    assert ann.get(url("roles", under="nothing"), headers=FRAGMENT).status_code == 404
    site.apply(
        rules=[{"to": "role:deep998", "allow": "read:order"}],
        assignments=[{"to": "user:bob", "role": "deep0"}],
    )
    assert rows(tab(ann, "deep0", "permissions"))[0].endswith("985 more steps deep998")
    assert "Bob Ray deep0" in rows(tab(ann, "deep998", "holders"))[0]


def test_each_permission_is_shown_with_its_source(ann):
    found = rows(tab(ann, "manager", "permissions"))
    assert found[:3] == [
        "view:blog.entry Allow clerk viewer basics",
        "run:ci.build Allow Its own rule",
        "delete:order Allow Its own rule manager Deny only order:7",
    ]
    assert re.fullmatch(r"edit:order Allow clerk .* left Jan 1, 2999.*", found[3])
    assert rows(tab(ann, "viewer", "", source="group")) == ["view:blog.entry Allow basics"]
    assert len(rows(tab(ann, "manager", "", source="inherited"))) == 3
    assert rows(tab(ann, "blogger", "", q="edit")) == [
        "edit:blog.entry Allow Its own rule *:blog.*"
    ]


def test_holders_are_listed_with_their_paths(database_url, make_site):
    ann = make_site(database_url).client("ann")
    eve = "Eve Orr Sales Company viewer Check access"
    assert rows(tab(ann, "viewer", "holders")) == [
        "Company No expiry",
        "gone No expiry",
        "Bob Ray manager viewer Check access",
        eve,
    ]
    assert rows(tab(ann, "viewer", "holders", q="orr")) == [eve]
    assert rows(tab(ann, "viewer", "holders", q="compa")) == ["Company No expiry"]
    assert rows(tab(ann, "viewer", "holders", q="GONE")) == ["gone No expiry"]
    assert "2 people" in nodes(ann.get(url("roles", q="viewer")).text)[0]
    people = ann.get(url("permissions/show", key="read:order", object="7"))
    assert [row.split()[0] for row in rows(people)] == ["ann", "Bob", "Eve"]


def test_create_and_clone(site, ann):
    form = ann.get(url("roles/new"))
    refused = submit(ann, form, name="Clerk", description="kept")
    assert refused.status_code == 422
    assert "only by case" in text(refused)
    assert "kept</textarea>" in refused.text
    assert submit(ann, form, name="a/b", inherits=["clerk"]).location == url(
        "roles/show", name="a/b"
    ).replace("%2F", "/")
    assert state(site).policy.inherits["a/b"] == ("clerk",)

    form = ann.get(url("roles/clone", name="manager"))
    assert re.findall(r'name="inherits" value="(\w+)"', form.text) == ["clerk", "viewer"]
    submit(ann, form, name="deputy", inherits=["clerk"])
    policy = state(site).policy
    assert [rule.identity[2:] for rule in policy.rules_of("role:deputy")] == [
        rule.identity[2:] for rule in policy.rules_of("role:manager")
    ]
    assert rows(tab(ann, "deputy", "holders")) == []


def test_a_rename_keeps_access_and_a_stale_one_is_a_conflict(site, ann):
    settings = tab(ann, "clerk", "settings")
    site.apply(roles=[{"name": "clerk", "inherits": ["viewer"], "description": "Theirs"}])
    stale = submit(ann, settings, name="teller", description="Mine")
    assert stale.status_code == 422
    assert "Someone else changed role clerk" in text(stale)
    assert state(site).policy.roles["clerk"].description == "Theirs"
    assert submit(ann, stale, name="teller", description="Mine\r\ntoo").status_code == 303
    assert state(site).policy.roles["teller"].description == "Mine\ntoo"
    assert can(site, "bob", "edit:order")


def test_a_role_cannot_join_a_system_that_its_rules_are_outside(ann):
    refused = submit(ann, tab(ann, "viewer", "settings"), name="viewer", system="blog")
    assert "read:order is outside it" in text(refused)


def test_links_show_their_impact_and_touch_no_other_link(site, ann):
    preview = submit(ann, tab(ann, "viewer", "links"), "/link", inherited="blogger")
    assert "2 people gain 1 permission" in text(preview)
    assert not can(site, "eve", "edit:blog.entry")
    site.apply(roles=[{"name": "viewer", "inherits": ["auditor"], "groups": ["basics"]}])
    again = submit(ann, preview)
    assert "Someone changed the policy" in text(again)
    confirm(ann, again)
    assert state(site).policy.inherits["viewer"] == ("auditor", "blogger")
    confirm(ann, submit(ann, tab(ann, "viewer", "links"), "Unlink blogger"))
    assert state(site).policy.inherits["viewer"] == ("auditor",)


def test_a_cycle_is_spelt_out(ann):
    page = tab(ann, "viewer", "links")
    refused = submit(ann, page, "/link", inherited="clerk")
    assert refused.status_code == 422
    assert "viewer → clerk → viewer" in text(refused)
    assert 'Did you mean "clerk"' in text(submit(ann, page, "/link", inherited="clerc"))


def test_using_and_dropping_a_group(site, ann):
    confirm(ann, submit(ann, tab(ann, "auditor", "links"), "use-group", group="basics"))
    assert can(site, "dan", "view:blog.entry")
    confirm(ann, submit(ann, ann.get(url("groups/show", name="basics")), "name=auditor"))
    assert not can(site, "dan", "view:blog.entry")


def test_switches_and_deletion_show_their_impact_first(site, ann):
    for switch, key, after in [
        ("disable", "read:order", False),
        ("enable", "read:order", True),
        ("promote", "delete:order", True),
        ("demote", "delete:order", False),
    ]:
        preview = submit(ann, tab(ann, "viewer", "settings"), f'value="{switch}"')
        assert can(site, "eve", key) is not after
        confirm(ann, preview)
        assert can(site, "eve", key) is after
    preview = submit(ann, tab(ann, "viewer", "settings"), "/delete")
    assert "2 people lose 2 permissions" in text(preview)
    assert confirm(ann, preview).location == url("roles")
    assert tab(ann, "viewer", "").status_code == 404


def test_the_last_administrator_cannot_delete_their_role(site, ann):
    site.apply(users=[{"id": "cat", "enabled": False}])
    assert submit(ann, tab(ann, "admin", "settings"), "/delete").status_code == 303
    assert can(site, "ann", "update:rbac")


def test_giving_to_users_with_limits_and_taking_away(site, ann, advance):
    form = ann.get(url("assignments/new", role="blogger"))
    assert "Choose someone" in text(submit(ann, form, role="blogger"))
    assert "is not a holder" in text(submit(ann, form, role="blogger", holders=["bobb"]))
    confirm(ann, submit(ann, form, role="blogger", holders=["bob", "user:eve"], expires="1h"))
    assert can(site, "bob", "edit:blog.entry")
    confirm(ann, submit(ann, tab(ann, "blogger", "holders"), "Remove blogger from Bob"))
    assert not can(site, "bob", "edit:blog.entry")
    assert can(site, "eve", "edit:blog.entry")
    advance(3601)
    (lapsed,) = rows(tab(ann, "blogger", "holders"))
    assert lapsed.startswith("Eve Orr Lapsed")


def test_giving_to_many_is_previewed(site, ann):
    holders = ["leaders:2", "signed-in", "anonymous", "department:2"]
    form = ann.get(url("assignments/new", role="blogger"))
    confirm(ann, submit(ann, form, role="blogger", holders=holders, objects="blog.entry:7"))
    assert can(site, None, "edit:blog.entry", obj=7)
    assert not can(site, None, "edit:blog.entry", obj=8)
    assert "Held by visitors Everyone" in nodes(ann.get(url("roles", q="blogger")).text)[0]


def test_the_last_change_is_one_link_from_its_undo(site, ann):
    preview = submit(ann, tab(ann, "viewer", "settings"), 'value="disable"')
    confirm(ann, preview, reason="Ticket 9")
    assert "Ticket 9" in main(tab(ann, "viewer", "history"))
    (entry,) = links(tab(ann, "viewer", ""), "revision=")
    confirm(ann, submit(ann, ann.get(entry), "undo"))
    assert can(site, "eve", "read:order")


def test_rules_are_added_edited_and_removed(site, ann):
    page = tab(ann, "viewer", "rules")
    assert "Did you mean" in text(submit(ann, page, "rules/new", pattern="edit:ordr"))
    replacing = submit(ann, page, "rules/new", pattern="read:order", effect="deny", expires="1d")
    assert "They already have this" in text(replacing)
    confirm(ann, submit(ann, page, "rules/new", pattern="*:order", objects="order:1"))
    assert can(site, "eve", "edit:order", obj=1)

    page = tab(ann, "viewer", "rules")
    assert rows(page)[0] == "*:order Every action on order Allow only order:1"
    form = ann.get(links(page, "rules/edit")[0])
    confirm(ann, submit(ann, form, pattern="*:order", effect="allow", objects="order:2"))
    assert not can(site, "eve", "edit:order", obj=1)
    assert can(site, "eve", "edit:order", obj=2)
    assert "Someone else changed" in text(submit(ann, form, pattern="*:order", effect="deny"))

    confirm(ann, submit(ann, tab(ann, "viewer", "rules"), "Remove *:order from viewer"))
    assert len(state(site).policy.rules_of("role:viewer")) == 1


def test_a_rule_that_changed_meanwhile_is_not_removed(site, ann):
    page = tab(ann, "viewer", "rules")
    site.apply(rules=[{"to": "role:viewer", "deny": "read:order"}])
    back = submit(ann, page, "rules/remove")
    assert "Someone else changed" in ann.get(back.location).text
    assert state(site).policy.rules_of("role:viewer")[0].effect == "deny"


def test_an_expired_rule_is_marked_and_can_be_stated_anew(site, ann):
    page = tab(ann, "clerk", "rules")
    assert "Lapsed" in rows(page)[0]
    submit(ann, page, "rules/new", pattern="delete:order")
    assert state(site).role_can("clerk", "delete:order")
