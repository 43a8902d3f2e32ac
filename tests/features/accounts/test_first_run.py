"""The one-time link."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from rbac_admin.features.accounts import first_run, passwords
from tests.support.standalone import PASSWORD, post, sign_in, signed_in_as

pytestmark = pytest.mark.unmigrated

FORM = {"username": "admin", "password": PASSWORD, "again": PASSWORD, "example": "none"}


def link_of(staff):
    with staff.app.app_context():
        return first_run.link(staff.installation, "")


@pytest.mark.parametrize("example", ["none", "devops", "company", "community"])
def test_the_link_works_once_in_any_worker(make_standalone, example):
    first, second = make_standalone(), make_standalone()
    link, client = link_of(first), second.client()
    assert post(client, link, {**FORM, "example": example}).location == "/"
    assert signed_in_as(client) == "admin"
    with first.app.app_context():
        assert first.rbac.explain("admin", "update:rbac").reason == "superuser"
        assert (len(first.rbac.export()["roles"]) > 1) == (example != "none")
    with first.change() as change:
        change.remove_role("superuser")
        change.remove_user("admin")
    assert post(first.client(), link, {**FORM, "username": "eve"}).status_code == 404


def test_a_wrong_link_or_a_bad_form_changes_nothing(standalone):
    link, client = link_of(standalone), standalone.client()
    for wrong in ("/first-run", "/first-run?token=", "/first-run?token=é", link[:-1]):
        assert post(client, wrong, FORM).status_code == 404
    weak = {"password": "short", "again": "short"}
    for bad in (weak, {"example": "../x"}, {"username": "x" * 300}, {"name": "a\x07"}):
        assert post(client, link, {**FORM, **bad}).status_code == 422
    assert link_of(standalone) == link


def test_the_link_dies_once_there_is_an_administrator(standalone):
    link = link_of(standalone)
    standalone.apply("devops")
    assert post(standalone.client(), link, FORM).status_code == 404


def test_the_link_goes_to_the_log_and_never_to_a_visitor(standalone, caplog):
    pages = [standalone.client().get("/sign-in", base_url="http://evil.example") for _ in range(2)]
    assert "rbac-admin first-run" in pages[0].text
    assert link_of(standalone)[-40:] not in pages[0].text
    assert caplog.text.count(link_of(standalone)) == 1
    assert "evil.example" not in caplog.text


def test_of_those_who_use_it_at_once_one_wins(any_standalone, monkeypatch):
    link, names = link_of(any_standalone), ["ann", "bob", "cat", "dan"]
    together, hash_new = Barrier(len(names)), passwords.hash_new

    def hash_together(*arguments):
        together.wait(30)
        return hash_new(*arguments)

    def use(name):
        return post(any_standalone.client(), link, {**FORM, "username": name}).status_code

    monkeypatch.setattr(passwords, "hash_new", hash_together)
    with ThreadPoolExecutor(len(names)) as pool:
        statuses = list(pool.map(use, names))
    assert sorted(statuses) == [303, 409, 409, 409]
    winner = names[statuses.index(303)]
    with any_standalone.app.app_context():
        assert any_standalone.rbac.who_can("update:rbac") == [winner]
    assert [n for n in names if sign_in(any_standalone.client(), n).status_code == 303] == [winner]
