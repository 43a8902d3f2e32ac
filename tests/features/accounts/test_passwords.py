"""Signing in with a password, and how a session ends."""

import logging
from concurrent.futures import ThreadPoolExecutor

import pytest
from argon2 import PasswordHasher
from msgspec.structs import replace
from sqlalchemy import func, select

from rbac_admin import InvalidChange
from rbac_admin.engine.records import User
from rbac_admin.features.accounts import passwords, tables, throttle
from tests.support.standalone import PASSWORD, post, sign_in, signed_in_as

NEW = {"password": "violet anchor tram", "again": "violet anchor tram"}


def scalar(staff, query):
    with staff.app.app_context(), staff.installation.database.reading() as connection:
        return connection.scalar(query)


def from_address(address):
    return {"environ_base": {"REMOTE_ADDR": address}}


def spy_on_checks(monkeypatch, then=lambda: None):
    checked, verify = [], PasswordHasher.verify

    def spy(hasher, hashed, password):
        checked.append(hashed)
        if len(checked) == 1:  # ``then`` may check a password itself.
            then()
        return verify(hasher, hashed, password)

    monkeypatch.setattr(PasswordHasher, "verify", spy)
    return checked


def test_names_ignore_case_and_ids_do_not(any_staff):
    any_staff.add_account("Émile")
    client = any_staff.client()
    assert sign_in(client, " éMILE ").status_code == 303
    assert signed_in_as(client) == "Émile"
    with pytest.raises(InvalidChange, match="differ by more than case"):
        any_staff.add_account("émile", superuser=True)
    with any_staff.app.app_context():
        assert "émile" not in [user["id"] for user in any_staff.rbac.export()["users"]]
    any_staff.add_account("Emile")
    assert signed_in_as(any_staff.client("Emile")) == "Emile"


def test_an_unknown_name_looks_and_costs_the_same(staff, monkeypatch, events, caplog):
    caplog.set_level(logging.DEBUG)
    staff.add_account("bob")
    checked = spy_on_checks(monkeypatch)
    for name in ("bob", "typed-my-s3cret-here", "bot"):
        reply = sign_in(staff.client(), name, "wrong-s3cret")
        assert reply.status_code == 422
        assert "The name or the password is wrong." in reply.text
        assert "wrong-s3cret" not in reply.text
    assert len(checked) == 3
    assert len({hashed.rsplit("$", 2)[0] for hashed in checked}) == 1
    assert ("sign_in_failed", "bob", "wrong password") in events(staff)
    assert "s3cret" not in f"{events(staff)} {caplog.text}"


def test_an_old_hash_is_renewed_at_sign_in(staff, monkeypatch):
    other = staff.client("bob")
    monkeypatch.setattr(passwords, "hasher", PasswordHasher(2, 16, 1))
    staff.client("bob")
    assert scalar(staff, select(tables.passwords.c.hash)).startswith("$argon2id$v=19$m=16,t=2")
    assert signed_in_as(other) == "bob"


def test_the_password_rule(staff):
    weak = ["short", "aaaaaaaaaaaa", "1234567890", "Password123!", "Roberta.Smith", "ab cde" * 200]
    for password in weak:
        with pytest.raises(InvalidChange, match="password"):
            staff.add_account("roberta.smith", password)
    staff.add_account("bob", "ｃａｆé 我的长密码 ")
    assert sign_in(staff.client(), "bob", "cafe\u0301 我的长密码 ").status_code == 303


def test_a_service_account_has_no_password(staff):
    with pytest.raises(InvalidChange, match="service account"):
        staff.add_account("bot")
    client = staff.client("bob")
    staff.add_account("bob", None, service=True)
    assert signed_in_as(client) is None
    assert "A service account cannot sign in" in sign_in(client, "bob").text


def test_next_stays_on_this_site(staff):
    staff.add_account("ann")
    away = ["//evil.example", "/\\evil.example", "https://evil.example", "/\t/evil.example"]
    for target in away:
        assert sign_in(staff.client(), "ann", query_string={"next": target}).location == "/"
    client = staff.client()
    door = client.get("/tokens?user=bob").location
    assert sign_in(client, "ann", url=door).location == "/tokens?user=bob"
    assert post(staff.client(), "/tokens/revoke").location == "/sign-in"


def test_signing_in_and_out_need_the_csrf_token(staff):
    client = staff.client("bob")
    form = {"username": "bob", "password": PASSWORD}
    assert staff.client().post("/sign-in", data=form).status_code == 400
    assert client.post("/sign-out").status_code == 400
    assert signed_in_as(client) == "bob"


def test_signing_out_ends_a_copy_of_the_cookie_but_no_other_session(staff, events):
    client, elsewhere, copy = staff.client("bob"), staff.client("bob"), staff.client()
    copy.set_cookie("rbac_session", client.get_cookie("rbac_session").value)
    assert signed_in_as(copy) == "bob"
    post(client, "/sign-out")
    assert [signed_in_as(c) for c in (client, copy, elsewhere)] == [None, None, "bob"]
    assert events(staff)[-1] == ("signed_out", "bob", "")


def test_a_session_runs_out(staff, advance):
    client = staff.client("bob")
    advance(12 * 3600 - 60)
    assert signed_in_as(client) == "bob"
    advance(61)
    assert signed_in_as(client) is None
    staff.client("ann")
    assert scalar(staff, select(func.count()).select_from(tables.sessions)) == 1


def test_sessions_end_with_the_user_and_do_not_come_back(any_staff):
    def set_state(**state):
        with any_staff.change() as change:
            change.edit(lambda draft: draft.put(replace(draft.get(User, "bob"), **state)))

    for field, value in (("enabled", False), ("departed", True)):
        client = any_staff.client("bob")
        set_state(**{field: value})
        assert "Your account is disabled." in sign_in(any_staff.client(), "bob").text
        set_state(**{field: not value})
        assert signed_in_as(client) is None

    client = any_staff.client("bob")
    with any_staff.change() as removal:
        removal.remove_user("bob")
    with any_staff.change() as change:
        change.undo(removal.revision)
    assert signed_in_as(client) is None
    assert sign_in(client, "bob").status_code == 422


def test_undoing_a_new_account_drops_its_password(staff):
    staff.add_account("eve")
    with staff.change() as change:
        change.undo(staff.rbac.snapshot().revision)
    staff.apply(users=[{"id": "eve"}])
    assert sign_in(staff.client(), "eve").status_code == 422


def test_a_password_replaced_during_its_check_does_not_sign_in(staff, monkeypatch):
    staff.add_account("bob")
    spy_on_checks(monkeypatch, lambda: staff.add_account("bob", NEW["password"]))
    assert sign_in(staff.client(), "bob").status_code == 422


def test_changing_ones_own_password(staff):
    client, elsewhere = staff.client("bob"), staff.client("bob")
    for form, message in (
        ({**NEW, "current": "a guess"}, "not your current password"),
        (NEW, "required"),
        ({**NEW, "again": "other", "current": PASSWORD}, "not the same"),
        ({"password": "short", "again": "short", "current": PASSWORD}, "needs at least 10"),
    ):
        reply = post(client, "/account", form)
        assert reply.status_code == 422
        assert message in reply.text
    assert post(client, "/account", {**NEW, "current": PASSWORD}).status_code == 303
    assert (signed_in_as(client), signed_in_as(elsewhere)) == ("bob", None)
    assert sign_in(elsewhere, "bob").status_code == 422
    assert sign_in(elsewhere, "bob", NEW["password"]).status_code == 303


def test_setting_anothers_password_is_guarded(staff, events):
    cat, bob = staff.client("cat"), staff.client("bob")
    assert post(bob, "/account/of-user?user=dan", NEW).status_code == 403
    for stronger in ("ann", "dan"):
        assert cat.get(f"/account/of-user?user={stronger}").status_code == 403
        reply = post(cat, f"/account/of-user?user={stronger}", NEW)
        assert reply.status_code == 403
        assert sign_in(staff.client(), stronger, NEW["password"]).status_code == 422
    assert "edit:order" in reply.text
    assert [event[:2] for event in events(staff)].count(("change_refused", "cat")) == 2
    assert post(cat, "/account/of-user?user=cat", NEW).location == "/account"
    assert signed_in_as(staff.client("cat")) == "cat"
    assert cat.get("/account/of-user?user=nobody").status_code == 404

    assert post(cat, "/account/of-user?user=bob", NEW).status_code == 303
    assert events(staff)[-1] == ("password_set", "cat", "bob")
    assert signed_in_as(bob) is None
    assert sign_in(bob, "bob", NEW["password"]).status_code == 303


def test_an_account_is_throttled_across_workers(staff, make_standalone, advance, events):
    workers = [staff.add_account("bob").add_account("ann"), make_standalone()]
    for name in ("bob", "nobody"):
        for n in range(5):
            client, spelling = workers[n % 2].client(), name.upper() if n % 2 else name
            assert sign_in(client, spelling, "no", **from_address(f"10.0.0.{n}")).status_code == 422
        blocked = sign_in(staff.client(), name)
        assert blocked.status_code == 429
        assert 0 < int(blocked.headers["Retry-After"]) <= 900
    assert ("sign_in_throttled", "bob") in [event[:2] for event in events(staff)]
    assert sign_in(staff.client(), "ann").status_code == 303
    advance(901)
    assert sign_in(staff.client(), "bob").status_code == 303
    assert scalar(staff, select(func.count()).select_from(tables.attempts)) == 0


def test_an_address_is_throttled_with_its_ipv6_network(make_staff):
    staff = make_staff(RBAC_ADDRESS_ATTEMPTS=3).add_account("bob")
    for n in range(3):
        sign_in(staff.client(), "bob", **from_address("2001:db8::1"))  # Success resets nothing.
        sign_in(staff.client(), f"guess{n}", "no", **from_address(f"2001:db8::{n}"))
    forged = {"headers": {"X-Forwarded-For": "10.1.1.1"}, **from_address("2001:db8::99")}
    assert sign_in(staff.client(), "bob", **forged).status_code == 429
    assert sign_in(staff.client(), "bob", **from_address("2001:db8:1::1")).status_code == 303
    staff.add_account("bob", None)
    assert sign_in(staff.client(), "bob", **forged).status_code == 303


def test_guessing_the_current_password_is_throttled(staff):
    client = staff.client("bob")
    for _ in range(5):
        post(client, "/account", {**NEW, "current": "a guess"})
    assert "Too many failed" in post(client, "/account", {**NEW, "current": PASSWORD}).text


def test_parallel_guesses_gain_nothing(any_staff, monkeypatch):
    any_staff.add_account("bob")
    checked = spy_on_checks(monkeypatch)

    def guess(_):
        return sign_in(any_staff.client(), "bob", "no").status_code

    with ThreadPoolExecutor(12) as pool:
        statuses = set(pool.map(guess, range(24)))
    statuses.update(map(guess, range(6)))
    assert statuses == {422, 429}
    assert len(checked) == 5


def test_the_table_of_attempts_is_bounded(staff, monkeypatch):
    monkeypatch.setattr(throttle, "MAX_ROWS", 4)
    for n in range(7):
        sign_in(staff.client(), f"guess{n}", "no")
    assert scalar(staff, select(func.count()).select_from(tables.attempts)) == 4
