"""What a limited administrator set never works with more rights than they had."""

import re
from datetime import timedelta

import pytest
from sqlalchemy import event
from sqlalchemy.engine import Engine

from rbac_admin import EscalationError, LockoutError, NotAllowed
from rbac_admin.features.accounts import links, passwords, suspended, tokens
from rbac_admin.features.accounts.providers.base import Identity
from rbac_admin.support import clock
from tests.features.accounts.test_providers import arrive, link
from tests.features.accounts.test_tokens import TOKEN, owner
from tests.support.browser import assert_accessible
from tests.support.standalone import PASSWORD, post, sign_in, sign_in_browser, signed_in_as

OTHER = "quite another phrase"
HOUR = timedelta(hours=1)
ASSIGN = "/assignments/new"


def set_password(client, user, password=PASSWORD, **more):
    fields = {"password": password, "again": password, **more}
    return post(client, f"/account/of-user?user={user}", fields)


def new_token(client, user=""):
    page = post(client, f"/tokens?user={user}", {"name": "job", "expires": "never"}).text
    return re.search(TOKEN, page)[0]


def works(site, token):
    headers = {"Authorization": f"Bearer {token}"}
    return site.app.test_client().get("/api/v1/me/permissions", headers=headers).status_code == 200


def signs_in(site, user, password=PASSWORD):
    return sign_in(site.client(), user, password).status_code == 303


def promote(site, user="bob"):
    with site.change() as change:
        change.assign(f"user:{user}", "admin")
    return change


def confirm(client, user):
    url = f"/credentials?user={user}"
    choice = re.search(r'value="(confirm:\w+)"', client.get(url).text)[1]
    return post(client, url, {"choice": choice}, follow_redirects=True).text


@pytest.fixture
def wait(monkeypatch):
    def move(length):
        later = clock.now() + length
        monkeypatch.setattr(clock, "now", lambda: later)

    return move


def test_all_that_goes_back_to_the_help_desk_stops_at_a_promotion(database_url, make_staff, wechat):
    site = make_staff(database_url, **wechat.config)
    cat, own = site.client("cat"), site.token("bob")
    set_password(cat, "bob")
    bob = site.client("bob")
    made = [new_token(cat, "bob"), new_token(bob)]
    link(bob, "wechat", "li")
    post(bob, "/account", {"current": PASSWORD, "password": OTHER, "again": OTHER})

    def working():
        return {
            *(works(site, token) for token in made),
            signed_in_as(bob) == "bob",
            signs_in(site, "bob", OTHER),
            # The second app adds a row of its own to the link.
            *(arrive(site, app, "li")[0] == "bob" for app in ("wechat", "wechat-app")),
        }

    assert working() == {True}
    assert "bob has credentials that go back to cat" in promote(site).warnings[-1]
    with site.change() as change:
        change.remove_user("cat")
    assert working() == {False}
    assert works(site, own)
    assert "is suspended" in sign_in(site.client(), "bob", OTHER).text
    assert "are confirmed" in confirm(site.client("ann"), "bob")
    assert working() == {True}


@pytest.mark.parametrize(
    "grow",
    [
        lambda c: c.allow("user:bob", "edit:order"),
        lambda c: c.allow("user:bob", "edit:order", objects="order:7"),
        lambda c: c.allow("user:bob", "read:*"),
        lambda c: c.allow("signed-in", "edit:order"),
        lambda c: (c.add_permission("pay:order"), c.allow("role:clerk", "pay:order")),
        lambda c: (c.allow("role:helpdesk", "edit:order"), c.allow("role:clerk", "edit:order")),
    ],
)
def test_it_does_not_matter_how_the_access_came(staff, grow):
    staff.apply(roles=[{"name": "clerk"}], assignments=[{"to": "user:bob", "role": "clerk"}])
    token = staff.token("bob", actor="cat")
    assert works(staff, token)
    with staff.change() as change:
        grow(change)
    assert not works(staff, token)
    with staff.change() as undoing:
        undoing.undo(change.revision)
    assert works(staff, token)


def test_access_within_the_boundary_suspends_nothing_whatever_becomes_of_the_setter(staff):
    token = staff.token("bob", actor="cat")
    with staff.change() as change:
        change.assign("user:bob", "helpdesk")
        change.remove_user("cat")
    assert works(staff, token)
    assert change.warnings == []


def test_a_deny_that_expires_suspends_with_no_change(staff, wait):
    token = staff.token("bob", actor="cat")
    with staff.change() as change:
        change.allow("signed-in", "edit:order")
        change.deny("user:bob", "edit:order", expires=clock.now() + HOUR)
    assert list(change.suspended) == ["bob"]
    assert works(staff, token)
    wait(2 * HOUR)
    assert not works(staff, token)


def test_what_the_setter_was_denied_at_the_time_stays_above_the_boundary(staff, wait):
    with staff.change() as change:
        change.allow("role:helpdesk", "edit:order")
        change.deny("user:cat", "edit:order", expires=clock.now() + HOUR)
    token = staff.token("bob", actor="cat")
    wait(2 * HOUR)
    with staff.change() as change:
        change.allow("user:bob", "edit:order")
    assert not works(staff, token)


def test_a_superuser_for_an_hour_sets_nothing_that_outlasts_it(staff):
    with staff.change() as change:
        change.assign("user:cat", "admin", expires=clock.now() + HOUR)
    with pytest.raises(EscalationError):
        staff.token("ann", actor="cat")
    token = staff.token("bob", actor="cat")
    promote(staff)
    assert not works(staff, token)


def test_another_users_credential_made_with_one_has_a_boundary_too(staff):
    staff.apply(users=[{"id": "eve"}], assignments=[{"to": "user:bob", "role": "helpdesk"}])
    set_password(staff.client("cat"), "bob")
    token = new_token(staff.client("bob"), "eve")
    promote(staff, "eve")
    assert not works(staff, token)


def test_a_superusers_and_ones_own_are_ordinary(staff):
    set_password(staff.client("ann"), "bob")
    bob = staff.client("bob")
    token = new_token(bob)
    assert promote(staff).warnings == []
    assert works(staff, token)
    assert signed_in_as(bob) == "bob"


def test_only_someone_entitled_confirms_and_only_what_they_saw(staff):
    staff.apply(assignments=[{"to": f"user:{user}", "role": "helpdesk"} for user in ("bob", "dan")])
    cat, dan = staff.client("cat"), staff.client("dan")
    token = new_token(cat, "bob")
    choice = {"choice": re.search(r"confirm:\w+", dan.get("/credentials?user=bob").text)[0]}

    def send(client):
        return post(client, "/credentials?user=bob", choice, follow_redirects=True).text

    assert "Another administrator" in send(staff.client("bob"))
    new_token(cat, "bob")
    assert "changed meanwhile" in send(dan)
    with staff.change() as change:
        change.allow("user:bob", "edit:order")
    assert "You cannot manage" in send(cat)
    assert not works(staff, token)
    confirm(dan, "bob")
    assert works(staff, token)
    promote(staff)
    assert not works(staff, token)


def test_a_request_that_was_let_in_before_the_promotion_cannot_use_it(staff):
    token = staff.token("bob", actor="cat")
    with staff.app.test_request_context():
        assert tokens.authenticate(staff.installation, token) == "bob"
        with staff.rbac.change() as change:
            change.assign("user:bob", "admin")
        with pytest.raises(NotAllowed, match="suspended"), staff.rbac.change("bob") as change:
            change.assign("user:cat", "admin")
        with pytest.raises(NotAllowed, match="suspended"):
            tokens.create_token(staff.installation, "ann", actor="bob")


@pytest.mark.parametrize("choice", ["leave", "confirm", "reset"])
def test_the_page_that_promotes_says_so_and_offers_both(staff, choice):
    token, ann = staff.token("bob", actor="cat"), staff.client("ann")
    fields = {"holders": "user:bob", "role": "admin", "expires": "never"}
    preview = post(ann, ASSIGN, fields).text
    assert "go back to cat" in preview
    assert works(staff, token)
    fields["_revision"] = re.search(r'name="_revision" value="(\d+)"', preview)[1]
    fields["_credentials:bob"] = re.search(rf'bob" value="({choice}[^"]*)"', preview)[1]
    assert post(ann, ASSIGN, fields).status_code == 303
    assert works(staff, token) == (choice == "confirm")
    assert ("Confirm or reset them" in ann.get("/users/show?id=bob").text) == (choice == "leave")
    with staff.app.app_context():
        assert staff.rbac.can("bob", "escalate:rbac")
        assert tokens.count_tokens(staff.installation, "bob") == (choice != "reset")


@pytest.mark.parametrize("how", ["password", "page", "command"])
def test_a_reset_ends_every_token_link_and_session(make_staff, wechat, events, how):
    site = make_staff(**wechat.config)
    bob, cat = site.client("bob"), site.client("cat")
    token = new_token(bob)
    link(bob, "wechat", "li")
    if how == "password":
        set_password(cat, "bob", OTHER, reset="y")
    elif how == "page":
        post(cat, "/credentials?user=bob", {"choice": "reset"})
    else:
        site.add_account("bob", OTHER, reset=True)
    assert not works(site, token)
    assert signed_in_as(bob) is arrive(site, "wechat", "li")[0] is None
    assert not signs_in(site, "bob")
    assert signs_in(site, "bob", OTHER) == (how != "page")
    assert "credentials_reset" in [kind for kind, _actor, _detail in events(site)]


def test_a_first_credential_needs_create_and_a_later_one_does_not(staff):
    with staff.change() as change:
        change.revoke("role:helpdesk", "create:rbac")
    site = staff.installation
    ways = [
        lambda: passwords.set_password(site, "bob", PASSWORD, actor="cat"),
        lambda: tokens.create_token(site, "bob", actor="cat"),
        lambda: links.link(site, "bob", Identity("oidc", "i", "s"), actor="cat"),
    ]
    with staff.app.app_context():
        for give in ways:
            with pytest.raises(NotAllowed, match="create:rbac"):
                give()
        passwords.set_password(site, "bob", OTHER)
        for give in ways:
            give()
    assert signs_in(staff, "bob")


def test_the_last_administrator_who_can_sign_in_stays(make_staff, wechat):
    site = make_staff(**wechat.config)
    with site.change() as change:
        change.assign("user:bot", "admin")
    identity = Identity("wechat", "wx-website", "open")
    with site.app.app_context():
        links.link(site.installation, "ann", identity, actor="ann")
        with pytest.raises(LockoutError):
            links.unlink(site.installation, "ann", identity.key, actor="bot")
        with pytest.raises(LockoutError):
            suspended.reset(site.installation, "ann", actor="ann")
        with pytest.raises(LockoutError), site.rbac.change("ann") as change:
            change.unassign("user:ann", "admin")
        passwords.set_password(site.installation, "cat", PASSWORD)
        links.unlink(site.installation, "ann", identity.key, actor="bot")


def test_a_boundary_adds_no_query_to_a_request_once_it_is_known(staff):
    def statements(token):
        works(staff, token)
        seen = []

        def note(*arguments):
            seen.append(arguments[2])

        event.listen(Engine, "before_cursor_execute", note)
        try:
            assert works(staff, token)
        finally:
            event.remove(Engine, "before_cursor_execute", note)
        return seen

    ordinary = staff.token("bob")
    assert statements(ordinary) == []
    assert "rbac_admin.boundaries" not in staff.app.extensions
    assert statements(staff.token("bob", actor="cat")) == []


def test_a_promotion_cannot_suspend_the_last_administrator_who_can_sign_in(staff):
    staff.apply(assignments=[{"to": "user:bob", "role": "helpdesk"}])
    with staff.app.app_context():
        passwords.set_password(staff.installation, "bob", PASSWORD, actor="cat")
    with pytest.raises(LockoutError), staff.change("ann") as change:
        change.allow("user:bob", "edit:order")


def test_in_a_host_a_token_has_a_boundary_and_a_page_to_confirm_it(make_host):
    host = make_host(WTF_CSRF_ENABLED=False).apply(
        permissions=["pay:bill"],
        users=[{"id": "7"}],
        rules=[
            {"to": "user:1", "allow": ["create:rbac", "update:rbac"]},
            {"to": "user:2", "allow": ["update:rbac", "escalate:rbac"]},
        ],
    )
    made = host.client("1").post("/rbac/tokens?user=7", data={"name": "job"})
    token, chief = re.search(TOKEN, made.text)[0], host.client("2")
    assert owner(host, token) == "7"
    with host.app.app_context(), host.rbac.change() as change:
        change.allow("user:7", "pay:bill")
    assert owner(host, token) is None
    choice = re.search(r"confirm:\w+", chief.get("/rbac/credentials?user=7").text)[0]
    chief.post("/rbac/credentials?user=7", data={"choice": choice})
    assert owner(host, token) == "7"


def test_a_page_lists_everyone_who_is_suspended(staff):
    ann, url = staff.client("ann"), "/credentials/suspended"
    for user in ("bob", "bob", "bot"):
        staff.token(user, actor="cat")
    assert "No credential is suspended" in ann.get(url).text
    promote(staff)
    assert re.findall(r'href="/credentials\?user=(\w+)"', ann.get(url).text) == ["bob"]
    assert staff.client("dan").get(url).status_code == 403
    confirm(ann, "bob")
    assert "No credential is suspended" in ann.get(url).text


def test_a_reset_is_confirmed_first(staff, serve, page):
    token = staff.token("bob", actor="cat")
    url = serve(staff.add_account("ann").app)
    sign_in_browser(page, url, "ann")
    page.goto(f"{url}/credentials?user=bob")
    page.get_by_role("link", name="Reset credentials").click()
    page.get_by_role("heading", name="Reset the credentials of Bob Ray?").wait_for()
    assert_accessible(page)
    assert works(staff, token)
    page.get_by_role("button", name="Reset credentials").click()
    page.get_by_text("Every credential of bob has ended").wait_for()
    assert not works(staff, token)
