"""API tokens, standalone and in a host."""

import re
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta

import pytest

from rbac_admin import EscalationError, InvalidChange
from rbac_admin.features.accounts import tokens
from rbac_admin.installation import current
from rbac_admin.support import clock
from tests.support.hosts import recorded_queries
from tests.support.screens import Screen
from tests.support.standalone import post

TOKEN = r"rbac_[0-9a-f]{12}_[0-9a-f]{48}"


def owner(staff, token):
    with staff.app.test_request_context():
        return tokens.authenticate(current(), token)


def listed(staff, user=None):
    with staff.app.app_context():
        return tokens.list_tokens(current(), user)


def test_a_token_follows_its_user_in_every_worker(
    any_staff, database_url, make_standalone, advance
):
    other = make_standalone(database_url, RBAC_MAX_STALENESS=0)
    lasting, brief, revoked = (
        any_staff.token("bot", expires=expires)
        for expires in (None, clock.now() + timedelta(hours=1), None)
    )
    assert {owner(other, token) for token in (lasting, brief, revoked)} == {"bot"}
    for forged in ("", "é", lasting[:-1], lasting[:18] + "0" * 48, "' OR 1=1 --"):
        assert owner(other, forged) is None
    with any_staff.app.app_context():
        tokens.revoke_token(current(), revoked)
    advance(3601)
    assert [owner(other, token) for token in (lasting, brief, revoked)] == ["bot", None, None]
    for enabled in (False, True):
        with any_staff.change() as change:
            change.update_user("bot", enabled=enabled)
        assert owner(other, lasting) == ("bot" if enabled else None)
    with any_staff.change() as change:
        change.remove_user("bot")
    any_staff.apply(users=[{"id": "bot", "enabled": True}])
    assert owner(other, lasting) is None


def test_last_use_is_written_once_a_minute(staff, advance):
    token = staff.token("bot")
    assert listed(staff)[0].last_used is None
    owner(staff, token)
    first = listed(staff)[0].last_used
    with recorded_queries() as statements:
        owner(staff, token)
    assert not [sql for sql in statements if not sql.startswith("SELECT")]
    advance(61)
    owner(staff, token)
    assert listed(staff)[0].last_used > first


def test_a_check_does_not_wait_for_another_writer(staff, tmp_path):
    token = staff.token("bot")
    with closing(sqlite3.connect(tmp_path / "data" / "rbac.db")) as writer:
        writer.execute("BEGIN IMMEDIATE")
        with recorded_queries() as statements:
            assert owner(staff, token) == "bot"
    assert statements[-3::2] == ["PRAGMA busy_timeout = 0", "PRAGMA busy_timeout = 60000"]


def test_bad_requests_for_a_token(staff):
    for user, options, message in (
        ("nobody", {}, "no user"),
        ("bot", {"name": "x" * 256}, "longer"),
        ("bot", {"expires": datetime.fromisoformat("2999-01-01")}, "zone"),
    ):
        with pytest.raises(InvalidChange, match=message):
            staff.token(user, **options)


def test_the_page_shows_a_token_once_and_stores_it_nowhere(staff, tmp_path, events):
    bob = staff.client("bob")
    reply = post(bob, "/tokens", {"name": "<CI>", "expires": "1d"})
    (token,) = re.findall(TOKEN, reply.text)
    assert reply.headers["Cache-Control"] == "no-store"
    assert owner(staff, token) == "bob"
    page = bob.get("/tokens").text
    assert "&lt;CI&gt;" in page
    assert token not in page
    assert not [f for f in (tmp_path / "data").iterdir() if token[-48:].encode() in f.read_bytes()]
    post(bob, "/tokens/revoke", {"id": listed(staff)[0].id})
    assert owner(staff, token) is None
    assert [kind for kind, *_ in events(staff)[-2:]] == ["token_created", "token_revoked"]
    assert "There is no token" in post(bob, "/tokens/revoke", follow_redirects=True).text


def test_one_user_cannot_fill_the_table(staff, monkeypatch):
    monkeypatch.setattr(tokens, "MAX_PER_USER", 2)
    bob = staff.client("bob")
    assert [post(bob, "/tokens", {"name": "n"}).status_code for _ in range(3)] == [200, 200, 422]


def test_anothers_tokens_are_guarded(staff):
    cat, bob = staff.client("cat"), staff.client("bob")
    staff.token("dan")
    staff.token("bot")
    for client, user in ((bob, "bot"), (cat, "dan")):
        (existing,) = listed(staff, user)
        assert post(client, f"/tokens?user={user}", {"name": "mine"}).status_code == 403
        assert post(client, "/tokens/revoke", {"id": existing.id}).status_code == 403
        assert listed(staff, user) == [existing]
    assert bob.get("/tokens?user=bot").status_code == bob.get("/tokens/all").status_code == 403
    page = cat.get("/tokens?user=dan").text
    assert "edit:order" in page
    assert not re.search("Revoke|Create token", page)
    made = post(cat, "/tokens?user=bob", {"name": "for Bob"})
    assert owner(staff, re.search(TOKEN, made.text)[0]) == "bob"
    assert cat.get("/tokens?user=nobody").status_code == 404


def test_searching_everyones_tokens(any_staff):
    any_staff.token("bob", name="Nightly 100%")
    any_staff.token("bot", name="Billing")
    ann = any_staff.client("ann")
    for search in ("NIGHTLY", "%", "bob"):
        page = ann.get("/tokens/all", query_string={"q": search}).text
        assert ("Nightly 100%" in page, "Billing" in page) == (True, False)


def test_adding_a_service_account_is_guarded(staff):
    form = {"id": "billing", "checks": "y"}
    refused = post(staff.client("cat"), "/tokens/all", form)
    assert refused.status_code == 422
    assert "This would give check:rbac" in refused.text
    ann = staff.client("ann")
    preview = Screen(ann, post(ann, "/tokens/all", form))
    assert preview.confirm().redirected_to == "/tokens?user=billing"
    with staff.app.app_context():
        assert staff.rbac.can("billing", "check:rbac")
        assert current().snapshot().reader.holdings("billing").user.service


@pytest.mark.parametrize("url", [None, "sqlite://"])
def test_tokens_in_a_host(make_host, url):
    host = make_host(url, WTF_CSRF_ENABLED=False)
    host.apply(rules=[{"to": "user:1", "allow": "update:rbac"}])
    made = host.client("7").post("/rbac/tokens", data={"name": "mine"})
    token = re.search(TOKEN, made.text)[0]
    assert owner(host, token) == "7"
    assert host.client("1").post("/rbac/tokens?user=8", data={"name": "n"}).status_code == 404
    assert host.client("1").get("/rbac/account").status_code == 404
    with host.app.app_context(), host.rbac.change() as change:
        change.remove_user("7")
    assert listed(host) == []


@pytest.mark.parametrize("hidden_by", ["switch", "deny"])
def test_what_the_actor_has_lost_does_not_vouch_for_a_dormant_user(host, hidden_by):
    both = ("user:help", "user:dormant")
    host.apply(
        permissions=["pay:bill"],
        roles=[{"name": "payer"}],
        assignments=[{"to": to, "role": "payer", "active": hidden_by == "deny"} for to in both],
        rules=[
            {"to": "role:payer", "allow": "pay:bill"},
            {"to": "user:help", "allow": "update:rbac"},
            *({"to": to, "deny": "pay:bill"} for to in both if hidden_by == "deny"),
        ],
    )
    with host.app.app_context(), pytest.raises(EscalationError, match="pay:bill"):
        tokens.create_token(current(), "dormant", actor="help")


def test_a_check_takes_no_write_lock_on_a_host_that_autocommits(make_host, tmp_path):
    host = make_host(SQLALCHEMY_ENGINE_OPTIONS={"isolation_level": "AUTOCOMMIT"})
    with host.app.app_context(), closing(sqlite3.connect(tmp_path / "host.db")) as writer:
        token = tokens.create_token(current(), "ann")
        writer.execute("BEGIN IMMEDIATE")
        with recorded_queries() as statements:
            assert tokens.authenticate(current(), token) == "ann"
        assert "BEGIN IMMEDIATE" not in statements
        writer.rollback()
        tokens.authenticate(current(), token)
        assert tokens.list_tokens(current())[0].last_used


def test_a_typed_name_or_email_opens_that_users_tokens(staff):
    ann = staff.client("ann")
    for typed in ("Bob Ray", "bob@example.com", "BOB"):
        assert ann.get("/tokens", query_string={"user": typed}).location == "/tokens?user=bob"
    assert post(ann, "/tokens?user=BOB", {"name": "job", "expires": "never"}).status_code == 404
    staff.apply(users=[{"id": "bob2", "name": "Bob Ray"}])
    assert "Pick one" in ann.get("/tokens?user=Bob+Ray", follow_redirects=True).text
    assert ann.get("/tokens?user=Nobody").status_code == 404
    assert staff.client("dan").get("/tokens?user=Bob+Ray").status_code == 403
