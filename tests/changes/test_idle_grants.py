"""A grant that can have no effect is saved, with a warning."""

import pytest


def warnings_of(office, operation, *arguments, **limits):
    with office.change() as change:
        getattr(change, operation)(*arguments, **limits)
    assert change.revision
    return " ".join(change.warnings)


@pytest.mark.parametrize(
    ("call", "limits", "words"),
    [
        (("deny", "user:bob", "*:ordr"), {}, "*:ordr matches no permission"),
        (("deny", "user:ann", "read:order"), {}, "a superuser role beats every rule"),
        (("deny", "role:root", "read:order"), {}, "a superuser role beats every rule"),
        (("deny", "user:bob", "read:order"), {"objects": "order: 18"}, "a space around its id"),
        (("allow", "user:bob", "post:comment"), {"objects": "order:1"}, "no permission on order"),
        (("assign", "user:bob", "auditor"), {"objects": "embargoed"}, "no permission on order"),
    ],
)
def test_it_is_pointed_out(office, call, limits, words):
    assert words in warnings_of(office, *call, **limits)


def test_one_that_works_is_not(office):
    assert warnings_of(office, "deny", "user:bob", "*:order", objects="order:18") == ""
    # It has the key through a role that it inherits, and that role's group.
    assert warnings_of(office, "assign", "user:bob", "senior", objects="embargoed") == ""
    warnings_of(office, "assign", "user:bob", "root", domain="app:M")
    assert warnings_of(office, "deny", "user:bob", "post:comment") == ""


def test_a_page_shows_the_warning(office):
    form = office.open("/rules/new", holder="user:bob")
    assert "matches no permission" in form.press("Add rule", pattern="*:ordr", effect="deny")
