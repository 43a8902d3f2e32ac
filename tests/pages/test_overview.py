"""The overview, and one's own access."""

from datetime import UTC, datetime, timedelta

from tests.support.screens import look


def test_each_kind_of_viewer_lands_somewhere_useful(office):
    assert office.client(None).get("/rbac/").location.startswith("/login")
    assert office.client("seller").get("/rbac/").location == "/rbac/me"
    assert "Things to look at" in office.open("/", by="aud")
    with office.change() as change:
        change.update_user("aud", enabled=False)
    assert office.open("/", by="aud").status == office.open("/me", by="aud").status == 403


def test_own_access_shows_nothing_else_of_the_policy(office):
    page = office.open("/me", by="seller", user="ann", id="ann")
    assert "Throw an order away Allowed Sales North Sales senior" in page.row("delete:order")
    assert "In some cases" in page.row("read:order")
    assert page.controls == ["My access", "API tokens", "Search"]
    assert not any(word in page.response.text for word in ("Ann Lee", "Overview", "escalate:rbac"))
    assert "Nothing matches" in office.open("/me", by="seller", q="rbac")
    with office.change() as change:
        change.deny("user:bob", "*:*")
    assert "You have no permissions yet" in office.open("/me", by="bob")


def test_first_steps_last_until_someone_is_given_something(host):
    host.apply(
        roles=[{"name": "root", "superuser": True}], assignments=[{"to": "user:a", "role": "root"}]
    )
    assert "First steps" in look(host.client("a"), "/rbac/")
    assert "First steps" not in look(host.apply("devops").client("a"), "/rbac/")


def test_things_to_look_at(any_office):
    office, now = any_office, datetime.now(UTC)
    office.app.add_url_rule("/open/<id>", "wide_open", lambda id: id)
    with office.change() as change:
        for name in ("lapsed", "off", "of-leaver", "of-empty", "of-leaders", "unled"):
            change.add_role(name)
            change.add_permission(f"use:{name}")
            change.allow(f"role:{name}", f"use:{name}")
        change.add_department("empty")
        change.add_user("leaver", enabled=False)
        change.assign("user:bob", "lapsed", expires=now - timedelta(days=1))
        change.assign("user:bob", "off", active=False, expires=now + timedelta(days=1))
        change.assign("user:leaver", "of-leaver", expires=now + timedelta(days=1))
        change.assign("user:leaver", "root")
        change.assign("department:empty", "of-empty")
        change.assign("leaders:20", "of-leaders", expires=now + timedelta(days=3))
        change.assign("leaders:21", "unled", expires=now + timedelta(days=30))
        change.deny("user:bob", "use:off", expires=now + timedelta(days=2))
        change.allow("user:bob", "create:portal.*")
        change.add_role("boss", inherits=["root"])
        change.assign("department:11", "boss")

    def listed(about, **more):
        page = office.open("/attention", about=about, **more)
        return [item.text for ul in page.element.all("ul") for item in ul.all("li")]

    unheld = ["lapsed", "of-empty", "of-leaver", "off", "unled"]
    assert listed("roles") == unheld
    assert listed("permissions") == [f"use:{name}" for name in unheld]
    assert listed("routes") == ["GET /open/<id> wide_open"]
    assert listed("superusers") == ["Mobile boss", "Ann Lee root"]
    first, second = listed("expiring")
    assert first.startswith("Bob Ray Deny use:off")
    assert second.startswith("Leaders of Sales of-leaders")
    assert listed("expiring", q="ray") == [first]
    page = office.open("/")
    assert first in page.card("Expires soon")
    assert all(words in page for words in ("8 Users", "6 Departments", "/open/<id>", "Change 2"))
