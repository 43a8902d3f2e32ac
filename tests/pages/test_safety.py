"""What holds for all of these pages: guards, hostile text, and a bounded cost."""

import json
import re

from tests.support.hosts import recorded_queries
from tests.support.role_pages import links, main, state, submit, text, url

# Each write, and the permission that it needs beyond update:rbac.
WRITES = {
    "roles/new": "create",
    "roles/clone": "create",
    "roles/delete": "delete",
    "groups/new": "create",
    "groups/delete": "delete",
    "permissions/new": "create",
    "permissions/delete": "delete",
    "systems/new": "create",
    "systems/delete": "delete",
    **dict.fromkeys(["matrix", "groups/edit", "permissions/edit", "systems/edit"]),
    **dict.fromkeys(["rules/new", "rules/edit", "rules/remove"]),
    **dict.fromkeys(["roles/edit", "roles/switch", "roles/link", "roles/unlink"]),
    **dict.fromkeys(["roles/use-group", "roles/drop-group"]),
}


def pages(role="viewer", group="basics", key="read:order"):
    role_tabs = ("permissions", "rules", "holders", "links", "history", "settings")
    key_tabs = ("people", "sources", "routes", "history", "settings")
    return [
        *map(url, ("roles", "matrix", "permissions", "groups", "systems")),
        *(url("roles/show", name=role, tab=tab) for tab in role_tabs),
        *(url("groups/show", name=group, tab=tab) for tab in ("entries", "history", "settings")),
        *(url("permissions/show", key=key, tab=tab) for tab in key_tabs),
    ]


def offered(client):
    html = "".join(main(client.get(page)) for page in pages())
    posts = re.findall(r'method="post" action="/rbac/([^"?]*)', html)
    return {*posts, *set(re.findall(r'href="/rbac/([^"?]*)', html)) - {"matrix"}} & WRITES.keys()


def test_the_list_of_writes_is_whole(site):
    ours = tuple({f"/rbac/{path.partition('/')[0]}" for path in WRITES})
    routes = [rule.rule for rule in site.app.url_map.iter_rules() if "POST" in rule.methods]
    assert {route[6:] for route in routes if route.startswith(ours)} == WRITES.keys()


def test_a_control_is_offered_exactly_where_its_route_lets_the_viewer_in(site):
    site.app.config["WTF_CSRF_ENABLED"] = False
    updates = {path for path, more in WRITES.items() if not more}
    for user, allowed in [("ann", set(WRITES)), ("cat", updates), ("dan", set())]:
        client = site.client(user)
        assert offered(client) == allowed
        assert {path for path in WRITES if client.post(url(path)).status_code != 403} == allowed
    stranger = site.client("bob")
    assert {stranger.get(page).status_code for page in pages()} == {403}


def test_no_form_lets_a_helper_give_more_than_they_have(site):
    cat, before = site.client("cat"), state(site).revision

    def tab(name):
        return cat.get(url("roles/show", name="helpdesk", tab=name))

    edits = json.dumps([["helpdesk", "delete:order", "u", "a"]])
    for refused in [
        submit(cat, cat.get(url("matrix")), edits=edits),
        submit(cat, tab("rules"), "rules/new", pattern="delete:order"),
        submit(cat, tab("links"), "/link", inherited="manager"),
        submit(cat, tab("links"), "use-group", group="basics"),
        submit(cat, cat.get(url("assignments/new")), role="manager", holders=["user:cat"]),
    ]:
        assert refused.status_code == 422
        assert re.search(
            r"\w:(order|blog|ci)", re.search(r"data-problem.*?</div>", refused.text, re.S)[0]
        )
    submit(cat, tab("settings"), 'value="promote"')
    assert state(site).revision == before


def test_hostile_names_stay_text_and_every_link_works(site, ann):
    name, key = " <x-evil a='\"'>/../?&#%s{0}, 管理员 ", "<x-evil>:'\"%&?#"
    site.apply(
        permissions=[{"key": key, "description": name}],
        systems=[{"name": "<x-evil>", "description": name}],
        groups=[{"name": name, "description": name}],
        users=[{"id": name, "name": name}],
        roles=[
            {"name": name, "description": name, "groups": [name]},
            {"name": "heir", "inherits": [name]},
        ],
        rules=[{"to": f"{kind}:{name}", "allow": key} for kind in ("role", "group", "user")],
        assignments=[{"to": f"user:{name}", "role": "heir"}],
    )
    found = set()
    for page in pages(name, name, key):
        response = ann.get(page)
        assert response.status_code == 200, page
        assert "<x-evil" not in response.text, page
        found.update(link for link in links(response, "x-evil") if "/exports/" not in link)
    for link in found:
        response = ann.get(link)
        assert response.status_code == 200, link
        assert "<x-evil" not in response.text, link
    settings = ann.get(url("roles/show", name=name, tab="settings"))
    submit(ann, settings, name=name, description="Tamed")
    assert state(site).policy.roles[name].description == "Tamed"
    assert "Tamed" in ann.get(url("matrix", roles=name)).text


def test_odd_input_is_answered_without_a_crash(site, ann):
    odd = "9" * 30
    arguments = ("page", "roles_page", "given_page", "before", "at", "domain", "source", "kind")
    for page in pages():
        query = "&".join(f"{name}={odd}" for name in arguments)
        assert ann.get(f"{page}{'&' if '?' in page else '?'}{query}").status_code == 200, page
    site.app.config["WTF_CSRF_ENABLED"] = False
    before = state(site).policy
    named = {
        "name": "viewer",
        "key": "read:order",
        "holder": "role:viewer",
        "pattern": "read:order",
    }
    for seen in ["", "[]", '{"holder": "x", "pattern": "y", "name": "z", "key": "k:k"}']:
        for path in WRITES:
            data = {"seen": seen, "name": "viewer", "kind": "page", "pattern": "read:order"}
            assert ann.post(url(path, **named), data=data).status_code < 500, path
    assert (state(site).policy.rules, state(site).policy.roles) == (before.rules, before.roles)
    assert "renamed or deleted" in text(ann.get(url("rules/new", holder="role:nobody")))


def test_queries_and_size_do_not_grow_with_the_policy(site, ann):
    def grow(start, stop):
        numbers = range(start, stop)
        site.apply(
            permissions=[f"do{i}:thing{i // 2}" for i in numbers],
            groups=[{"name": f"g{i}"} for i in numbers],
            roles=[
                {"name": f"r{i}", "inherits": ["viewer"], "groups": ["basics"]} for i in numbers
            ],
            rules=[
                {"to": holder, "allow": f"do{i}:thing{i // 2}"}
                for i in numbers
                for holder in ("role:viewer", "group:basics")
            ],
            assignments=[
                {"to": f"user:u{i}", "role": role} for i in numbers for role in ("viewer", f"r{i}")
            ],
        )
        counts = {}
        for page in pages():
            ann.get(url("groups"))
            with recorded_queries() as queries:
                assert len(ann.get(page).data) < 500_000, page
            counts[page] = len(queries)
        return counts

    small, large = grow(0, 3), grow(3, 300)
    assert {page: n for page, n in large.items() if n > small[page]} == {}
