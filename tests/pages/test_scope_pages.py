import re

import pytest

from examples.host.extensions import db, rbac
from tests.support.hosts import recorded_queries
from tests.support.portal import changing, confirm, link, order_ids, scopes, signed_in, words

NEW = "/rbac/scopes/new"
REGION = {"resource": "order", "field": "region", "test": "in"}


@pytest.fixture
def admin(portal):
    return signed_in(portal, "admin")


def show(client, name, **more):
    return client.get("/rbac/scopes/show", query_string={"name": name, **more})


def editor_of(client, name):
    return link(show(client, name), f"/rbac/scopes/condition?name={name}&amp;condition=")


def test_lists_counts_and_searches(make_portal, database_url):
    admin = signed_in(make_portal(database_url), "admin")
    listed = words(admin.get("/rbac/scopes?q=region"))
    assert "embargoed Each order whose region is east 1 rule or role" in listed
    assert "own-orders" not in listed
    page = words(show(admin, "embargoed"))
    assert "Matches 2 of 8 rows" in page
    assert "Sales North Deny read:order" in page
    assert "Sales North Deny" in words(show(admin, "embargoed", q="sales north"))
    assert "Nothing matches" in words(show(admin, "embargoed", q="%"))
    assert "M Mobile shop N Newsletter" in words(show(admin, "flagship-apps"))
    assert "Matches" not in words(show(admin, "team-orders"))
    assert "Matches 6 of 8 rows for Lena Lead" in words(
        show(admin, "team-orders", user="sales-lead")
    )

    def values(field, typed):
        asked = {"resource": "order", "field": field, "q": typed}
        found = admin.get("/rbac/resources/values", query_string=asked)
        return re.findall(r'data-value="([^"]*)"', found.text)

    assert values("region", "") == ["east", "north", "south", "west"]
    assert values("region", "TH") == ["north", "south"]
    assert values("owner", "%") == []
    assert values("id", "hazel") == values("id", "8") == ["8"]
    assert "app:M Mobile shop 1 rule or role" in words(admin.get("/rbac/objects?q=app:m"))


def test_a_column_that_is_not_exposed_cannot_be_probed(portal, admin):
    with changing(portal) as change:
        change.update_resource("order", fields=["region", "amount", "customer"])
        change.add_scope("big", match=[{"resource": "order", "field": "amount", "in": [9900]}])
        change.allow("user:seller", "read:order", objects="big")
    probe = {**REGION, "field": "amount", "values": "1200"}
    with recorded_queries() as statements:
        assert "amount" not in admin.get(f"{NEW}?resource=order").text
        assert (
            "data-value" not in admin.get("/rbac/resources/values?resource=order&field=amount").text
        )
        assert "does not expose this field" in words(show(admin, "big"))
        refreshed = admin.post(editor_of(admin, "big"), data={**probe, "_step": "refresh"})
        assert "cannot be counted" in refreshed.text
        refused = admin.post(NEW, data={**probe, "name": "probe"})
        assert 'does not offer the field "amount"' in words(refused)
        admin.post(NEW, data={**probe, "_step": "refresh"})
        assert "9900" not in words(admin.get("/rbac/objects/show?object=order:8"))
    assert not [sql for sql in statements if "amount" in sql]
    assert "probe" not in scopes(portal)


def test_bad_input_is_named_and_kept(portal, admin):
    before = scopes(portal)
    for fields, message in [
        ({"name": "EMBARGOED"}, "only by case"),
        ({"name": "a:b"}, "cannot hold a colon"),
        ({"resource": "two words", "field": "id"}, "cannot hold white space"),
        ({"values": ""}, "List at least one value"),
        ({"pasted": "x" * 5000}, "longer than the limit"),
        ({"test": "other"}, "Not a valid choice"),
    ]:
        data = {**REGION, "name": "n", "description": "<kept>", "values": "west", **fields}
        page = admin.post(NEW, data=data)
        assert page.status_code == 422
        assert message in words(page)
        assert 'value="&lt;kept&gt;"' in page.text
    assert scopes(portal) == before


def test_an_edit_is_previewed_and_keeps_values_exactly(portal, admin):
    odd = ["", " east", "<b>\n", "east"]
    with changing(portal) as change:
        change.update_scope(
            "embargoed", match=[{"resource": "order", "field": "region", "in": odd}]
        )
    data = {**REGION, "keep": ["#0", "#1", "#2"], "values": ["picked ", " north "]}
    preview = admin.post(editor_of(admin, "embargoed"), data=data)
    assert "Sam Seller" in words(preview)
    assert scopes(portal)["embargoed"]["match"][0]["in"] == odd
    assert "<b>" not in confirm(admin, preview).text
    assert scopes(portal)["embargoed"]["match"][0]["in"] == [*odd[:3], "north", "picked "]
    assert order_ids(signed_in(portal, "seller")) == [3]


def test_a_stale_edit_is_a_conflict_and_another_condition_is_not(portal, admin):
    url = editor_of(admin, "embargoed")
    added = {**REGION, "field": "owner", "test": "email"}
    admin.post("/rbac/scopes/condition?name=embargoed", data=added)
    confirm(admin, admin.post(url, data={**REGION, "values": "north"}))
    after = scopes(portal)["embargoed"]
    assert [condition["field"] for condition in after["match"]] == ["owner", "region"]
    stale = admin.post(url, data={**REGION, "keep": "#0", "values": "typed"})
    assert stale.status_code == 422
    assert "Someone else changed or removed this condition" in stale.text
    assert 'value="typed"' in stale.text
    gone = {"name": "embargoed", "condition": url.rpartition("=")[2], "_here": "/rbac/scopes"}
    removed = admin.post("/rbac/scopes/remove-condition", data=gone, follow_redirects=True)
    assert "Someone else changed" in removed.text
    assert scopes(portal)["embargoed"] == after
    gone["condition"] = editor_of(admin, "embargoed").rpartition("=")[2]
    confirm(admin, admin.post("/rbac/scopes/remove-condition", data=gone))
    assert scopes(portal)["embargoed"]["match"] == after["match"][1:]


def test_fifty_thousand_values(portal, admin):
    def listed():
        return set(scopes(portal)["many"]["match"][0]["in"])

    ids = {**REGION, "field": "id"}
    pasted = "\r\n".join(map(str, range(5, 50_005)))
    page = admin.post(NEW, data={**ids, "name": "many", "pasted": pasted}, follow_redirects=True)
    assert "and 49,992 more Matches 4 of 8 rows" in words(page)
    url, values = editor_of(admin, "many"), link(page, "/rbac/scopes/values")
    for path in ("/rbac/scopes", url, values):
        assert len(admin.get(path).data) < 60_000
    assert "1 result" in words(admin.get(values + "&q=50004"))
    admin.post(url, data={**ids, "values": "1", "pasted": "5\n6", "paste_to": "remove"})
    assert listed() == {"1", *map(str, range(7, 50_005))}
    admin.post(editor_of(admin, "many"), data={**ids, "pasted": "2", "paste_to": "replace"})
    assert listed() == {"2"}


def test_rename_and_delete(portal, admin):
    details = "/rbac/scopes/details?name=embargoed"
    stale = admin.post(details, data={"name": "x", "seen": "what it once said"})
    assert "Someone else changed the description" in stale.text
    assert "already exists" in admin.post(details, data={"name": "own-orders"}).text
    admin.post(details, data={"name": "a/b", "description": "No"})
    assert "Sales North Deny read:order only a/b" in words(show(admin, "a/b"))
    assert "Added scope a/b" in words(admin.get("/rbac/scopes/show?name=a/b&tab=history"))
    assert show(admin, "embargoed").status_code == 404

    delete = {"_here": "/rbac/scopes"}
    refused = admin.post("/rbac/scopes/delete?name=a/b", data=delete, follow_redirects=True)
    assert "used by the rule that denies read:order to department 21" in words(refused)
    with changing(portal) as change:
        change.revoke("department:21", "read:order", objects="a/b")
    confirm(admin, admin.post("/rbac/scopes/delete?name=a/b", data=delete))
    assert "a/b" not in scopes(portal)


def test_giving_a_scope(portal, admin):
    def give(scope, **fields):
        data = {"holder": "department:10", "what": "allow", "pattern": "read:order", **fields}
        data["_here"] = f"/rbac/scopes/show?name={scope}"
        return admin.post(f"/rbac/scopes/give?name={scope}", data=data)

    engineer = signed_in(portal, "engineer")
    assert "would never apply" in give("embargoed", pattern="read:app").text
    assert "There is no department" in give("embargoed", holder="department:99").text
    assert "is not a holder" in give("embargoed", holder="Sales").text
    assert "This cannot be empty" in give("embargoed", what="role").text
    confirm(admin, give("embargoed"))
    assert "Engineering Allow read:order" in words(show(admin, "embargoed"))
    assert "already have this" in give("embargoed", what="deny").text
    assert order_ids(engineer) == [3, 5]
    assert engineer.post("/apps/N/builds").status_code == 403
    give("flagship-apps", holder="user:engineer", what="role", role="app-admin", limit="domain")
    assert engineer.post("/apps/N/builds").status_code == 302


def test_uses_are_paged_across_rules_and_assignments(portal, admin):
    with changing(portal) as change:
        for n in range(30):
            change.allow(f"user:r{n}", "read:order", objects="embargoed")
            change.assign(f"user:a{n}", "staff", domain="embargoed", objects="embargoed")
    pages = [show(admin, "embargoed", page=n).text for n in (1, 2, 3)]
    users = [user for page in pages for user in re.findall(r"/users/show\?id=([ar]\d+)", page)]
    assert len(users) == len(set(users)) == 60
    assert "61 rules and roles" in admin.get("/rbac/scopes").text


def test_objects(portal, admin):
    url, seller = "/rbac/objects/show?object=order:3", signed_in(portal, "seller")
    with changing(portal) as change:
        change.add_scope("picked", match=[{"resource": "order", "in": [3]}])
        change.add_scope("others", match=[{"resource": "order", "in": [4]}])
        change.allow("user:engineer", "read:order", objects="picked")
        change.allow("user:stranger", "read:order", objects="others")
    page = words(admin.get(url))
    assert "Cedar Cycles" in page
    assert "Eli Engineer Allow read:order only picked" in page
    assert "Sales North Deny read:order only embargoed" in page
    assert "Perhaps also in own-orders team-orders" in page
    assert "stranger" not in page
    assert "Eli Engineer app-admin in app:M" in words(admin.get("/rbac/objects/show?object=app:M"))
    assert "has no order with this id" in admin.get("/rbac/objects/show?object=order:03").text
    assert "Write it as resource:id" in admin.get("/rbac/objects/show?object=3").text
    assert "cannot hold white space" in admin.get("/rbac/objects?object=an order:3").text
    assert admin.get("/rbac/objects?object=order:3").location == url

    data = {"holder": "user:seller", "what": "allow", "pattern": "read:order", "_here": url}
    page = admin.post("/rbac/objects/give?object=order:3", data=data, follow_redirects=True)
    assert order_ids(seller) == [1, 2, 3]
    assert "order:3 Cedar Cycles 1 rule or role" in words(admin.get("/rbac/objects"))
    seen = re.findall(r'name="seen" value="([^"]*seller[^"]*)"', page.text)[0].replace("&#34;", '"')
    confirm(admin, admin.post("/rbac/rules/remove", data={"seen": seen, "_here": url}))
    assert order_ids(seller) == [1, 2]


def test_a_reader_gets_no_controls_and_no_writes(portal):
    with changing(portal) as change:
        change.allow("user:seller", "read:rbac")
    reader = signed_in(portal, "seller")
    for path in ("scopes", "scopes/show?name=embargoed", "objects/show?object=order:3"):
        main = reader.get(f"/rbac/{path}").text.partition("<main")[2].partition("</main>")[0]
        assert "embargoed" in main
        assert not re.search(r'method="post"|/new|/edit|/condition', main)
    writes = ("new", "condition", "give", "details", "remove-condition", "delete")
    for path in [*(f"scopes/{write}" for write in writes), "objects/give"]:
        assert reader.post(f"/rbac/{path}?name=embargoed").status_code == 403


def test_without_a_model_the_policys_fields_are_offered(make_host):
    host = make_host(WTF_CSRF_ENABLED=False).apply("company")
    admin = host.apply(rules=[{"to": "user:ann", "allow": "*:rbac"}]).client("ann")
    assert "id region owner dept" in words(admin.get(NEW))
    page = admin.post(NEW, data={**REGION, "name": "n", "values": "north"}, follow_redirects=True)
    assert "Each order whose region is north Edit" in words(page)


def test_the_pages_survive_a_host_table_that_is_gone(portal, admin, caplog):
    with portal.app_context():
        db.session.execute(db.text("DROP TABLE orders"))
        db.session.commit()
        assert rbac.can("admin", "read:rbac")
    assert "Each order whose region is east" in words(show(admin, "embargoed"))
    assert "The rows of order cannot be read" in caplog.text
