"""A name or an email that is typed into a picker, with no suggestion picked."""

import pytest

TWINS = [{"id": "u1", "name": "Kim Park"}, {"id": "u2", "name": "kim  park"}]


@pytest.mark.parametrize("typed", ["Bob Ray", "bob  RÁY", "BOB@example.com", "user:Bob Ray"])
def test_a_typed_name_or_email_means_the_person(office, typed):
    office.open("/assignments/new").press("Give role", holders=typed, role="CLERK")
    assert office.can("bob", "delete:order")
    asked = {"user": typed.removeprefix("user:"), "permission": "delete:order"}
    assert "Allowed Bob Ray" in office.open("/check", **asked)


def test_namesakes_are_asked_about_and_nothing_is_saved(office):
    before = office.apply(users=TWINS).state.revision
    question = "could be Kim Park (u1) / kim park (u2). Pick one"
    assert question in office.open("/check", user="Kim Park", permission="delete:order")
    page = office.open("/assignments/new").press("Give role", holders="Kim Park", role="clerk")
    assert (page.status, office.state.revision) == (422, before)
    assert "could be Kim Park (user:u1)" in page


def test_an_id_is_never_taken_for_the_name_of_someone_else(office):
    office.apply(users=[{"id": "mallory", "name": "bob"}, {"id": "trudy", "name": "carol"}])
    # The host may have a user carol, of whom there is no record yet.
    for id in ("bob", "carol"):
        office.open("/assignments/new").press("Give role", holders=f"user:{id}", role="clerk")
        assert office.can(id, "delete:order")
    assert not office.can("mallory", "delete:order")
    assert not office.can("trudy", "delete:order")


def test_filters_take_names_and_ask_about_namesakes(office):
    assert "Ann Lee" in office.open("/users", role="ROOT")
    assert "seller" in office.open("/users", department="sales north")
    office.apply(departments=[{"id": id, "name": "Depot", "parent": "20"} for id in ("d1", "d2")])
    assert "could be Depot (d1) / Depot (d2)" in office.open("/users", department="Depot")
    options = office.open("/search/pick", kind="department", q="Depot")
    assert "Depot in Sales · d1 Depot in Sales · d2" in options
