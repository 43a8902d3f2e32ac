"""A resource's fields, and the scope of a person's own rows that they make possible."""

from tests.support.portal import signed_in
from tests.support.screens import look, send

NOT_OWN_ROWS = "compares the id of the order itself, not who owns it"


def test_own_rows_need_no_file(standalone):
    standalone.apply(permissions=["read:order"], users=[{"id": "bob"}])
    admin = standalone.add_account("ann", superuser=True).client("ann")
    editor = look(admin, "/scopes/new").press("Update", resource="order")
    form = editor.follow("Add a field, such as its owner")
    editor = form.press("Create resource", fields="owner, region,, id")
    assert "id owner region" in editor
    scope = editor.press("Create scope", name="own", test="user")
    assert "Each order whose owner is the person asking" in scope
    assert NOT_OWN_ROWS not in scope

    standalone.apply(rules=[{"to": "user:bob", "allow": "read:order", "objects": "own"}])
    with standalone.app.app_context():
        assert standalone.rbac.can("bob", "read:order", obj={"id": 1, "owner": "bob"})
        assert not standalone.rbac.can("bob", "read:order", obj={"id": 2, "owner": "ann"})


def test_an_id_that_is_the_person_is_not_taken_for_own_rows(office):
    editor = office.open("/scopes/new")
    assert NOT_OWN_ROWS not in editor.press("Update", field="id")
    assert NOT_OWN_ROWS in editor.press("Update", field="id", test="user")
    assert NOT_OWN_ROWS in editor.press("Create scope", name="mine", field="id", test="user")
    assert NOT_OWN_ROWS in office.open("/scopes").row("mine")


def test_a_resource_is_edited_and_deleted_without_touching_its_scopes(office):
    scopes = dict(office.state.policy.scopes)
    listed = office.open("/scopes", "help").follow("Resources and fields")
    new = listed.follow("New resource")
    assert "white space" in new.press("Create resource", name="an order")
    assert new.press("Create resource", name="order").status == 422
    assert new.press("Create resource", name="bill", fields="x" * 999).status == 422

    form = listed.follow("Edit order")
    assert form.values("fields") == ["region, owner, dept"]
    assert "id region buyer" in form.press("Save changes", fields="region, buyer").row("order")
    assert "Someone else changed" in form.press("Save changes", fields="stale")
    listed.press("Delete order").confirm()
    assert "order" not in office.state.policy.resources
    assert office.state.policy.scopes == scopes


def test_an_exposed_model_has_the_last_word(portal):
    admin, url = signed_in(portal, "admin"), "/rbac/scopes/resources"
    row = look(admin, url).row("order")
    assert ("Set by the application" in row, row.controls) == (True, [])
    assert not look(admin, "/rbac/scopes/new?resource=order").hrefs(url)
    for view in ("new", "edit", "remove"):
        refused = send(admin, f"{url}/{view}?name=order", {"name": "order", "fields": "amount"})
        assert "The application sets the fields of order" in refused
