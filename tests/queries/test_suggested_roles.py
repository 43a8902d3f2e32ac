"""A denial's message and the check page's buttons suggest the same roles."""

from tests.support.screens import look


def test_no_administrator_role_is_suggested_for_an_ordinary_key(host):
    host.apply(
        permissions=["read:order", "delete:order"],
        roles=[{"name": "root", "superuser": True}, {"name": "helpdesk"}, {"name": "viewer"}],
        rules=[
            {"to": "role:root", "allow": "read:order"},
            {"to": "role:helpdesk", "allow": ["*:order", "update:rbac"]},
            {"to": "role:viewer", "allow": "read:order"},
        ],
        assignments=[{"to": "user:ann", "role": "root"}],
    )
    with host.app.app_context():
        assert host.rbac.explain("bob", "read:order").message.endswith("would give it: viewer.")
        assert "Only administrator roles" in host.rbac.explain("bob", "delete:order").message
        assert host.rbac.explain("bob", "update:rbac").message.endswith("give it: helpdesk.")
    page = look(host.client("ann"), "/rbac/check", user="bob", permission="read:order")
    assert any("viewer" in control for control in page.controls)
    assert "helpdesk" not in page
