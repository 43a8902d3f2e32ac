"""Renaming a permission, and noticing that the code has."""

import pytest

from rbac_admin import EscalationError, InvalidChange, require
from tests.support.office import Office


def rename(office, old, new, by=None):
    with office.change(by) as change:
        change.rename_permission(old, new)
    return change


def test_rules_follow_with_their_limits_and_it_can_be_undone(shop):
    before = shop.state.policy
    revision = rename(shop, "delete:order", "drop:order", "ann").revision
    assert [shop.can("bob", "drop:order", obj=id) for id in (6, 7)] == [True, False]
    assert "delete:order" not in shop.state.policy.permissions
    with shop.change() as change:
        change.undo(revision)
    assert shop.state.policy.rules == before.rules


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("read:order", "edit:order", "already exists"),
        ("read:order", "escalate:rbac", "built in"),
        ("read:rbac", "see:rbac", "built in"),
        ("read:order", "read:*", "not a permission key"),
        ("read:ordr", "see:order", "Did you mean"),
        ("delete:order", "delete:sale", "would stop counting"),
    ],
)
def test_what_would_lose_or_mix_rules_is_refused(shop, old, new, message):
    with pytest.raises(InvalidChange, match=message):
        rename(shop, old, new)


def test_wildcards_are_no_way_round_the_guard(shop):
    with shop.change() as change:
        change.allow("user:cat", ["*:mine", "read:order"])
    for old, new in [
        ("edit:order", "edit:mine"),  # Under the actor's own wildcard.
        ("read:order", "read:blog.order"),  # Under someone else's.
    ]:
        with pytest.raises(EscalationError):
            rename(shop, old, new, "cat")
    with shop.change() as change:
        change.deny("user:cat", "read:*")
        change.allow("user:cat", "read:rbac")
    with pytest.raises(EscalationError):  # Out of a wildcard deny.
        rename(shop, "read:order", "see:mine", "cat")


def test_an_actor_who_holds_both_keys_may_rename(shop):
    with shop.change() as change:
        change.allow("user:cat", "*:order")
    rename(shop, "read:order", "see:order", "cat")
    assert shop.can("eve", "see:order")


def test_a_key_that_only_can_uses_now_is_taken_off_the_list(make_host, database_url):
    policy = {
        "version": 1,
        "roles": [{"name": "root", "superuser": True}],
        "assignments": [{"to": "user:ann", "role": "root"}],
        "rules": [{"to": "user:bob", "allow": "read:report"}],
    }
    first = make_host(database_url)
    first.app.add_url_rule("/report", "report", require("read:report")(lambda: "the report"))
    Office(first, policy)
    office = Office(make_host(database_url), {"version": 1})
    assert "read:report is off the list" in office.open("/").submit("/attention/keep")
    later = make_host(database_url)
    later.app.add_url_rule("/other", "other", require("read:other")(lambda: "another"))
    assert "routes no longer name" not in Office(later, {"version": 1}).open("/")
    with later.app.app_context():
        assert later.rbac.can("bob", "read:report")


def test_a_key_renamed_in_code_is_noticed_and_mended_in_the_pages(make_host, database_url):
    def deploy(key):
        host = make_host(database_url)
        host.app.add_url_rule("/report", "report", require(key)(lambda: "the report"))
        return host

    policy = {
        "version": 1,
        "roles": [{"name": "root", "superuser": True}],
        "permissions": ["never:routed"],
        "assignments": [{"to": "user:ann", "role": "root"}],
        "rules": [
            {"to": "signed-in", "allow": "*:report"},
            {"to": "user:bob", "deny": "read:report"},
        ],
    }
    heading = "Keys that routes no longer name"
    assert heading not in Office(deploy("read:report"), policy).open("/")
    office = Office(deploy("view:report"), {"version": 1})
    assert office.client("bob").get("/report").status_code == 200
    assert f"{heading} 1" in office.open("/")
    settings = office.open("/attention", about="dropped").follow("read:report").follow("Settings")
    assert "not a permission key" in settings.submit("/rename", new_key="view report")
    settings.submit("/rename", new_key="view:report").confirm()
    assert office.client("bob").get("/report").status_code == 403
    assert heading not in office.open("/")
