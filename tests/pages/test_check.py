"""Check access."""


def test_the_path_from_the_user_to_the_rule(office):
    page = office.open("/check").press("Check", user="seller", permission="delete:order")
    assert 'Allowed seller delete:order Throw an order away A rule of "cleanup" allows' in page
    assert page.card("What decides").text == (
        "What decides User seller Member of Sales North Part of Sales Has the role senior "
        "Inherits clerk Uses the group cleanup Rule Allow delete:order"
    )


def test_what_lost_and_what_lapsed(office):
    with office.change() as change:
        change.deny("user:seller", "*:order")
        change.assign("user:seller", "root", expires="2020-01-01T00:00:00Z")
    page = office.open("/check", user="seller", permission="delete:order")
    assert "Override Deny *:order" in page.card("What decides")
    assert "cleanup Allow delete:order The user's own deny wins." in page.card("What lost")
    assert "It has expired." in page.card("What lapsed")
    assert "*:order" in page.follow("Change their override")


def test_a_denial_offers_the_narrowest_roles_and_never_an_administrators(office):
    with office.change() as change:
        change.allow("role:helpdesk", "*:*")
    page = office.open("/check", user="bob", permission="delete:order")
    assert page.links("/assignments/new") == ["Give the role clerk", "Give the role senior"]
    assert "Allowed" in page.follow("Give the role clerk").press("Give role")


def test_renewing_a_role_keeps_its_limits(office):
    with office.change() as change:
        change.assign("user:bob", "clerk", objects="order:7", expires="2020-01-01T00:00:00Z")
    page = office.open("/check", user="bob", permission="delete:order", object="7")
    assert "Allowed" in page.follow("Renew the role clerk").press("Give role", expires="1d")
    assert not office.can("bob", "delete:order", obj=8)


def test_domains_objects_paths_and_nobody(office):
    orders = {"user": "seller", "permission": "read:order"}
    builds = {"user": "engineer", "permission": "run:console.build"}
    for asked, words in [
        (orders, "allowed in some domains or for some objects"),
        ({**orders, "object": "owner=seller, region=north"}, "Allowed"),
        ({**orders, "object": '{"owner": "seller", "region": "east"}'}, '"Sales North" denies'),
        ({**orders, "object": "owner=seller"}, "lacks a field"),
        ({"user": "engineer", "permission": "read:app", "object": "M"}, "Allowed"),
        (builds, "must name the app"),
        ({**builds, "domain": "M"}, "Allowed"),
        ({**builds, "domain": "app:N"}, "Denied"),
        ({"user": "seller", "path": "/apps/7"}, "Allowed seller call:portal.app-detail"),
        ({"user": "ann", "method": "POST", "path": "/apps/7"}, "denied to everyone"),
        ({"permission": "post:comment"}, "Denied Visitors not signed in"),
        ({"user": "ann", "permission": "post:comment"}, "Superuser"),
        ({"user": "stranger", "permission": "post:comment"}, "Nothing is on record"),
        ({"user": "bob", "permission": "post:coment"}, 'Did you mean "post:comment"'),
        ({"user": "bob", "permission": "post:comment", "at": "2001-01-01"}, "not in the catalogue"),
    ]:
        assert words in office.open("/check", **asked), asked


def test_bad_questions_say_what_is_wrong(office):
    for asked, words in [
        ({"permission": ""}, "Choose a permission"),
        ({"permission": "*:*"}, "is not a permission key"),
        ({"user": "x" * 300}, "longer than the limit"),
        ({"domain": "M"}, "bare id"),
        ({"object": "{"}, "not a JSON object"),
        ({"object": "a=1, b"}, "as field=value"),
        ({"at": "0001-01-01T00:00+10:00"}, "is not a date"),
        ({"path": "/apps/1"}, "not both"),
    ]:
        page = office.open("/check", **{"user": "bob", "permission": "post:comment", **asked})
        assert (page.status, words in page) == (422, True), asked


def test_an_object_may_be_written_as_a_rule_writes_it(office):
    office.apply(rules=[{"to": "user:bob", "allow": "delete:order", "objects": "order:7"}])
    asked = {"user": "bob", "permission": "delete:order"}
    assert "Allowed Bob Ray" in office.open("/check", **asked, object="order:7")
    another = office.open("/check", **asked, object="order:8")
    assert ("Denied Bob Ray" in another, "Name one above" in another) == (True, False)
