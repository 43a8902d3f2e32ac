"""A host with "log in as": both people are named, and some things must be done in person."""

import pytest
from flask import session

from rbac_admin import RBAC, NotAllowed, SetupError
from rbac_admin.installation import current
from rbac_admin.store import jobs
from tests.support.access_requests import POLICY, ask
from tests.support.screens import look


def acting_host(make_host, url=None):
    host = make_host(
        url, real_user=lambda: session.get("real"), RBAC_RECORD_DENIALS=True, WTF_CSRF_ENABLED=False
    )
    return host.apply(POLICY)


def acting(host, user, real="sam"):
    client = host.client(user)
    with client.session_transaction() as stored:
        stored["real"] = real
    return client


def test_the_log_the_events_and_the_denials_name_both(make_host, database_url):
    host = acting_host(make_host, database_url)
    grant = {"to": "user:bob", "role": "buyer"}
    assert acting(host, "ann").post("/rbac/api/v1/assignments", json=grant).status_code < 300
    assert (
        acting(host, "help")
        .post("/rbac/api/v1/assignments", json={**grant, "role": "root"})
        .status_code
        == 403
    )
    assert acting(host, "bob").get("/rbac/roles").status_code == 403
    admin = host.client("ann")
    for path in (
        "audit",
        "audit?target=role:buyer",
        "audit?target=user:sam",
        "audit?kind=assignment",
    ):
        assert "sam did this, acting as ann" in look(admin, f"/rbac/{path}").text
    assert "sam did this" in admin.get("/rbac/api/v1/audit").text
    assert "help Really sam" in look(admin, "/rbac/audit/events", kind="change_refused").text
    assert "Bob Ray Really sam" in look(admin, "/rbac/audit/denials").text
    with host.app.app_context():
        assert host.rbac.verify_audit()


def test_a_job_that_they_start_names_both(make_host):
    host = acting_host(make_host)

    def work(_progress):
        with current().change("ann") as change:
            change.add_role("imported")

    with host.app.test_request_context():
        session["real"] = "sam"
        jobs.start(current().database, "import", work, wait=60)
    assert "sam did this, acting as ann" in look(host.client("ann"), "/rbac/audit").text


@pytest.mark.parametrize("real", ["sam", None, "olga"])
def test_nothing_is_decided_or_reviewed_and_no_credential_is_set(make_host, real):
    host = acting_host(make_host)
    host.apply(assignments=[{"to": "user:eve", "role": "releaser"}])
    with host.app.app_context():
        request, review = ask(host.rbac.requests), host.rbac.reviews.start("Q1", roles=["releaser"])
        [item] = host.rbac.reviews.items(review.id)
    client, is_acting = acting(host, "olga", real), real == "sam"
    reply = client.post(f"/rbac/api/v1/requests/{request.id}/approve", json={})
    assert reply.status_code == (403 if is_acting else 200)
    made = look(client, "/rbac/tokens").submit("Create token", name="mine").text
    assert ("While you act as someone else" in made, "rbac_" in made) == (is_acting, not is_acting)
    if is_acting:
        with host.app.test_request_context():
            session["real"] = real
            for step in (
                lambda: host.rbac.requests.reject(request.id, "olga", "No"),
                lambda: host.rbac.reviews.decide(item.id, "olga", "keep"),
                lambda: host.rbac.reviews.close(review.id, "ann"),
            ):
                with pytest.raises(NotAllowed, match="While you act as someone else"):
                    step()


def test_the_callback_must_be_a_function():
    with pytest.raises(SetupError, match="real_user"):
        RBAC(real_user="sam")
