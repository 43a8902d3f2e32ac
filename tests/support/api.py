"""Calling the API of a host as other programs do."""

from rbac_admin.features.accounts.tokens import create_token
from rbac_admin.installation import current

V1 = "/rbac/api/v1"


def add_callers(host):
    """root is a superuser, service may only check, and reader may also read."""
    return host.apply(
        roles=[{"name": "api-root", "superuser": True}],
        assignments=[{"to": "user:root", "role": "api-root"}],
        rules=[
            {"to": "user:service", "allow": "check:rbac"},
            {"to": "user:reader", "allow": ["check:rbac", "read:rbac"]},
        ],
    )


def token_of(host, user, **options):
    with host.app.app_context():
        return create_token(current(), user, **options)


def caller(host, user):
    """A client that sends a new token of the user with each request."""
    client = host.app.test_client()
    client.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {token_of(host, user)}"
    return client


def problem(response, status):
    """The problem's detail, once its form is known to be right."""
    assert (response.status_code, response.mimetype) == (status, "application/problem+json"), (
        response.text
    )
    assert response.json["status"] == status
    return response.json["detail"]
