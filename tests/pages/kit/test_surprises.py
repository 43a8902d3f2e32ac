"""Which saves are shown first, and what the preview says of them."""

from datetime import UTC, datetime

import pytest

from tests.support.office import EARLIER, LATER

MUTE = {"to": "user:bob", "deny": "post:comment"}


def give(office, role, to="user:bob", **fields):
    return office.open("/assignments/new", holder=to).press("Give role", role=role, **fields)


def edit_override(office, pattern, **fields):
    form = office.open("/rules/edit", holder="user:bob", pattern=pattern)
    return form.press("Save rule", **fields)


def test_an_hours_deny_over_a_lasting_one_says_that_the_ban_ends(office):
    before = office.apply(rules=[MUTE]).state.revision
    preview = office.open("/users/show", id="bob").row("post:comment").press("deny 1h")
    assert "This replaces the rule that denies post:comment to user Bob Ray." in preview
    assert "From then on, Bob Ray is allowed post:comment." in preview
    assert "Nobody gains or loses" not in preview
    assert office.state.revision == before
    preview.confirm()
    assert office.holdings("bob").rules[0].expires.second == 0


def test_an_hours_deny_over_a_lasting_allow_says_that_access_never_returns(office):
    office.apply(rules=[{"to": "user:bob", "allow": "delete:order"}])
    preview = edit_override(office, "delete:order", effect="deny", expires="1h")
    assert "does not come back. From then on, Bob Ray is denied delete:order." in preview


@pytest.mark.parametrize("edit", [{"objects": ""}, {"pattern": "*:order"}, {"expires": "never"}])
def test_widening_a_grant_is_previewed(office, edit):
    limited = {"to": "user:bob", "allow": "delete:order", "objects": "order:7", "expires": LATER}
    form = office.apply(rules=[limited]).open(
        "/rules/edit", holder="user:bob", pattern="delete:order", objects="order:7"
    )
    assert "This replaces the rule that allows delete:order" in form.press("Save rule", **edit)


def test_a_lapsed_rule_needs_a_new_time_and_then_no_preview(office):
    office.apply(rules=[{**MUTE, "expires": EARLIER}])
    assert "That time has passed" in edit_override(office, "post:comment", effect="allow")
    assert edit_override(office, "post:comment", expires="1d").redirected_to
    assert office.holdings("bob").rules[0].expires > datetime.now(UTC)


def test_a_short_role_over_a_paused_lasting_one_is_previewed(office):
    office.apply(assignments=[{"to": "user:bob", "role": "clerk", "active": False}])
    assert "the old one does not come back" in give(office, "clerk", expires="1h")


def test_administrative_power_is_previewed_and_an_ordinary_role_is_not(office):
    office.apply(users=[{"id": "off", "enabled": False}])
    assert "Becomes a superuser" in give(office, "root")
    assert "Gains administrative power" in give(office, "helpdesk")
    assert "Nothing is saved until you confirm" in give(office, "root", to="user:off")
    assert give(office, "clerk").redirected_to


def test_another_domain_resource_is_previewed(shop):
    form = shop.open("/systems/edit", name="ci")
    preview = form.press("Save changes", domain="apps")
    assert "Checks in ci stop naming the resource app." in preview
    assert "Nobody gains or loses" not in preview
    assert shop.state.policy.systems["ci"].domain == "app"
    assert form.press("Save changes", description="Builds").redirected_to


def test_a_space_after_the_colon_of_a_limit_is_dropped(office):
    form = office.open("/rules/new", holder="user:seller")
    form.press("Add rule", pattern="delete:order", effect="deny", objects="order: 18")
    assert not office.can("seller", "delete:order", obj=18)
