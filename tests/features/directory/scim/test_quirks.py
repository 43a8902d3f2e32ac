"""The requests that the documents of Entra ID and Okta describe. No real tenant sent them."""

import pytest

from rbac_admin.engine.records import Department, User
from tests.support.scim import ENTERPRISE, GROUP, PATCH, USER, entries, op

SEARCH = "urn:ietf:params:scim:api:messages:2.0:SearchRequest"
WORK = {"type": "work", "value": "ann@example.com"}


def test_entra_capitalises_operations(idp):
    ann = f"/Users/{idp.user('ann', nickName='A')}"
    idp.patch(ann, op("Add", "title", "Clerk"), op("Replace", "userName", "anne"))
    idp.patch(ann, op("Remove", "nickName"))
    found = idp.get(ann)
    assert (found["title"], found["userName"], found.get("nickName")) == ("Clerk", "anne", None)


def test_entra_sends_active_as_text_and_expects_to_find_the_disabled(idp):
    ann = idp.user("ann", active="True")
    idp.patch(f"/Users/{ann}", op("Replace", "active", "False"))
    assert idp.record(User, ann).departed
    assert idp.get("/Users", filter='userName eq "ann"')["Resources"][0]["active"] is False


def test_entra_patches_without_a_path_with_dotted_keys(idp):
    ann = idp.user("ann", name={"familyName": "Lee"})
    keys = {"name.givenName": "Ann", f"{ENTERPRISE}:department": "Sales"}
    idp.patch(f"/Users/{ann}", op("replace", value=keys))
    assert idp.get(f"/Users/{ann}")[ENTERPRISE] == {"department": "Sales"}
    assert idp.record(User, ann).name == "Ann Lee"


def test_entra_filters_by_the_work_email(idp):
    ann = idp.user("ann", emails=[WORK])
    idp.user("bob", emails=[{**WORK, "type": "home"}, {**WORK, "value": "bob@example.com"}])
    assert idp.find("/Users", 'emails[type eq "work"].value eq "ann@example.com"') == [ann]


def test_entra_removes_a_member_by_value(idp):
    ann, bob = idp.user("ann"), idp.user("bob")
    sales = idp.group("Sales", ann, bob)
    idp.patch(f"/Groups/{sales}", op("Remove", "members", [{"$ref": None, "value": ann}]))
    assert idp.members(sales) == {bob}


def test_entra_writes_to_an_email_that_is_not_there_yet(idp):
    ann = idp.user("ann")
    idp.patch(f"/Users/{ann}", op("Replace", 'emails[type eq "work"].value', WORK["value"]))
    assert idp.get(f"/Users/{ann}")["emails"] == [WORK]
    assert idp.record(User, ann).email == WORK["value"]


def test_entra_adds_a_schema_of_its_own_to_a_group(idp):
    theirs = "http://schemas.microsoft.com/2006/11/ResourceManagement/ADSCIM/2.0/Group"
    body = {"schemas": [GROUP, theirs], "displayName": "Sales", "meta": {"resourceType": "Group"}}
    sales = idp.ok(201, "POST", "/Groups", body)["id"]
    idp.patch(f"/Groups/{sales}", op("Replace", "displayName", "Trade"))
    assert idp.record(Department, sales).name == "Trade"


@pytest.mark.parametrize(
    ("operation", "expected"),
    [
        (op("Add", f"{ENTERPRISE}:manager", "b"), {"value": "b"}),
        (op("replace", value={f"{ENTERPRISE}:manager": "b"}), {"value": "b"}),
        (op("Add", "manager", [{"value": "b"}]), {"value": "b"}),
        (op("Replace", f"{ENTERPRISE}:manager", ""), None),
        (op("Remove", f"{ENTERPRISE}:manager"), None),
    ],
)
def test_entra_sends_the_manager_as_a_bare_id(idp, operation, expected):
    ann = "/Users/" + idp.user("ann", schemas=[USER, ENTERPRISE], **{ENTERPRISE: {"manager": "a"}})
    assert idp.get(ann)[ENTERPRISE]["manager"] == {"value": "a"}
    idp.patch(ann, operation)
    assert idp.get(ann).get(ENTERPRISE, {}).get("manager") == expected


def test_entra_tests_the_connection_and_looks_up_groups(idp):
    reply = idp.send("GET", "/Users", filter='userName eq "3f2c"', aadOptscim062020="")
    assert reply.content_type == "application/scim+json"
    assert (reply.json["totalResults"], reply.json["Resources"]) == (0, [])
    sales = idp.group("Sales", ann := idp.user("ann"))
    query = {"filter": 'displayName eq "sales"', "excludedAttributes": "members"}
    [found] = idp.get("/Groups", **query)["Resources"]
    assert (found["id"], found.get("members")) == (sales, None)
    assert idp.find("/Groups", f'id eq "{sales}" and members eq "{ann}"') == [sales]


def test_okta_creates_with_no_groups_and_a_password(idp):
    ann = idp.user("ann", groups=[], password="placeholder-1")
    idp.patch(f"/Users/{ann}", op("replace", value={"password": "placeholder-2"}))
    idp.patch(f"/Users/{ann}", op("replace", "password", "placeholder-3"))
    assert idp.record(User, ann).active
    assert "placeholder" not in str(idp.everything())


def test_okta_deactivates_without_a_path(idp):
    ann = idp.user("ann", active=True)
    idp.patch(f"/Users/{ann}", op("replace", value={"active": False}))
    assert idp.record(User, ann).departed


def test_okta_repeats_the_id_in_a_rename(idp):
    sales = idp.group("Sales", ann := idp.user("ann"))
    idp.patch(f"/Groups/{sales}", op("replace", value={"id": sales, "displayName": "Trade"}))
    assert (idp.record(Department, sales).name, idp.members(sales)) == ("Trade", {ann})


def test_okta_puts_back_the_id_the_meta_and_the_groups(idp):
    sales = idp.group("Sales", ann := idp.user("ann"))
    other = idp.group("Other")
    sent = idp.get(f"/Users/{ann}")
    assert sent["groups"] == [{"value": sales, "display": "Sales"}]
    edited = {**sent, "displayName": "Ann Lee", "groups": entries(other)}
    assert idp.ok(200, "PUT", f"/Users/{ann}", edited)["groups"] == sent["groups"]
    assert (idp.record(User, ann).name, idp.members(other)) == ("Ann Lee", set())


def test_okta_removes_a_member_by_a_filter(idp):
    ann, bob = idp.user("ann"), idp.user("bob")
    sales = idp.group("Sales", ann, bob)
    idp.patch(f"/Groups/{sales}", op("remove", f'members[value eq "{ann}"]'))
    assert idp.members(sales) == {bob}


def test_okta_expects_a_conflict_for_a_duplicate(idp):
    idp.user("ann")
    error = idp.ok(409, "POST", "/Users", {"schemas": [USER], "userName": "ANN"})
    assert error["scimType"] == "uniqueness"


def test_a_patch_answers_with_the_attributes_that_were_asked_for(idp):
    ann, sales = idp.user("ann"), idp.group("Sales")
    body = {"schemas": [PATCH], "Operations": [op("add", "members", entries(ann))]}
    reply = idp.ok(200, "PATCH", f"/Groups/{sales}", body, attributes="members")
    assert reply["members"] == entries(ann)


def test_entra_asks_whether_someone_has_a_manager(idp):
    boss = idp.user('a manager eq "b"')
    ann = idp.user("ann", schemas=[USER, ENTERPRISE], **{ENTERPRISE: {"manager": boss}})
    for path in ("manager", "Manager", f"{ENTERPRISE}:manager", f"{ENTERPRISE}:manager.value"):
        assert idp.find("/Users", f'id eq "{ann}" and {path} eq "{boss}"') == [ann]
        assert idp.find("/Users", f'id eq "{ann}" and ({path} eq "{ann}")') == []
    search = {"schemas": [SEARCH], "filter": f'manager eq "{boss}"'}
    assert idp.ok(200, "POST", "/Users/.search", search)["totalResults"] == 1
    assert idp.find("/Users", r'userName eq "a manager eq \"b\""') == [boss]


def assign(idp, way, external_id, status):
    """A provider gives someone the app: it looks the userName up, then updates or creates."""
    person = {"schemas": [USER], "userName": "jsmith", "externalId": external_id, "active": True}
    for id in idp.find("/Users", 'userName eq "jsmith"'):
        if way == "PUT":
            return idp.ok(status or 200, "PUT", f"/Users/{id}", person)
        edits = op("Replace", "active", "True"), op("Replace", "externalId", external_id)
        return idp.patch(f"/Users/{id}", *edits, status=status or 204)
    return idp.ok(status or 201, "POST", "/Users", person)["id"]


@pytest.mark.parametrize("way", ["PUT", "PATCH"])
def test_a_new_hire_with_a_leavers_name_inherits_nothing(idp, way):
    john = assign(idp, way, "jsmith", None)
    assign(idp, way, "00uJOHN", None)  # The mapping changes while he is here.
    sales = idp.group("Sales", john)
    idp.host.apply(rules=[{"to": f"user:scim:{john}", "allow": "read:order"}])
    leave = {"schemas": [USER], "userName": "jsmith", "active": False}
    idp.ok(200, "PUT", f"/Users/{john}", leave)
    assign(idp, way, "00uJOHN", None)
    assert idp.can(john)

    idp.ok(200, "PUT", f"/Users/{john}", leave)
    assert "someone else" in assign(idp, way, "00uJANE", 404)["detail"]
    jane = assign(idp, way, "00uJANE", 201)
    assert (idp.can(jane), idp.can(john), idp.members(sales)) == (False, False, set())
    idp.patch(f"/Users/{john}", op("replace", "active", True), status=404)
    assert idp.record(User, john).departed


def test_a_new_external_id_is_another_person_even_before_they_are_activated(idp):
    john = idp.user("jsmith", externalId="00uJOHN", active=False)
    idp.patch(f"/Users/{john}", op("replace", "externalId", "00uJANE"), status=404)
    assert idp.record(User, john).departed
