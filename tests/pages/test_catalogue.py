"""Permissions, groups and systems."""

from datetime import timedelta

from rbac_admin import require_any
from rbac_admin.support import clock


def permission(shop, key, **arguments):
    return shop.open("/permissions/show", key=key, **arguments)


def test_the_catalogue_is_grouped_by_system_and_filtered(shop):
    assert shop.open("/permissions", q="edit").rows == [
        "blog",
        "edit:blog.entry Operation 0 rules",
        "In no system",
        "edit:order Operation 1 rule",
    ]
    assert shop.open("/permissions", system="bl", kind="page").rows[1:] == [
        "view:blog.entry Page 1 rule"
    ]


def test_adding_editing_and_deleting_a_permission(shop):
    form = shop.open("/permissions/new")
    assert "is not a permission key" in form.submit(key="order", kind="page")
    assert "has a route" in form.submit(key="call:app", kind="url")
    twin = form.submit(key="Read:order", kind="operation")
    assert "only by case" in twin.html

    settings = permission(shop, "read:order", tab="settings")
    assert settings.submit(kind="url", route="orders").status == 422
    assert settings.submit(kind="url", route="GET /orders/<id>").redirected_to
    assert "GET /orders/<id>" in permission(shop, "read:order", tab="routes")
    assert "Someone else changed" in settings.submit(kind="page", route="")

    preview = settings.submit("/delete")
    assert "2 people lose 1 permission" in preview
    preview.confirm()
    assert "read:order" not in shop.state.policy.permissions
    assert "/delete" not in permission(shop, "read:rbac", tab="settings").html


def test_who_can_use_a_permission(shop):
    def people(key, **arguments):
        return [row.split()[0] for row in permission(shop, key, **arguments).rows]

    page = permission(shop, "view:blog.entry")
    assert page.rows[0] == "ann admin Superuser Why?"
    assert page.rows[2] == "Eve Orr Sales Company viewer basics Why?"
    assert people("delete:order", object="8") == ["ann", "Bob"]
    assert people("delete:order", object="7") == ["ann"]
    assert "Name a domain" in permission(shop, "run:ci.build")
    assert people("run:ci.build", domain="M", q="ray") == ["Bob"]
    assert "is a bare id" in permission(shop, "read:order", domain="M")
    assert "is not a date" in permission(shop, "read:order", at="soon")


def test_who_could_use_it_on_a_date(shop, advance):
    then = clock.now() + timedelta(days=1)
    advance(3 * 86400)
    shop.apply(
        users=[{"id": "eve", "departments": []}], assignments=[{"to": "user:dan", "role": "viewer"}]
    )
    for at, expected in [(f"{then:%Y-%m-%d}", ["ann", "Bob", "Eve"]), ("", ["ann", "Bob", "dan"])]:
        page = permission(shop, "read:order", at=at)
        assert [row.split()[0] for row in page.rows] == expected
        download = shop.client().get(page.hrefs("/exports/")[0]).text
        assert ("Eve Orr" in download) == ("Eve" in expected)
        why = page.visit(page.hrefs("user=bob")[0].replace("user=bob", "user=eve"))
        assert ("A rule of" in why) == ("Eve" in expected)
    assert "Nobody on record" in permission(shop, "read:order", at="2001-01-01")


def test_the_roles_and_rules_that_give_a_permission(shop):
    shop.apply(rules=[{"to": "role:clerk", "deny": "view:blog.entry"}])
    assert permission(shop, "view:blog.entry", tab="sources").rows == [
        "admin Superuser",
        "blogger Its own rule *:blog.*",
        "viewer basics",
        "clerk Deny view:blog.entry No expiry",
        "basics Allow view:blog.entry No expiry",
        "blogger Allow *:blog.* No expiry",
    ]


def test_the_routes_that_need_a_permission(shop):
    shop.app.post("/orders/<id>")(require_any("edit:order", "delete:order")(lambda id: ""))
    page = permission(shop, "edit:order", tab="routes")
    assert page.rows == ["/orders/<id> <lambda> POST One of: edit:order delete:order"]


def test_the_life_of_a_group(shop):
    made = shop.open("/groups/new").submit(name="extras")
    made.submit("rules/new", pattern="edit:order")
    assert shop.open("/groups").rows == ["basics 1 viewer", "extras 1 No role"]
    denying = made.submit("rules/new", pattern="*:*", effect="deny")
    assert "A group holds only allows" in denying

    settings = shop.open("/groups/show", name="basics", tab="settings")
    assert "already exists" in settings.submit(name="extras")
    renamed = settings.submit(name="common")
    assert shop.can("eve", "view:blog.entry")
    renamed.submit("/delete").confirm()
    assert not shop.can("eve", "view:blog.entry")


def test_the_life_of_a_system(shop):
    form = shop.open("/systems/new")
    assert "cannot hold a dot" in form.submit(name="a.b")
    form.submit(name="shop", description="Sells")
    assert shop.open("/systems").rows == [
        "blog None 2 permissions 1 role",
        "ci app Each check must name one. 1 permission None",
        "shop Sells None 0 permissions None",
    ]
    shop.open("/systems/edit", name="blog").submit(domain="site").confirm()
    assert not shop.can("eve", "view:blog.entry")
    assert shop.can("eve", "view:blog.entry", domain="7")

    in_use = shop.open("/systems").submit("name=blog")
    assert "It is used by role blogger" in in_use.html
    shop.open("/systems").submit("name=ci").confirm()
    assert shop.can("bob", "run:ci.build")
