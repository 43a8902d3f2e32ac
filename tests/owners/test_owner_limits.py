"""Ways round an ownership's limits that take several steps, or a second right."""

import pytest

from rbac_admin import ConflictError, EscalationError, InvalidChange, NotAllowed
from rbac_admin.features.accounts import tokens
from rbac_admin.installation import current
from tests.owners.test_owners import ADMIN, POLICY, do, hours
from tests.support.api import V1, caller, problem
from tests.support.edits import perform


@pytest.fixture
def rbac(any_rbac):
    with any_rbac.change() as change:
        change.apply(POLICY)
    return any_rbac


def superuser_for_now(rbac, user):
    do(rbac, None, lambda c: c.assign(f"user:{user}", "root", expires=hours(2)))


@pytest.mark.parametrize(
    "edit",
    [
        # What they take by these stays when these end.
        lambda c: c.add_eligible("user:bob", "reader", expires=hours(1)),
        lambda c: c.add_owner("user:bob", system="blog", expires=hours(1)),
        lambda c: c.assign("user:bob", "oncall", expires=hours(1)),
    ],
)
def test_a_temporary_superuser_gets_no_way_to_serve_themselves(rbac, edit):
    do(rbac, None, lambda c: (c.add_role("oncall"), c.add_eligible("role:oncall", "reader")))
    superuser_for_now(rbac, "bob")
    with pytest.raises(EscalationError, match="outlasts"):
        do(rbac, "bob", edit)
    assert do(rbac, "root", edit).revision


@pytest.mark.parametrize(
    "edit",
    [
        lambda c: c.update_role("reader", superuser=True),
        lambda c: c.allow("role:reader", "pay:bill"),
        lambda c: c.update_role("reader", inherits="payer"),
        lambda c: (c.rename_role("reader", "r"), c.allow("role:r", "pay:bill")),
        lambda c: c.add_owner("role:reader", role="payer"),
        lambda c: (c.update_role("payer", approvals=0), c.add_eligible("role:reader", "payer")),
        lambda c: c.allow("role:second", "pay:bill"),
        lambda c: c.update_role("second", max_duration=None),
    ],
)
def test_a_temporary_superuser_cannot_fill_a_role_that_they_may_take(rbac, edit):
    with rbac.change() as change:
        change.add_role("second", approvals=0, max_duration="1h")
        change.add_eligible("role:reader", "second")
    superuser_for_now(rbac, "sam")
    superuser_for_now(rbac, "bob")
    with pytest.raises(EscalationError, match="outlasts"):
        do(rbac, "sam", edit)
    assert do(rbac, "bob", edit).revision


def test_a_temporary_superuser_still_edits_what_gives_them_nothing(rbac):
    superuser_for_now(rbac, "sam")
    assert do(rbac, "sam", lambda c: c.allow("role:seller", "pay:bill")).revision
    assert do(rbac, "sam", lambda c: c.rename_role("reader", "looker")).revision
    assert do(rbac, "sam", lambda c: c.allow("role:looker", "pay:bill", expires=hours(1))).revision
    assert do(rbac, "sam", lambda c: c.add_owner("user:bob", system="blog")).revision


@pytest.mark.parametrize(
    "edit",
    [
        lambda c: c.add_permission("open:blog.door", route="POST /pay"),
        lambda c: c.update_permission("open:blog.feed", route="POST /pay"),
    ],
)
def test_a_route_in_an_owned_system_is_as_good_as_given(rbac, edit):
    """No rule covers the key yet, but the system's owner can add one unjudged."""
    superuser_for_now(rbac, "cy")
    for actor in ("dan", "cy"):
        with pytest.raises(EscalationError, match="route"):
            do(rbac, actor, edit)
    do(rbac, None, lambda c: c.remove_owner("user:cy", system="blog"))
    assert do(rbac, "dan", edit).revision


def test_a_temporary_superuser_cannot_rename_a_key_into_their_system(rbac):
    superuser_for_now(rbac, "cy")
    with pytest.raises(EscalationError, match="outlasts"):
        do(rbac, "cy", lambda c: c.rename_permission("run:build", "run:blog.build"))


@pytest.mark.parametrize(
    ("outage", "attempt", "warning"),
    [
        (
            ("remove_owner", ("role:app-admin",), {"role": "developer"}),
            ("assign", ("user:dan", "app-admin"), {}),
            "dan gains the ownership of role developer",
        ),
        (
            ("remove_owner", ("leaders:sales",), {"role": "seller", "among": "sales"}),
            ("update_user", ("bob",), {"leads": "sales"}),
            "Bob Roe (bob) gains the ownership of role seller",
        ),
        (
            ("update_role", ("reader",), {"approvals": 1}),
            ("add_eligible", ("user:dan", "reader"), {}),
            "dan gains the right to take role reader without approval",
        ),
        (
            ("update_role", ("reader",), {"approvals": 1}),
            ("add_eligible", ("signed-in", "reader"), {}),
            "anyone who signs in gains the right to take role reader without approval",
        ),
    ],
)
def test_an_undo_names_whoever_came_within_reach_meanwhile(rbac, outage, attempt, warning):
    first = do(rbac, "dan", lambda c: perform(c, [outage])).revision
    assert do(rbac, "root", lambda c: c.undo(first), dry_run=True).warnings == []
    do(rbac, "dan", lambda c: perform(c, [attempt]))
    assert do(rbac, "root", lambda c: c.undo(first)).warnings == [
        f"{warning}, which they did not have before change {first}."
    ]


def test_an_enabling_names_whoever_comes_to_own_by_it(rbac):
    off = do(rbac, None, lambda c: c.update_role("app-admin", enabled=False)).revision
    do(rbac, None, lambda c: c.assign("user:dan", "app-admin"))
    assert do(rbac, "root", lambda c: c.update_role("app-admin", enabled=True)).warnings == [
        f"dan gains the ownership of role developer, which they did not have before change {off}."
    ]


@pytest.mark.parametrize(
    ("added", "used"),
    [
        (lambda c: c.add_role("new", system="blog"), lambda c: c.assign("department:it", "new")),
        (lambda c: c.add_permission("new:blog.x"), lambda c: c.deny("user:ned", "new:blog.x")),
        (
            lambda c: c.add_permission("new:blog.x"),
            lambda c: c.add_separation("apart", permissions=["new:blog.x", "pay:bill"]),
        ),
    ],
)
def test_a_system_owners_failed_undo_does_not_say_who_is_in_the_way(rbac, added, used):
    revision = do(rbac, "cy", added).revision
    do(rbac, None, used)
    with pytest.raises(ConflictError, match=r"Something else still uses it\.$"):
        do(rbac, "cy", lambda c: c.undo(revision))
    with pytest.raises(ConflictError, match="It is used by"):
        do(rbac, "root", lambda c: c.undo(revision))


def test_a_system_owner_is_not_told_the_name_of_an_outside_role(rbac):
    with pytest.raises(InvalidChange, match="taken") as error:
        do(rbac, "cy", lambda c: c.add_role("PAYER", system="blog"))
    assert "payer" not in str(error.value)


def test_an_owner_can_suspend_a_credential_that_a_help_desk_set(rbac):
    token = tokens.create_token(current(), "ned", actor=None)
    limited = tokens.create_token(current(), "bob", actor="dan")
    for user in ("ned", "bob"):
        change = do(rbac, "ann", lambda c, user=user: c.assign(f"user:{user}", "payer"))
    assert change.warnings == [
        "This suspends the sign-in of bob until an administrator confirms it."
    ]
    assert [tokens.authenticate(current(), one) for one in (token, limited)] == ["ned", None]


def test_no_database_takes_a_lookalike_for_the_owner_or_the_domain(any_host):
    rbac = any_host.apply(POLICY).rbac
    with any_host.app.app_context():
        for twin in ("mia ", "MIA", "mía"):
            do(rbac, "mia", lambda c, u=twin: c.assign(f"user:{u}", "developer", domain="app:M"))
            assert rbac.assignable(twin, domain="app:M") == []
        assert not rbac.can("mia", "run:build", domain="app:M")
        for domain in ("app:m", "app:M "):
            assert rbac.assignable("mia", domain=domain) == []


def test_whoever_set_an_owners_credential_gets_nothing_by_it(host):
    """Dan owns payer as Pat does, so he may make her a token; and by hers, one for Kit."""
    rbac = host.apply(POLICY).rbac
    with host.app.app_context():
        with rbac.change() as change:
            change.assign("user:dan", "muted")
            for user in ("dan", "pat", "kit"):
                change.add_owner(f"user:{user}", role="payer")
                change.add_owner(f"user:{user}", role="muted")
            change.allow("user:pat", ADMIN)
        first = tokens.create_token(current(), "pat", actor="dan")
    with host.app.test_request_context():
        assert tokens.authenticate(current(), first) == "pat"
        second = tokens.create_token(current(), "kit", actor="pat")
    for token in (first, second):
        client = host.app.test_client()
        client.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {token}"
        for send, role in ((client.post, "payer"), (client.delete, "muted")):
            refused = send(f"{V1}/assignments", json={"to": "user:dan", "role": role})
            assert "set up your sign-in" in problem(refused, 403)
        given = client.post(f"{V1}/assignments", json={"to": "user:bob", "role": "payer"})
        assert given.status_code == 200
    own = caller(host, "pat").post(f"{V1}/assignments", json={"to": "user:dan", "role": "payer"})
    assert own.json["saved"]


@pytest.mark.parametrize("right", ["create:rbac", "delete:rbac"])
def test_a_right_that_shows_nothing_does_not_let_an_owner_probe(rbac, right):
    do(rbac, None, lambda c: c.allow("user:mia", right))
    for user in ("user:ned", "user:bob"):
        with pytest.raises(NotAllowed, match="only in app:M"):
            do(rbac, "mia", lambda c, user=user: c.unassign(user, "developer", domain="app:N"))
    with pytest.raises(InvalidChange):
        do(rbac, "mia", lambda c: c.add_role("payer") if "create" in right else c.remove_role("x"))
