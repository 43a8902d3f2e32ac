"""Permissions, groups and systems."""

from datetime import timedelta

from rbac_admin import clock, require_any
from tests.support.role_pages import POLICY, can, confirm, links, rows, state, submit, text, url


def permission(client, key, **arguments):
    return client.get(url("permissions/show", key=key, **arguments))


def test_the_catalogue_is_grouped_by_system_and_filtered(ann):
    assert rows(ann.get(url("permissions", q="edit"))) == [
        "blog",
        "edit:blog.entry Operation 0 rules",
        "In no system",
        "edit:order Operation 1 rule",
    ]
    assert rows(ann.get(url("permissions", system="bl", kind="page")))[1:] == [
        "view:blog.entry Page 1 rule"
    ]


def test_adding_editing_and_deleting_a_permission(site, ann):
    form = ann.get(url("permissions/new"))
    assert "is not a permission key" in text(submit(ann, form, key="order", kind="page"))
    assert "has a route" in text(submit(ann, form, key="call:app", kind="url"))
    twin = submit(ann, form, key="Read:order", kind="operation")
    assert "only by case" in ann.get(twin.location).text

    settings = permission(ann, "read:order", tab="settings")
    assert submit(ann, settings, kind="url", route="orders").status_code == 422
    assert submit(ann, settings, kind="url", route="GET /orders/<id>").status_code == 303
    assert "GET /orders/<id>" in text(permission(ann, "read:order", tab="routes"))
    assert "Someone else changed" in text(submit(ann, settings, kind="page", route=""))

    preview = submit(ann, settings, "/delete")
    assert "2 people lose 1 permission" in text(preview)
    confirm(ann, preview)
    assert "read:order" not in state(site).policy.permissions
    assert "/delete" not in permission(ann, "read:rbac", tab="settings").text


def test_who_can_use_a_permission(ann):
    def people(key, **arguments):
        return [row.split()[0] for row in rows(permission(ann, key, **arguments))]

    page = permission(ann, "view:blog.entry")
    assert rows(page)[0] == "ann admin Superuser Why?"
    assert rows(page)[2] == "Eve Orr Sales Company viewer basics Why?"
    assert people("delete:order", object="8") == ["ann", "Bob"]
    assert people("delete:order", object="7") == ["ann"]
    assert "Name a domain" in text(permission(ann, "run:ci.build"))
    assert people("run:ci.build", domain="M", q="ray") == ["Bob"]
    assert "is a bare id" in text(permission(ann, "read:order", domain="M"))
    assert "is not a date" in text(permission(ann, "read:order", at="soon"))


def test_who_could_use_it_on_a_date(site, advance):
    then = clock.now() + timedelta(days=1)
    advance(3 * 86400)
    site.apply(
        users=[{"id": "eve", "departments": []}], assignments=[{"to": "user:dan", "role": "viewer"}]
    )
    ann = site.client("ann")
    for at, expected in [(f"{then:%Y-%m-%d}", ["ann", "Bob", "Eve"]), ("", ["ann", "Bob", "dan"])]:
        page = permission(ann, "read:order", at=at)
        assert [row.split()[0] for row in rows(page)] == expected
        download = ann.get(links(page, "/exports/")[0]).text
        assert ("Eve Orr" in download) == ("Eve" in expected)
        why = ann.get(links(page, "user=bob")[0].replace("user=bob", "user=eve"))
        assert ("A rule of" in text(why)) == ("Eve" in expected)
    assert "Nobody on record" in text(permission(ann, "read:order", at="2001-01-01"))


def test_the_roles_and_rules_that_give_a_permission(site, ann):
    site.apply(rules=[{"to": "role:clerk", "deny": "view:blog.entry"}])
    assert rows(permission(ann, "view:blog.entry", tab="sources")) == [
        "admin Superuser",
        "blogger Its own rule *:blog.*",
        "viewer basics",
        "clerk Deny view:blog.entry No expiry",
        "basics Allow view:blog.entry No expiry",
        "blogger Allow *:blog.* No expiry",
    ]


def test_the_routes_that_need_a_permission(make_host):
    host = make_host("sqlite://")
    host.app.post("/orders/<id>")(require_any("edit:order", "delete:order")(lambda id: ""))
    page = permission(host.apply(POLICY).client("ann"), "edit:order", tab="routes")
    assert rows(page) == ["/orders/<id> <lambda> POST One of: edit:order delete:order"]


def test_the_life_of_a_group(site, ann):
    made = submit(ann, ann.get(url("groups/new")), name="extras")
    submit(ann, ann.get(made.location), "rules/new", pattern="edit:order")
    assert rows(ann.get(url("groups"))) == ["basics 1 viewer", "extras 1 No role"]
    denying = submit(ann, ann.get(made.location), "rules/new", pattern="*:*", effect="deny")
    assert "A group holds only allows" in text(denying)

    settings = ann.get(url("groups/show", name="basics", tab="settings"))
    assert "already exists" in text(submit(ann, settings, name="extras"))
    renamed = submit(ann, settings, name="common")
    assert can(site, "eve", "view:blog.entry")
    confirm(ann, submit(ann, ann.get(renamed.location), "/delete"))
    assert not can(site, "eve", "view:blog.entry")


def test_the_life_of_a_system(site, ann):
    form = ann.get(url("systems/new"))
    assert "cannot hold a dot" in text(submit(ann, form, name="a.b"))
    submit(ann, form, name="shop", description="Sells")
    assert rows(ann.get(url("systems"))) == [
        "blog None 2 permissions 1 role",
        "ci app Each check must name one. 1 permission None",
        "shop Sells None 0 permissions None",
    ]
    confirm(ann, submit(ann, ann.get(url("systems/edit", name="blog")), domain="site"))
    assert not can(site, "eve", "view:blog.entry")
    assert can(site, "eve", "view:blog.entry", domain="7")

    in_use = submit(ann, ann.get(url("systems")), "name=blog")
    assert "It is used by role blogger" in ann.get(in_use.location).text
    confirm(ann, submit(ann, ann.get(url("systems")), "name=ci"))
    assert can(site, "bob", "run:ci.build")
