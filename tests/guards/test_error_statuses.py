"""Pages and the API answer an error alike, and keep a ``SetupError``'s text for the log."""

import pytest
from flask import request

from rbac_admin.support import errors
from tests.support.dingtalk import FakeDingTalk, callback
from tests.support.directory import Site

PAGE, API = "/rbac/roles", "/rbac/api/v1/policy"


class Stale(errors.ConflictError):
    pass


@pytest.mark.parametrize(
    ("kind", "status", "reason"),
    [
        (errors.RBACError, 400, None),
        (errors.InvalidChange, 400, None),
        (errors.InvalidCheck, 400, None),
        (errors.NotAllowed, 403, "not_allowed"),
        (errors.EscalationError, 403, "escalation"),
        (errors.SeparationError, 409, "separation"),
        (errors.ConflictError, 409, "conflict"),
        (Stale, 409, "conflict"),
        (errors.LockoutError, 409, "lockout"),
        (errors.TooLarge, 413, None),
        (errors.Unavailable, 503, None),
        (errors.SetupError, 503, None),
    ],
)
def test_a_page_and_the_api_agree(host, kind, status, reason):
    @host.app.before_request
    def fail():
        if request.endpoint != "rbac.static":
            raise kind("The very cause")

    page, api = host.client().get(PAGE), host.client().get(API)
    assert (page.status_code, api.status_code) == (status, status)
    assert api.json.get("reason") == reason
    for reply in page, api:
        assert ("The very cause" in reply.text) == (kind is not errors.SetupError)


@pytest.mark.parametrize("path", [PAGE, API, "/rbac/no-such-page"])
def test_a_fault_in_the_set_up_is_told_only_to_the_log(make_host, caplog, path):
    reply = make_host(RBAC_AUTO_SETUP=False).client("ann").get(path)
    assert "RBAC_AUTO_SETUP" not in f"{reply.headers}{reply.text}"
    if path in (PAGE, API):
        assert reply.status_code == 503
        assert "Access control is not set up" in reply.text
        assert "RBAC_AUTO_SETUP" in caplog.text
    else:
        assert reply.status_code == 404


@pytest.mark.slow
def test_nor_is_it_told_to_the_caller_of_a_webhook(make_host, caplog):
    fake = FakeDingTalk()
    try:
        host = make_host(RBAC_AUTO_SETUP=False, **fake.settings())
        event = callback({"EventType": "user_leave_org", "UserId": ["ann"]})
        reply = host.client().post("/rbac/hooks/dingtalk", **event)
        Site(host.app).close()
    finally:
        fake.close()
    assert reply.status_code == 503
    assert "RBAC_AUTO_SETUP" not in reply.text
    assert "RBAC_AUTO_SETUP" in caplog.text
