"""Roles I manage, as owners who have no other right."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from rbac_admin.engine.records import Assignment
from rbac_admin.pages.kit.stale_edits import token
from tests.support.office import EARLIER, Office
from tests.support.routes import path_of
from tests.support.screens import look, send
from tests.support.tenants import HIDDEN, TENANTS

ACME = {"domain": "tenant:acme"}


@pytest.fixture
def office(make_office):
    return make_office(policy=TENANTS, WTF_CSRF_ENABLED=False)


def giving(office, by, role):
    return office.open("/managed", by).follow(f"Give the role {role}")


def test_an_owner_gives_extends_switches_and_takes(make_office, database_url):
    office = make_office(database_url, TENANTS)
    form = giving(office, "olga", "developer")
    page = form.press("Give role", person="BOB@example.com", expires="1d")
    assert "Bob Ray now has the role developer." in page
    assert office.can("bob", "edit:work.doc", **ACME)
    assert not office.can("bob", "edit:work.doc", domain="tenant:zzglobex")
    assert [row.split()[0] for row in page.card("Holders").rows] == ["Bob", "Dev"]
    assert len(office.open("/managed", "olga", q="ray").card("Holders").rows) == 1

    page = page.follow("Extend: developer of Bob Ray").press("Save", expires="30d").confirm()
    assert office.holdings("bob").assignments[0].expires > datetime.now(UTC) + timedelta(days=29)
    assert "already held for longer" in form.press("Give role", person="bob", expires="1h")
    page = page.row("Bob Ray").press("developer is active")
    assert not office.can("bob", "edit:work.doc", **ACME)
    page.press("Take away: developer of Bob Ray").confirm()
    assert office.holdings("bob").assignments == ()

    giving(office, "lena", "seller").press("Give role", person="bob")
    assert [r.split()[0] for r in office.open("/managed", "lena").card("Holders").rows] == ["Bob"]


def test_the_form_keeps_to_the_longest_duration(office):
    form = giving(office, "olga", "releaser")
    assert ("in 8 hours" in form, "In 1 hour" in form, "In 1 day" in form) == (True, True, False)
    assert "at most 8h" in form.press("Give role", person="bob", expires="never").problem
    form.press("Give role", person="bob")
    left = office.holdings("bob").assignments[0].expires - datetime.now(UTC)
    assert timedelta(hours=7.9) < left <= timedelta(hours=8)


def test_someone_outside_the_department_is_answered_like_a_stranger(office):
    form, before = giving(office, "lena", "seller"), office.state.revision
    answers = [form.press("Give role", person=typed) for typed in ("eve", "nobody")]
    assert answers[0].text == answers[1].text
    assert "only to people in Sales" in answers[0]
    refused = form.press("Give role", person="lena")
    assert "cannot give a role to themselves" in refused
    assert "update:rbac" not in refused
    assert office.state.revision == before

    def suggested(by, role):
        return office.client(by).get(f"/rbac/managed/people?role={role}&q=e").text

    assert "Bob Ray" in suggested("lena", "seller")
    assert "Eve" not in suggested("lena", "seller")
    assert "data-value" not in suggested("olga", "developer")
    assert "Eve" in suggested("cy", "blogger")


def test_a_shared_email_names_nobody(office):
    office.apply(users=[{"id": "twin", "email": "bob@example.com"}])
    form = giving(office, "olga", "developer")
    assert "Several people" in form.press("Give role", person="bob@example.com")


def test_a_hosts_person_is_named_by_the_hosts_email(make_host):
    host = make_host()
    db = host.db

    class Account(db.Model):
        id = db.Column(db.String(20), primary_key=True)
        name = db.Column(db.String(20))
        email = db.Column(db.String(40))

    host.rbac.expose_users(Account, label="name", email="email")
    with host.app.app_context():
        db.create_all()
        db.session.add_all([Account(id="olga"), Account(id="7", name="Kim", email="kim@a.example")])
        db.session.commit()
    office = Office(host, TENANTS)
    form = giving(office, "olga", "developer")
    assert "Nobody has that id or email." in form.press("Give role", person="kim@a")
    assert "Kim now has" in form.press("Give role", person="Kim@a.example")
    assert office.can("7", "edit:work.doc", **ACME)


def test_the_entry_and_the_landing_are_for_owners_alone(make_standalone):
    app = make_standalone().apply(TENANTS)
    assert app.client("olga").get("/").location == "/managed"
    assert app.client("bob").get("/").location == "/me"
    listed = {u for u in ("olga", "bob", "ann") if "/managed" in app.client(u).get("/me").text}
    assert listed == {"olga"}
    form = look(app.client("olga"), "/managed/give", role="developer")
    assert "Nobody has that id or email." in form.press("Give role", person="bo")


def test_a_systems_owner_edits_its_roles_and_permissions(office):
    home = office.open("/managed", "cy")
    form = home.follow("Permissions").follow("New permission")
    assert "besides your system" in form.press("Save", key="pay:other.bill").problem
    listed = form.press("Save", key="drop:blog.entry")
    listed = listed.follow("Edit drop:blog.entry").submit(description="Throw away")
    assert "Throw away" in listed

    form = home.follow("New role")
    assert form.press("Create role", name="chief", inherits="seller").status == 422
    role = form.press("Create role", name="chief", inherits="blogger")
    assert role.follow("Add rule").press("Add rule", pattern="read:rbac").status == 422
    role = role.follow("Add rule").press("Add rule", pattern="drop:blog.entry")
    role.follow("Give to someone").press("Give role", person="bob")
    assert office.can("bob", "drop:blog.entry")

    role = role.follow("Edit details").press("Save changes", name="editor").confirm()
    assert list(office.state.policy.inherits["editor"]) == ["blogger"]
    role = role.press("Remove drop:blog.entry from editor").confirm()
    assert not office.can("bob", "drop:blog.entry")
    role.press("Delete").confirm()
    listed.press("Delete drop:blog.entry").confirm()
    policy = office.state.policy
    assert "editor" not in policy.roles
    assert "drop:blog.entry" not in policy.permissions


def test_a_role_that_reaches_outside_is_given_but_not_edited(office):
    office.apply(roles=[{"name": "blogger", "inherits": ["seller"]}])
    page = office.open("/managed/role", "cy", role="blogger")
    assert "only an administrator edits it" in page
    assert "Edit details" not in page.controls
    assert office.open("/managed/role/edit", "cy", role="blogger").status == 403


def test_what_is_not_theirs_is_not_found_whether_or_not_it_exists(office):
    def taken(user):
        seen = token(Assignment(f"user:{user}", "developer", domain="tenant:zzglobex"))
        return send(office.client("olga"), "/rbac/managed/take", {"seen": seen})

    assert (taken("eve").status, taken("eve").text) == (404, taken("bob").text)
    for page, name in [("role", "role"), ("give", "role"), ("system", "system")]:
        for value in ("seller", "work", "nothing"):
            assert office.open(f"/managed/{page}", "olga", **{name: value}).status == 404


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["standalone", "host"])
def test_no_route_shows_a_tenants_owner_anything_of_another(kind, make_standalone, make_host):
    site = (make_standalone if kind == "standalone" else make_host)(WTF_CSRF_ENABLED=False)
    Office(site, TENANTS)
    # No request spells a hidden name, so an echo is never mistaken for a leak.
    about = {"holder": "user:dev", "role": "developer", **ACME}
    later = datetime(2999, 1, 1, tzinfo=UTC)
    named = {"name": "developer", "key": "edit:work.doc", "system": "work", "revision": "1"}
    questions = [
        {},
        {**about, **named, "user": "dev", "id": "dev", "kind": "user", "q": "e", "person": "de"},
        {"role": "developer", "seen": token(Assignment(**about, expires=later))},
        {"seen": token(Assignment(**about, expires=later, active=False))},
        {**about, "holder": "user:eve", "user": "eve", "id": "eve", "person": "ev", "q": "eve"},
        {"role": "developer", "seen": token(Assignment(**{**about, "holder": "user:eve"}))},
        {"role": "payer", "name": "payer", "person": "admin", "domain": "tenant:globex"},
    ]
    bodies = [{"to": "user:eve", "role": "developer"}, {"user": "eve", "permission": "a:b"}]

    def leaks(user, methods):
        client, found, answered = site.client(user), set(), set()
        bearer = {"Authorization": f"Bearer {site.token(user)}"} if kind == "standalone" else {}
        for rule in site.app.url_map.iter_rules():
            if not rule.endpoint.startswith("rbac") or rule.endpoint.endswith("sign_out"):
                continue
            for method in rule.methods & methods:
                sent = [
                    {"query_string": q, "data": q if method != "GET" else None} for q in questions
                ]
                if rule.endpoint.startswith("rbac_api") and method != "GET":
                    sent += [
                        {"data": json.dumps(b), "mimetype": "application/json"} for b in bodies
                    ]
                if rule.endpoint.startswith("rbac_api") and bearer:
                    sent += [{**options, "headers": bearer} for options in sent]
                for options in sent:
                    with client.open(path_of(rule.rule), method=method, **options) as reply:
                        assert reply.status_code < 500, (rule, options)
                        answered.update([rule.endpoint] if reply.status_code == 200 else [])
                        if any(secret in reply.text.lower() for secret in secrets):
                            found.add(rule.endpoint)
        return found, answered

    # Whole words, since a random token may hold the two letters.
    secrets = [HIDDEN + rest for rest in ("globex", "scope", "dept", "pay", "group", "admin")]
    secrets += ["zzara admin", "eve zzed", "zz.example"]
    found, answered = leaks("olga", {"GET", "POST", "PUT", "PATCH", "DELETE"})
    assert found == set()
    assert answered >= {f"rbac.managed.{view}" for view in ("index", "role", "extend", "take")}
    if kind == "host":
        assert "rbac.users.show" in leaks("ann", {"GET"})[0]


def taking(office, by, role, person):
    return office.open("/managed", by).press(f"Take away: {role} of {person}")


@pytest.mark.parametrize(
    ("other", "keeps"),
    [
        ({"to": "department:sales", **ACME}, True),
        ({"to": "department:sales"}, True),
        ({"to": "department:north", "domain": "zzboth"}, True),
        ({"to": "user:bob"}, True),
        ({"to": "signed-in", **ACME}, True),
        ({"to": "department:sales", "active": False}, False),
        ({"to": "department:sales", "expires": EARLIER}, False),
        ({"to": "leaders:north"}, False),
    ],
)
def test_taking_a_role_that_is_kept_in_another_way_loses_nothing(office, other, keeps):
    both = {"name": "zzboth", "match": [{"resource": "tenant", "in": ["acme", "zzglobex"]}]}
    given = [{"role": "developer", **one} for one in ({"to": "user:bob", **ACME}, other)]
    office.apply(scopes=[both], assignments=given)
    preview = taking(office, "olga", "developer", "Bob Ray")
    assert ("Loses" in preview) != keeps
    assert ("Bob Ray still has the role developer" in preview) == keeps
    assert "zzboth" not in preview.html
    assert ("still has the role" in preview.confirm()) == keeps
    assert office.can("bob", "edit:work.doc", **ACME) == keeps


def test_another_tenant_or_role_leaves_no_trace_on_an_owners_pages(office):
    def shown():
        return office.open("/managed", "olga").text, taking(office, *taken).text

    taken = "olga", "releaser", "Bob Ray"
    office.apply(assignments=[{"to": "user:bob", "role": "releaser", **ACME}])
    before = shown()
    office.apply(
        roles=[{"name": "zzpayer", "inherits": ["releaser"]}],
        assignments=[
            {"to": "department:sales", "role": "releaser", "domain": "tenant:zzglobex"},
            {"to": "department:north", "role": "releaser", "domain": "zzscope"},
            {"to": "department:sales", "role": "zzpayer"},
        ],
    )
    assert shown() == before


@pytest.mark.parametrize(
    ("holder", "told"),
    [("department:north", True), ("signed-in", True), ("department:zzdept", False)],
)
def test_a_role_that_a_department_has_is_not_called_unheld(office, holder, told):
    office.apply(assignments=[{"to": holder, "role": "seller"}])
    card = office.open("/managed", "lena").card("Holders")
    assert "nobody" not in card
    assert ("Given to a department, or to everyone: seller" in card) == told


def test_a_disabled_person_is_marked_and_a_lapsed_role_is_not_on(office):
    office.apply(
        users=[{"id": "dev", "enabled": False}],
        assignments=[{"to": "user:bob", "role": "developer", "expires": EARLIER, **ACME}],
    )
    page = office.open("/managed", "olga")
    dev, bob = page.row("Dev Dale"), page.row("Bob Ray")
    assert ("Disabled" in dev, "Disabled" in bob) == (True, False)
    assert ("Inactive" in bob, "developer is active" in bob.controls) == (True, False)
    page = bob.follow("Extend: developer of Bob Ray").press("Save", expires="1d")
    assert "developer is active" in page.row("Bob Ray").controls


def test_an_owner_is_told_why_a_departments_role_cannot_be_deleted(office):
    stale = office.open("/managed/role", "cy", role="blogger")
    office.apply(assignments=[{"to": "department:sales", "role": "blogger"}])
    page = office.open("/managed/role", "cy", role="blogger")
    assert "Delete" not in page.controls
    renamed = page.follow("Edit details").press("Save changes", name="writer")
    for answer in (page, stale.press("Delete"), renamed):
        assert "only an administrator can delete or rename it" in answer
    assert "blogger" in office.state.policy.roles
    preview = page.follow("Add rule").press("Add rule", pattern="edit:blog.entry")
    assert "2 people gain 1 permission" in preview

    office.apply(owners=[{"to": "user:ann", "system": "blog"}])
    office.open("/managed/role", "ann", role="blogger").press("Delete").confirm()
    assert "blogger" not in office.state.policy.roles
