import re

import pytest

from examples.host.extensions import db, rbac
from tests.support.hosts import recorded_queries
from tests.support.portal import changing, order_ids, scopes, signed_in
from tests.support.screens import look, send

NEW = "/rbac/scopes/new"
REGION = {"resource": "order", "field": "region", "test": "in"}


@pytest.fixture
def admin(portal):
    return signed_in(portal, "admin")


def show(client, name, **more):
    return look(client, "/rbac/scopes/show", name=name, **more)


def editor_of(client, name):
    links = show(client, name).hrefs(f"/rbac/scopes/condition?name={name}&condition=")
    return next(link for link in links if ".and" not in link)


def test_lists_counts_and_searches(make_portal, database_url):
    admin = signed_in(make_portal(database_url), "admin")
    listed = look(admin, "/rbac/scopes?q=region")
    assert "embargoed Each order whose region is east 1 rule or role" in listed
    assert "own-orders" not in listed.html
    page = show(admin, "embargoed")
    assert "Matches 2 of 8 rows" in page
    assert "Sales North Deny read:order" in page
    assert "Sales North Deny" in show(admin, "embargoed", q="sales north")
    assert "Nothing matches" in show(admin, "embargoed", q="%")
    assert "M Mobile shop N Newsletter" in show(admin, "flagship-apps")
    assert "Matches" not in show(admin, "team-orders")
    assert "Matches 6 of 8 rows for Lena Lead" in show(admin, "team-orders", user="sales-lead")

    def values(field, typed):
        asked = {"resource": "order", "field": field, "q": typed}
        found = look(admin, "/rbac/resources/values", **asked)
        return [option.attributes["data-value"] for option in found.element.having("data-value")]

    assert values("region", "") == ["east", "north", "south", "west"]
    assert values("region", "TH") == ["north", "south"]
    assert values("owner", "%") == []
    assert values("id", "hazel") == values("id", "8") == ["8"]
    assert "app:M Mobile shop 1 rule or role" in look(admin, "/rbac/objects?q=app:m")


def test_a_column_that_is_not_exposed_cannot_be_probed(portal, admin):
    with changing(portal) as change:
        change.update_resource("order", fields=["region", "amount", "customer"])
        change.add_scope("big", match=[{"resource": "order", "field": "amount", "in": [9900]}])
        change.allow("user:seller", "read:order", objects="big")
    probe = {**REGION, "field": "amount", "values": "1200"}
    with recorded_queries() as statements:
        assert "amount" not in look(admin, f"{NEW}?resource=order").html
        assert (
            "data-value"
            not in look(admin, "/rbac/resources/values?resource=order&field=amount").html
        )
        assert "does not expose this field" in show(admin, "big")
        refreshed = send(admin, editor_of(admin, "big"), {**probe, "_step": "refresh"})
        assert "cannot be counted" in refreshed.html
        refused = send(admin, NEW, {**probe, "name": "probe"})
        assert 'does not offer the field "amount"' in refused
        send(admin, NEW, {**probe, "_step": "refresh"})
        assert "9900" not in look(admin, "/rbac/objects/show?object=order:8")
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
        page = send(admin, NEW, data)
        assert page.status == 422
        assert message in page
        assert 'value="&lt;kept&gt;"' in page.html
    assert scopes(portal) == before


def test_an_edit_is_previewed_and_keeps_values_exactly(portal, admin):
    odd = ["", " east", "<b>\n", "east"]
    with changing(portal) as change:
        change.update_scope(
            "embargoed", match=[{"resource": "order", "field": "region", "in": odd}]
        )
    data = {**REGION, "keep": ["#0", "#1", "#2"], "values": ["picked ", " north "]}
    preview = send(admin, editor_of(admin, "embargoed"), data)
    assert "Sam Seller" in preview
    assert scopes(portal)["embargoed"]["match"][0]["in"] == odd
    assert "<b>" not in preview.confirm().html
    assert scopes(portal)["embargoed"]["match"][0]["in"] == [*odd[:3], "north", "picked "]
    assert order_ids(signed_in(portal, "seller")) == [3]


def test_a_stale_edit_is_a_conflict_and_another_condition_is_not(portal, admin):
    url = editor_of(admin, "embargoed")
    added = {**REGION, "field": "owner", "test": "email"}
    send(admin, "/rbac/scopes/condition?name=embargoed", added)
    send(admin, url, {**REGION, "values": "north"}).confirm()
    after = scopes(portal)["embargoed"]
    assert [condition["field"] for condition in after["match"]] == ["owner", "region"]
    stale = send(admin, url, {**REGION, "keep": "#0", "values": "typed"})
    assert stale.status == 422
    assert "Someone else changed or removed this condition" in stale.html
    assert 'value="typed"' in stale.html
    gone = {"name": "embargoed", "condition": url.rpartition("=")[2], "_here": "/rbac/scopes"}
    removed = send(admin, "/rbac/scopes/remove-condition", gone)
    assert "Someone else changed" in removed.html
    assert scopes(portal)["embargoed"] == after
    gone["condition"] = editor_of(admin, "embargoed").rpartition("=")[2]
    send(admin, "/rbac/scopes/remove-condition", gone).confirm()
    assert scopes(portal)["embargoed"]["match"] == after["match"][1:]


@pytest.mark.slow
def test_fifty_thousand_values(portal, admin):
    def listed():
        return set(scopes(portal)["many"]["match"][0]["in"])

    ids = {**REGION, "field": "id"}
    pasted = "\r\n".join(map(str, range(5, 50_005)))
    page = send(admin, NEW, {**ids, "name": "many", "pasted": pasted})
    assert "and 49,992 more Matches 4 of 8 rows" in page
    url, values = editor_of(admin, "many"), page.hrefs("/rbac/scopes/values")[0]
    for path in ("/rbac/scopes", url, values):
        assert len(admin.get(path).data) < 60_000
    assert "1 result" in look(admin, values + "&q=50004")
    send(admin, url, {**ids, "values": "1", "pasted": "5\n6", "paste_to": "remove"})
    assert listed() == {"1", *map(str, range(7, 50_005))}
    send(admin, editor_of(admin, "many"), {**ids, "pasted": "2", "paste_to": "replace"})
    assert listed() == {"2"}


def test_rename_and_delete(portal, admin):
    details = "/rbac/scopes/details?name=embargoed"
    stale = send(admin, details, {"name": "x", "seen": "what it once said"})
    assert "Someone else changed the description" in stale.html
    assert "already exists" in send(admin, details, {"name": "own-orders"}).html
    send(admin, details, {"name": "a/b", "description": "No"})
    assert "Sales North Deny read:order only a/b" in show(admin, "a/b")
    assert "Renamed scope embargoed to a/b" in show(admin, "a/b", tab="history")
    assert show(admin, "embargoed").status == 404

    delete = {"_here": "/rbac/scopes"}
    refused = send(admin, "/rbac/scopes/delete?name=a/b", delete)
    assert "used by the rule that denies read:order to department 21" in refused
    with changing(portal) as change:
        change.revoke("department:21", "read:order", objects="a/b")
    send(admin, "/rbac/scopes/delete?name=a/b", delete).confirm()
    assert "a/b" not in scopes(portal)


def test_giving_a_scope(portal, admin):
    def give(scope, **fields):
        data = {"holder": "department:10", "what": "allow", "pattern": "read:order", **fields}
        data["_here"] = f"/rbac/scopes/show?name={scope}"
        return send(admin, f"/rbac/scopes/give?name={scope}", data)

    engineer = signed_in(portal, "engineer")
    assert "would never apply" in give("embargoed", pattern="read:app").html
    assert "There is no department" in give("embargoed", holder="department:99").html
    assert "is not a holder" in give("embargoed", holder="Salez").html
    assert "This cannot be empty" in give("embargoed", what="role").html
    give("embargoed").confirm()
    assert "Engineering Allow read:order" in show(admin, "embargoed")
    assert "This replaces the rule" in give("embargoed", what="deny").html
    assert order_ids(engineer) == [3, 5]
    assert engineer.post("/apps/N/builds").status_code == 403
    give("flagship-apps", holder="user:engineer", what="role", role="app-admin", limit="domain")
    assert engineer.post("/apps/N/builds").status_code == 302


def test_uses_are_paged_across_rules_and_assignments(portal, admin):
    with changing(portal) as change:
        for n in range(30):
            change.allow(f"user:r{n}", "read:order", objects="embargoed")
            change.assign(f"user:a{n}", "staff", domain="embargoed", objects="embargoed")
    pages = [show(admin, "embargoed", page=n).html for n in (1, 2, 3)]
    users = [user for page in pages for user in re.findall(r"/users/show\?id=([ar]\d+)", page)]
    assert len(users) == len(set(users)) == 60
    assert "61 rules and roles" in look(admin, "/rbac/scopes").html


def test_objects(portal, admin):
    url, seller = "/rbac/objects/show?object=order:3", signed_in(portal, "seller")
    with changing(portal) as change:
        change.add_scope("picked", match=[{"resource": "order", "in": [3]}])
        change.add_scope("others", match=[{"resource": "order", "in": [4]}])
        change.allow("user:engineer", "read:order", objects="picked")
        change.allow("user:stranger", "read:order", objects="others")
    page = look(admin, url)
    assert "Cedar Cycles" in page
    assert "Eli Engineer Allow read:order only picked" in page
    assert "Sales North Deny read:order only embargoed" in page
    assert "Perhaps also in own-orders team-orders" in page
    assert "stranger" not in page.html
    assert "Eli Engineer app-admin in Mobile shop (app:M)" in look(
        admin, "/rbac/objects/show?object=app:M"
    )
    assert "has no order with this id" in look(admin, "/rbac/objects/show?object=order:03").html
    assert "Write it as resource:id" in look(admin, "/rbac/objects/show?object=3").html
    assert "cannot hold white space" in look(admin, "/rbac/objects?object=an order:3").html
    assert admin.get("/rbac/objects?object=order:3").location == url

    data = {"holder": "user:seller", "what": "allow", "pattern": "read:order", "_here": url}
    page = send(admin, "/rbac/objects/give?object=order:3", data)
    assert order_ids(seller) == [1, 2, 3]
    assert "order:3 Cedar Cycles 1 rule or role" in look(admin, "/rbac/objects")
    seen = next(value for value in page.values("seen") if "seller" in value)
    send(admin, "/rbac/rules/remove", {"seen": seen, "_here": url}).confirm()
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
    assert "id region owner dept" in look(admin, NEW)
    page = send(admin, NEW, {**REGION, "name": "n", "values": "north"})
    assert "Each order whose region is north And… Edit" in page


def test_the_pages_survive_a_host_table_that_is_gone(portal, admin, caplog):
    with portal.app_context():
        db.session.execute(db.text("DROP TABLE orders"))
        db.session.commit()
        assert rbac.can("admin", "read:rbac")
    assert "Each order whose region is east" in show(admin, "embargoed")
    assert "The rows of order cannot be read" in caplog.text


def test_a_condition_is_narrowed_by_another_and_widened_again(portal, admin):
    def match():
        return scopes(portal)["own-orders"]["match"]

    own, seller = match(), signed_in(portal, "seller")
    editor = show(admin, "own-orders").follow("And… Narrow the condition on owner")
    assert "Each order whose owner is the person asking and" in editor
    typed = {"field": "id", "test": "not_in", "values": "2"}
    page = editor.press("Save condition", **typed).confirm()
    assert "whose id is not 2 Birch Books" in page
    assert match() == [{"all": [{"resource": "order", "not_in": ["2"]}, *own]}]
    assert order_ids(seller) == [1]
    assert "Matches 2 of 8 rows for Sam Seller" in show(admin, "own-orders", user="seller")
    assert "and Each order whose owner" in look(admin, "/rbac/scopes").row("own-orders")

    page.follow("Edit the condition on id").press("Save condition", values="7").confirm()
    assert match()[0]["all"][0]["not_in"] == ["2", "7"]
    with changing(portal) as change:
        change.forget_object("order:7")
    assert match()[0]["all"][0]["not_in"] == ["2"]
    show(admin, "own-orders").press("Remove the condition on id").confirm()
    assert (match(), order_ids(seller)) == (own, [1, 2])
