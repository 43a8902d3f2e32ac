"""The list of users, and a user's roles, overrides and details."""

from datetime import UTC, datetime, timedelta

from rbac_admin.queries import users as people
from tests.support.screens import look

DAY = 86400


def listed(office, **filters):
    return office.open("/users", **filters).links("/users/show")


def test_search_and_filters(any_office, monkeypatch):
    office = any_office
    with office.change() as change:
        change.add_user("p1", name="100% Émile", service=True)
        change.add_user("a_b", enabled=False)
        change.add_user("axb", name="张伟")
        change.assign("user:bob", "clerk")
        change.assign("user:axb", "clerk", expires="2020-01-01T00:00:00Z")
        change.assign("user:p1", "clerk", active=False)
        change.assign("leaders:20", "auditor")
        change.remove_user("help")
    assert listed(office, q="RAY bob@") == ["Bob Ray"]
    assert listed(office, q="%") == listed(office, q="émile") == ["100% Émile"]
    assert listed(office, q="_") == listed(office, state="disabled") == ["a_b"]
    assert listed(office, q="伟") == ["张伟"]
    assert listed(office, role="clerk") == ["Bob Ray", "sales-lead", "seller"]
    assert listed(office, role="auditor") == ["aud", "sales-lead"]
    assert listed(office, role="clerk", department="21") == ["seller"]
    assert listed(office, department="10") == ["engineer"]
    assert listed(office, state="service") == ["100% Émile"]
    assert listed(office, state="removed") == ["help"]
    assert "help" not in listed(office)
    assert "Nothing matches" in office.open("/users", role="nothing")

    with office.change() as change:
        for n in range(60):
            change.add_user(f"id{59 - n}", name=f"Temp {n:02}")
    assert listed(office, q="temp", page=99) == [f"Temp {n}" for n in range(50, 60)]
    assert "1–50 of 60" in office.open("/users", q="temp")
    assert office.open("/departments/show", id="20").links("/users/") == ["sales-lead", "seller"]
    assert office.open("/departments/show", id="1", leading=1).links("/users/") == ["sales-lead"]
    assert office.open("/departments/show", id="20", direct=1, q="sell").links("/users/") == []

    # The queries for a large organisation.
    monkeypatch.setattr(people, "_FEW_DEPARTMENTS", 0)
    monkeypatch.setattr(people, "_MAX_BY_NAME", 1)
    assert listed(office, role="auditor") == ["aud", "sales-lead"]
    assert listed(office, department="20") == ["sales-lead", "seller"]
    assert len(listed(office, q="temp") + listed(office, q="temp", page=2)) == 60


def test_a_hosts_user_without_a_record_is_found_and_can_be_given_a_role(make_office):
    known = {7: "Zoe Host", "bob": "Bob Ray"}
    office = make_office(user_search=lambda q: [p for p in known.items() if q in f"{p[0]}{p[1]}"])
    assert listed(office, q="Bob") == ["Bob Ray"]
    page = office.open("/users", q="Zoe").follow("Zoe Host")
    assert "Zoe Host" in page
    assert "Nothing is on record" in page
    assert "Allowed" in page.row("post:comment")
    page.press("Give role", role="clerk")
    assert office.can("7", "delete:order")
    office.open("/users/show", id="8").press("Disable").press("Disable")
    assert not office.can("8", "post:comment")


def test_standalone_refuses_to_invent_a_user(standalone):
    client = standalone.add_account("ann", superuser=True).apply("devops").client("ann")
    assert look(client, "/users/show", id="typo").status == 404
    with standalone.app.app_context():
        role = standalone.rbac.export()["roles"][0]["name"]
    refused = look(client, "/assignments/new").press("Give role", holders="user:typo", role=role)
    assert 'There is no user "typo"' in refused
    form = look(client, "/rules/new", holder="user:typo")
    assert 'There is no user "typo"' in form.press("Add rule", pattern="read:users")


def test_an_override_with_limits_starts_in_the_domain_on_show(office):
    page = office.open("/users/show", id="bob", domain="app:M", q="run:console")
    page.follow("Until a date, or with limits…").press("Add rule")
    assert [rule.domain for rule in office.holdings("bob").rules] == ["app:M"]


def test_adding_editing_disabling_removing_and_restoring(office):
    form = office.open("/users").follow("Add user")
    assert "already exists" in form.press("Add user", id="bob")
    assert "There is no department" in form.press("Add user", id="cy", departments="99")
    page = form.press("Add user", id="cy", name="Cy Po", departments="21", service="y")
    assert "Service account" in page
    assert office.can("cy", "delete:order")
    page = page.follow("Edit details").press("Save", email="cy@example.com", service=[])
    user = office.holdings("cy").user
    assert (user.name, user.email, user.service) == ("Cy Po", "cy@example.com", False)
    preview = page.press("Disable")
    assert "1 person loses" in preview
    assert office.can("cy", "delete:order")
    page = preview.press("Disable")
    assert "Denied" in page.follow("Access").row("delete:order")
    page = page.press("Enable").press("Enable")
    assert office.can("cy", "delete:order")
    page.press("Remove user").press("Remove user")
    assert not office.can("cy", "post:comment")
    office.open("/users/show", id="cy").press("Restore").press("Enable")
    assert office.can("cy", "post:comment")
    assert not office.can("cy", "delete:order")


def test_a_role_until_a_date_its_switch_and_its_end(office, advance):
    office.client().set_cookie("rbac_zone", "Asia/Shanghai")
    page = office.open("/users/show", id="bob")
    assert 'Did you mean "clerk"' in page.press("Give role", role="clerc")
    past = page.press("Give role", role="clerk", expires="custom", expires_at="2020-01-01T10:00")
    assert (past.status, "That time has passed" in past) == (422, True)
    page = page.press("Give role", role="clerk", expires="custom", expires_at="2099-01-02T18:00")
    (given,) = office.holdings("bob").assignments
    assert given.expires == datetime(2099, 1, 2, 10, tzinfo=UTC)
    assert "already held for longer" in page.press("Give role", role="clerk", expires="1h")

    page = page.press("clerk is active")
    assert not office.can("bob", "delete:order")
    page = page.press("clerk is active")
    assert office.holdings("bob").assignments == (given,)

    page = page.follow("Edit clerk of Bob Ray").press("Save", expires="1w").confirm()
    assert "left" in page.row("clerk")
    advance(7 * DAY - 3600)
    assert office.can("bob", "delete:order")
    advance(3600)
    page = office.open("/users/show", id="bob")
    assert "Lapsed" in page.row("clerk")
    page.press("Remove clerk from Bob Ray").press("Take away")
    assert office.holdings("bob").assignments == ()


def test_changing_limits_never_overwrites_another_assignment(office):
    page = office.open("/users/show", id="engineer")
    page = page.press("Give role", role="app-admin", domain="app:Z", expires="1h")
    form = page.follow("Edit app-admin of engineer")
    assert "already held with those limits" in form.press("Save", domain="app:Z")
    form.press("Save", domain="app:Y").confirm()
    assert office.can("engineer", "run:console.build", domain="Y")
    assert not office.can("engineer", "run:console.build", domain="M")


def test_a_role_for_many_shows_its_impact_and_shortens_nobodys(office):
    with office.change() as change:
        change.assign("user:aud", "clerk")
    ticked = ["user:bob", "user:aud", "user:help"]
    form = office.open("/users").press("Give a role to the selected", holder=ticked)
    preview = form.press("Give role", role="clerk", expires="1d")
    assert "2 people gain 1 permission" in preview
    assert not office.can("bob", "delete:order")
    assert "The role clerk was given." in preview.press("Give role")
    assert office.can("help", "delete:order")
    assert [a.expires for a in office.holdings("aud").assignments] == [None, None]


def test_each_permission_shows_its_source(office):
    page = office.open("/users/show", id="seller")
    assert "Allowed Sales North Sales senior clerk cleanup" in page.row("delete:order")
    assert "Everyone signed in" in page.row("post:comment")
    limited = page.row("read:order")
    assert all(words in limited for words in ("In some cases", "own-orders", "embargoed"))
    assert "Sales North Sales Company" in page.row("staff")
    assert "staff is active" not in page.controls
    assert "create:portal.apps" not in page
    assert "No access" in office.open("/users/show", id="seller", q="CREATE").row("create:rbac")
    assert "What decides" in page.follow("Why? Check delete:order for seller")
    for domain, result in [("", "In some cases"), ("app:M", "Allowed"), ("app:N", "No access")]:
        page = office.open("/users/show", id="engineer", domain=domain)
        assert result in page.row("run:console.build")
    assert "resource:id" in office.open("/users/show", id="engineer", domain="M")


def test_the_toggle_owns_one_rule_and_leaves_the_others(office):
    with office.change() as change:
        change.deny("user:seller", "delete:order", objects="order:7")
        change.allow("user:seller", "*:order", domain="app:M")
    others = set(office.holdings("seller").rules)
    page = office.open("/users/show", id="seller")
    assert all(words in page.row("delete:order") for words in ("order:7", "*:order"))
    page = page.row("delete:order").press("Deny")
    assert not office.can("seller", "delete:order")
    page = page.row("delete:order").press("Allow").confirm()
    assert office.can("seller", "delete:order")
    assert not office.can("seller", "delete:order", obj=7)
    page.row("delete:order").press("Inherit")
    assert set(office.holdings("seller").rules) == others

    office.open("/users/show", id="seller", domain="app:N").row("post:comment").press("Deny")
    assert not office.can("seller", "post:comment", domain="app:N")
    assert office.can("seller", "post:comment", domain="app:M")


def test_a_mute_lapses_and_a_flip_keeps_its_expiry(office, advance):
    page = office.open("/users/show", id="bob").row("post:comment").press("deny 1d")
    (mute,) = office.holdings("bob").rules
    page = page.row("post:comment").press("Allow").confirm()
    assert office.holdings("bob").rules[0].expires == mute.expires
    preview = page.row("post:comment").press("deny 1h")
    assert "does not come back" in preview
    preview.confirm()
    assert not office.can("bob", "post:comment")
    advance(3601)
    row = office.open("/users/show", id="bob").row("post:comment")
    assert all(words in row for words in ("Allowed", "Lapsed"))
    row.press("Deny")
    assert not office.can("bob", "post:comment")


def test_what_they_could_do_on_another_date(office, advance):
    now = datetime.now(UTC)
    with office.change() as change:
        change.assign("user:bob", "clerk", expires=now + timedelta(days=9))
    advance(2 * DAY)
    with office.change() as change:
        change.remove_role("clerk")
        change.assign("user:bob", "staff", expires=now + timedelta(days=4))

    def on(days):
        day = f"{now + timedelta(days=days):%Y-%m-%dT%H:%M}"
        return office.open("/users/show", id="bob").press("Show", at=day)

    assert "Allowed clerk" in on(1).row("delete:order")
    assert "Deny" not in on(1).controls
    assert "Allowed" in on(1).follow("Why? Check delete:order for bob")
    assert "view:portal.apps" in on(3)
    assert "delete:order" not in on(3)
    assert "view:portal.apps" not in on(5)
    assert office.open("/users/show", id="bob", at="Friday").status == 400


def test_stale_edits_are_conflicts(office):
    with office.change() as change:
        change.assign("user:bob", "clerk")
    page = office.open("/users/show", id="bob")
    limits, details = map(page.follow, ["Edit clerk of Bob Ray", "Edit details"])
    with office.change() as change:
        change.assign("user:bob", "clerk", expires="2099-01-01T00:00:00Z")
        change.deny("user:bob", "delete:order")
        change.update_user("bob", email="new@example.com")
    revision = office.state.revision
    for outcome in [
        page.press("clerk is active"),
        page.press("Remove clerk from Bob Ray"),
        page.row("delete:order").press("Allow"),
        page.press("Disable"),
        page.press("Remove user"),
        limits.press("Save", expires="1h"),
        told := details.press("Save", name="Robert"),
    ]:
        assert "Someone else changed" in outcome
    assert office.state.revision == revision
    told.press("Save")
    assert office.holdings("bob").user.name == "Robert"


def test_the_guards_refuse_in_words(office):
    page = office.open("/users/show", id="bob", q="delete:order", by="help")
    for refused in (page.press("Give role", role="clerk"), page.row("delete:order").press("Allow")):
        assert "you do not hold it yourself" in refused
    assert not office.can("bob", "delete:order")
    assert "delete:order" in office.open("/audit/events", actor="help", kind="change_refused")


def test_what_the_directory_owns_is_read_only(make_office):
    office = make_office(WTF_CSRF_ENABLED=False)
    office.add_directory()
    revision = office.state.revision
    user = office.open("/users/details", id="ding")
    department = office.open("/departments/show", id="d1")
    absent = {"Edit", "Edit details", "Remove user", "Rename", "Move", "Delete", "Add people"}
    assert not {*absent, "Make leader"} & {*user.controls, *department.controls}
    for path in ["edit", "remove"]:
        assert office.client().post(f"/rbac/users/{path}?id=ding").status_code == 409
    for path in ["rename", "move", "delete"]:
        assert office.client().post(f"/rbac/departments/{path}?id=d1").status_code == 409
    leaving = {"seen": '{"user":"ding","department":"d1"}', "make": "remove"}
    office.client().post("/rbac/members/edit", data=leaving)
    adding = user.follow("Add to a department")
    assert "come from the directory" in adding.press("Add", department="d1", leader="y")
    assert office.state.revision == revision
    adding.press("Add", department="21").press("Add")
    assert office.can("ding", "delete:order")


def test_the_links_to_a_users_password_tokens_and_report_work(standalone):
    client = standalone.add_account("ann", superuser=True).apply("devops").client("ann")
    page = look(client, "/users/show", id="User1")
    for label in ("Set password", "API tokens", "Download their access"):
        followed = page.follow(label)
        assert (followed.status, "User1" in followed) == (200, True)
