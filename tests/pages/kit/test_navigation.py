"""The side bar stays short, however much is in use."""

import pytest

from tests.support.screens import look, parse

EVERYTHING = {
    "version": 1,
    "permissions": ["pay:invoice", "create:invoice"],
    "roles": [{"name": "payer"}, {"name": "root", "superuser": True}],
    "users": [{"id": "olga"}, {"id": "bob"}, {"id": "cy"}],
    "rules": [{"to": "role:payer", "allow": "pay:invoice"}],
    "assignments": [{"to": "user:cy", "role": "payer"}, {"to": "user:ann", "role": "root"}],
    "owners": [{"to": "user:olga", "role": "payer"}, {"to": "user:ann", "role": "payer"}],
    "eligible": [{"to": "signed-in", "role": "payer"}],
    "separations": [{"name": "Payments", "permissions": ["pay:invoice", "create:invoice"]}],
}
PLAIN = [
    *("Overview", "Check access", "Audit log", "Users", "Departments", "Roles", "Matrix"),
    *("Permissions", "Import and export", "API tokens", "My access"),
]


def links(page, label, current=False):
    navs = (nav for nav in parse(page.html).all("nav") if nav.label == label)
    found = (a for nav in navs for a in nav.all("a"))
    return [a.text for a in found if not current or "aria-current" in a.attributes]


@pytest.fixture(params=["standalone", "host"])
def opened(request, make_standalone, make_office):
    """Opens a page as someone, where there are owners, a request and a review."""
    if request.param == "host":
        site = make_office(policy=EVERYTHING)
        rbac, prefix = site.host.rbac, "/rbac"
    else:
        site = make_standalone().apply(EVERYTHING)
        rbac, prefix = site.rbac, ""
    with site.app.app_context():
        rbac.requests.create("bob", "payer", reason="Month end")
        rbac.reviews.start("Everything")
    return lambda path, user: look(site.client(user), prefix + path)


def test_an_empty_installation_has_eleven_entries(make_standalone):
    client = make_standalone().add_account("ann", superuser=True).client("ann")
    page = look(client, "/")
    assert links(page, "Pages") == PLAIN
    assert page.controls.count("Give a role") == 1


def test_with_everything_in_use_nobody_has_more_than_one_further_entry(opened):
    assert links(opened("/", "ann"), "Pages") == [*PLAIN[:-1], "My tasks 2", "My access"]
    assert links(opened("/me", "olga"), "Pages") == ["My tasks 2", "My access"]
    assert links(opened("/me", "bob"), "Pages") == ["My access"]


def test_the_pages_of_one_entry_are_tabs_of_each_other(opened):
    tasks = opened("/managed", "olga")
    assert links(tasks, "Related pages") == ["Roles I manage", "Requests 1", "My reviews 1"]
    assert "API tokens" in links(opened("/me", "bob"), "Related pages")
    page = opened("/permissions", "ann")
    for label in ("Permission groups", "Systems", "Scopes", "Objects", "Separations of duties"):
        page = page.follow(label)
        assert links(page, "Related pages", current=True) == [label]
        assert links(page, "Pages", current=True) == ["Permissions"]
    assert links(opened("/groups/new", "ann"), "Related pages") == []


@pytest.mark.parametrize("query", ["", "?role=clerk", "?holder=user:bob", "?holder=department:20"])
def test_giving_a_role_has_one_place(office, query):
    assert links(office.open(f"/assignments/new{query}"), "Pages", current=True) == ["Users"]
