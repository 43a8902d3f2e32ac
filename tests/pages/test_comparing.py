"""Two people or two roles side by side, and giving one person the other's roles."""

from itertools import product

import pytest

from rbac_admin.queries import comparison
from tests.support.hosts import recorded_queries
from tests.support.office import EARLIER, LATER, SHOP


def people(shop, first, second, by="ann", **arguments):
    return shop.open("/users/compare", by, id=first, **{"with": second}, **arguments)


def roles(shop, first, second, **arguments):
    return shop.open("/roles/compare", name=first, **{"with": second}, **arguments)


def keys(page):
    return [row.split()[0] for row in page.card("Permissions").rows]


def sides(page, start):
    return [cell.text for cell in page.row(start).element.all("td")][1:]


def held(shop, user):
    given = shop.holdings(user).assignments
    return {(a.role, a.domain, a.objects, a.expires and a.expires.year, a.active) for a in given}


def test_two_people_show_what_only_one_has_and_through_what(shop):
    shop.apply(
        rules=[
            {"to": "user:eve", "allow": "edit:blog.entry"},
            {"to": "user:eve", "deny": "read:order"},
        ]
    )
    asking = shop.open("/users/show", id="bob").follow("Compare")
    assert "Choose two people" in asking
    page = asking.press("Search", **{"with": "eve"})
    only_bob = ["run:ci.build", "delete:order", "edit:order", "read:order"]
    assert keys(page) == [*only_bob, "edit:blog.entry"]
    assert keys(page.follow("Only Bob Ray 4")) == only_bob
    assert keys(page.follow("Only Eve Orr 1")) == ["edit:blog.entry"]
    assert keys(page.follow("In common 1")) == ["view:blog.entry"]
    bob, eve = sides(page, "edit:order")
    assert bob.startswith("Allowed Why? manager clerk")
    assert eve == "No access Why?"
    assert sides(page, "read:order")[1].startswith("Denied Why? Override Deny")
    assert sides(page, "manager") == ["Given directly", "Not given"]
    assert sides(page, "viewer") == ["Not given", "Sales Company"]
    assert keys(people(shop, "bob", "eve", q="see orders")) == ["read:order"]


def test_other_limits_are_a_difference_but_the_same_limits_are_not(shop, monkeypatch):
    shop.apply(
        resources=[{"name": "order", "fields": ["owner"]}],
        scopes=[{"name": "Own", "match": [{"resource": "order", "field": "owner", "is": "user"}]}],
        rules=[
            {"to": f"user:{user}", **rule}
            for user, app in [("a", "app:x"), ("b", "app:x"), ("c", "app:y")]
            for rule in (
                {"allow": "run:ci.build", "domain": app},
                {"allow": "edit:order", "objects": "Own"},
            )
        ],
    )
    assert "No differences" in people(shop, "a", "b")
    page = people(shop, "a", "c")
    assert keys(page) == ["run:ci.build"]
    assert [side.split()[-1] for side in sides(page, "run:ci.build")] == ["app:x", "app:y"]
    monkeypatch.setattr(comparison, "MAX_COMPARED", 1)
    assert len(keys(people(shop, "a", "b"))) == 1


def test_two_roles(shop):
    shop.apply(rules=[{"to": "signed-in", "allow": "edit:order"}])
    page = shop.open("/roles/show", name="manager").follow("Compare")
    page = page.press("Search", **{"with": "viewer"})
    assert keys(page) == ["run:ci.build", "delete:order", "edit:order"]
    manager, viewer = sides(page, "edit:order")
    assert manager.startswith("Allowed manager clerk")
    assert viewer == "No access"
    assert "order:7" in sides(page, "delete:order")[0]
    assert sides(roles(shop, "admin", "viewer"), "edit:order")[0] == "Allowed admin Superuser"


def test_every_pair_of_roles_agrees_with_the_check(shop):
    shop.apply(roles=[{"name": "helpdesk", "enabled": False}])
    state = shop.state
    plain = [key for key in state.policy.permissions if key != "run:ci.build"]
    for first, second in product(["admin", "blogger", "clerk", "helpdesk"], repeat=2):
        only = {k for k in plain if state.role_can(first, k) and not state.role_can(second, k)}
        assert set(keys(roles(shop, first, second, show="first"))) - {"run:ci.build"} == only
    assert "helpdesk is disabled" in roles(shop, "clerk", "helpdesk")


def test_a_wrong_name_or_a_disabled_person_is_explained(shop):
    assert "No role is named “clerc”." in roles(shop, "clerk", "clerc")
    assert "There is no user" in people(shop, "bob", "x" * 500)
    page = people(shop, "gone", "eve")
    assert "gone is disabled or has left" in page
    assert keys(page) == ["view:blog.entry", "read:order"]


def test_long_lists_are_paged_at_no_more_queries(shop):
    def cost():
        people(shop, "bob", "eve")
        with recorded_queries() as queries:
            people(shop, "bob", "eve")
        return len(queries)

    before, added = cost(), [f"do{n:02}:thing" for n in range(60)]
    shop.apply(
        permissions=added,
        roles=[{"name": key} for key in added],
        rules=[{"to": f"role:{key}", "allow": key} for key in added],
        assignments=[{"to": "user:bob", "role": key} for key in added],
    )
    assert cost() == before
    pages = [people(shop, "bob", "eve", q="thing", page=n) for n in (1, 2, 3)]
    assert [len(keys(page)) for page in pages] == [25, 25, 10]
    assert [key for page in pages for key in keys(page)] == added
    assert len(pages[0].card("Roles").rows) == 10
    assert "and 11 more" in pages[0]


def test_roles_are_copied_with_their_limits_after_a_preview(make_office, database_url):
    shop = make_office(database_url, SHOP).apply(
        assignments=[
            {"to": "user:eve", "role": "manager", "domain": "app:x", "expires": LATER},
            {"to": "user:eve", "role": "clerk", "objects": "order:1"},
            {"to": "user:eve", "role": "admin", "expires": EARLIER},
            {"to": "user:eve", "role": "helpdesk", "active": False},
            {"to": "user:eve", "role": "auditor", "expires": LATER},
            {"to": "user:eve", "role": "blogger"},
            {"to": "user:dan", "role": "blogger", "active": False},
        ],
        rules=[{"to": "user:eve", "allow": "delete:order"}],
    )
    before = held(shop, "dan")
    preview = people(shop, "eve", "dan").press("Review and save: dan")
    assert "Give dan these roles of Eve Orr?" in preview
    assert held(shop, "dan") == before
    page = preview.confirm()
    assert "dan was given the chosen roles of Eve Orr." in page
    assert held(shop, "dan") == before | {
        ("manager", "app:x", None, 2999, True),
        ("clerk", None, "order:1", None, True),
    }
    assert not shop.holdings("dan").rules

    # What was switched off for dan, and what eve has from a department, need a tick.
    assert "Switched off for dan" in page
    assert "Tick at least one role." in page.press("Review and save: dan")
    page.press("Review and save: dan", assignment=page.values("assignment")[:2]).confirm()
    assert held(shop, "dan") >= {(role, None, None, None, True) for role in ("blogger", "viewer")}
    assert "Give dan the roles" not in people(shop, "eve", "dan")


@pytest.mark.parametrize("previewed", [False, True])
def test_a_role_that_changed_meanwhile_is_not_copied(shop, previewed):
    page = people(shop, "bob", "eve")
    preview = page.press("Review and save: Eve Orr")
    shop.apply(assignments=[{"to": "user:bob", "role": "manager", "expires": LATER}])
    answer = preview.submit() if previewed else page.press("Review and save: Eve Orr")
    assert "their roles changed meanwhile" in answer
    assert held(shop, "eve") == set()


def test_copying_gives_no_more_than_the_viewer_may(shop):
    before = shop.state.revision
    refused = people(shop, "bob", "cat", "cat").press("Review and save: cat")
    assert "Who is affected" not in refused
    assert refused.redirected_to
    assert "Review and save" not in people(shop, "bob", "eve", "dan")
    assert shop.state.revision == before
