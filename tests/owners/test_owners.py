"""What an owner may do and see, and what a limited administrator may do about owners."""

import re
from datetime import timedelta
from functools import partial

import pytest
import yaml

from rbac_admin import (
    ConflictError,
    EscalationError,
    InvalidChange,
    InvalidCheck,
    LockoutError,
    NotAllowed,
)
from rbac_admin.changes.safeguards.escalation import guard_credentials
from rbac_admin.engine.records import Assignment
from rbac_admin.features.accounts import tokens
from rbac_admin.features.requests.guard import assign_by_request
from rbac_admin.features.requests.trial import could_assign
from rbac_admin.installation import current
from rbac_admin.support import clock
from tests.support.api import V1, caller, problem
from tests.support.hosts import ROOT

ADMIN = [f"{action}:rbac" for action in ("read", "create", "update", "delete")]
POLICY = {
    "version": 1,
    "systems": [{"name": "blog"}],
    "permissions": [
        *("pay:bill", "run:build", "read:secret", "edit:blog.entry"),
        {"key": "open:blog.feed", "route": "GET /feed"},
    ],
    "groups": [{"name": "bundle"}],
    "roles": [
        *({"name": name} for name in ("payer", "seller", "app-admin", "developer", "muted")),
        {"name": "root", "superuser": True},
        {"name": "releaser", "max_duration": "8h"},
        {"name": "vault", "approvals": 2},
        {"name": "reader", "approvals": 0, "max_duration": "1h"},
        {"name": "writer", "system": "blog"},
        {"name": "publisher", "system": "blog", "approvals": 2},
        {"name": "leaky", "system": "blog", "inherits": "payer"},
        {"name": "boss", "system": "blog"},
    ],
    "departments": [
        {"id": "sales", "name": "Sales"},
        {"id": "north", "parent": "sales"},
        {"id": "it"},
    ],
    "users": [
        {"id": "lee", "leads": "sales"},
        {"id": "sam", "departments": "north"},
        {"id": "bob", "name": "Bob Roe", "departments": "it"},
    ],
    "scopes": [{"name": "apps", "match": {"resource": "app", "in": ["M"]}}],
    "assignments": [
        {"to": "user:root", "role": "root"},
        {"to": "user:mia", "role": "app-admin", "domain": "app:M"},
        {"to": "user:ned", "role": "developer", "domain": "app:N"},
        {"to": "user:ann", "role": "muted"},
    ],
    "rules": [
        {"to": "role:payer", "allow": "pay:bill"},
        {"to": "role:developer", "allow": "run:build"},
        {"to": "role:muted", "deny": "read:secret"},
        {"to": "user:dan", "allow": ADMIN},
    ],
    "owners": [
        *({"to": "user:ann", "role": role} for role in ("payer", "releaser", "vault", "muted")),
        {"to": "role:app-admin", "role": "developer"},
        {"to": "leaders:sales", "role": "seller", "among": "sales"},
        {"to": "user:cy", "system": "blog"},
        {"to": "role:boss", "role": "payer"},
        {"to": "user:sue", "role": "seller", "domain": "apps"},
    ],
    "eligible": [{"to": "department:north", "role": "reader"}],
}


@pytest.fixture
def rbac(rbac):
    with rbac.change() as change:
        change.apply(POLICY)
    return rbac


def hours(count):
    return clock.now() + timedelta(hours=count)


def do(rbac, actor, edit, **options):
    with rbac.change(actor, **options) as change:
        edit(change)
    return change


def test_an_owner_gives_and_takes_a_role_that_they_do_not_hold(rbac):
    assert rbac.assignable("mia", domain="app:M") == ["developer"]
    assert rbac.assignable("mia") == rbac.assignable("mia", domain="app:N") == []
    assert rbac.assignable("cy") == ["boss", "leaky", "publisher", "writer"]
    assert rbac.assignable("root") == rbac.assignable(None) == []
    with pytest.raises(InvalidCheck, match="resource:id"):
        rbac.assignable("mia", domain="M")
    given = do(rbac, "mia", lambda c: c.assign("user:new", "developer", domain="app:M"))
    assert rbac.can("new", "run:build", domain="app:M")
    undone = do(rbac, "mia", lambda c: c.undo(given.revision))
    assert [delta.kind for delta in undone.diff] == ["assignment"]
    assert not rbac.can("new", "run:build", domain="app:M")


def test_an_ownership_ends_and_what_was_given_stays(rbac, advance):
    do(rbac, None, lambda c: c.add_owner("user:tim", role="payer", expires=hours(1)))
    do(rbac, "tim", lambda c: c.assign("user:bob", "payer"))
    advance(3601)
    with pytest.raises(NotAllowed):
        do(rbac, "tim", lambda c: c.unassign("user:bob", "payer"))
    assert rbac.can("bob", "pay:bill")


@pytest.mark.parametrize(
    ("actor", "edit", "limit"),
    [
        ("ann", lambda c: c.assign("user:bob", "seller"), "do not own that role"),
        ("ann", lambda c: c.assign("department:it", "payer"), "only for users"),
        ("ann", lambda c: c.assign("user:ann", "payer"), "to themselves"),
        ("ann", lambda c: c.unassign("user:ann", "muted"), "deny of their own"),
        ("ann", lambda c: c.assign("user:ann", "muted", expires=hours(1)), "deny of their own"),
        ("ann", lambda c: c.assign("user:bob", "releaser"), "at most 8h"),
        ("ann", lambda c: c.assign("user:bob", "releaser", expires=hours(9)), "at most 8h"),
        ("ann", lambda c: c.assign("user:bob", "vault"), "through a request"),
        ("ann", lambda c: c.add_owner("user:bob", role="payer"), "only give and take"),
        ("ann", lambda c: c.update_user("bob", name="Bob Roe"), "only give and take"),
        ("mia", lambda c: c.assign("user:bob", "developer"), "only in app:M"),
        ("lee", lambda c: c.assign("user:bob", "seller"), "only for people in Sales"),
        ("cy", lambda c: c.assign("user:cy", "writer"), "to themselves"),
        ("cy", lambda c: c.update_role("writer", inherits="payer"), "inherits only"),
        ("cy", lambda c: c.update_role("writer", inherits="leaky"), "inherits only"),
        ("cy", lambda c: c.update_role("writer", inherits="boss"), "inherits only"),
        ("cy", lambda c: c.update_role("writer", inherits="publisher"), "or approvals"),
        ("cy", lambda c: c.update_role("writer", groups="bundle"), "no group"),
        ("cy", lambda c: c.update_role("writer", superuser=True), "no superuser"),
        ("cy", lambda c: c.update_role("leaky", description="x"), "reaches outside"),
        ("cy", lambda c: c.update_role("payer", system="blog"), "besides your system"),
        ("cy", lambda c: c.update_role("publisher", approvals=1), "or approvals"),
        ("cy", lambda c: c.remove_role("publisher"), "or approvals"),
        ("cy", lambda c: c.allow("role:writer", "*:*"), "besides your system"),
        ("cy", lambda c: c.allow("user:cy", "edit:blog.entry"), "besides your system"),
        ("cy", lambda c: c.update_permission("open:blog.feed", route="GET /"), "route"),
        ("cy", lambda c: c.rename_permission("edit:blog.entry", "edit:bill"), "besides your"),
        ("bob", lambda c: c.unassign("user:sam", "payer"), "^bob needs update:rbac"),
    ],
)
def test_a_refusal_names_the_limit(rbac, actor, edit, limit):
    with pytest.raises(NotAllowed, match=limit):
        do(rbac, actor, edit)


def test_a_system_owner_edits_the_systems_roles_and_may_gain_inside_it(rbac):
    do(rbac, None, lambda c: c.assign("user:cy", "writer"))
    with rbac.change("cy") as change:
        change.add_permission("purge:blog.entry")
        change.add_role("editor", system="blog", inherits="writer")
        change.allow("role:writer", "*:blog.*")
        change.assign("user:bob", "editor")
    assert rbac.who_can("purge:blog.entry") == ["bob", "cy", "root"]
    assert set(change.impact.gains) == {"bob", "cy"}
    do(rbac, "cy", lambda c: c.remove_role("editor"))
    assert not rbac.can("bob", "purge:blog.entry")


def test_a_change_is_wholly_an_owners_or_wholly_an_administrators(rbac):
    do(rbac, None, lambda c: c.add_owner("user:dan", role="payer"))
    steps = [lambda c: c.assign("user:bob", "payer"), lambda c: c.add_role("empty")]
    with pytest.raises(EscalationError, match="pay:bill"):
        do(rbac, "dan", lambda c: [step(c) for step in steps])
    assert all(do(rbac, "dan", step).revision for step in steps)


def test_the_lock_out_guard_binds_owners(rbac):
    do(rbac, None, lambda c: (c.add_owner("user:ann", role="root"), c.remove_user("dan")))
    with pytest.raises(LockoutError):
        do(rbac, "ann", lambda c: c.unassign("user:root", "root"))


def test_an_owner_learns_nothing_of_what_is_not_theirs(rbac):
    def told(edit, actor="mia", error=NotAllowed):
        with pytest.raises(error) as refusal:
            do(rbac, actor, edit)
        return str(refusal.value)

    for method in ("assign", "unassign"):
        holds, does_not = (
            told(lambda c, u=user, m=method: getattr(c, m)(u, "developer", domain="app:N"))
            for user in ("user:ned", "user:bob")
        )
        assert holds == does_not
    assert told(lambda c: c.assign("user:b", "payer")) == told(lambda c: c.assign("user:b", "payr"))
    assert told(lambda c: c.remove_role("payer")) == told(lambda c: c.remove_role("payr"))
    assert told(lambda c: c.add_user("ned")) == told(lambda c: c.add_user("nobody"))
    other = do(rbac, None, lambda c: c.assign("user:zed", "developer", domain="app:N")).revision
    first = told(lambda c: c.undo(other))
    do(rbac, None, lambda c: c.unassign("user:zed", "developer", domain="app:N"))
    assert told(lambda c: c.undo(other)) == first
    assert "zed" not in first
    assert "app:N" not in first

    # About what is theirs, they hear the cause.
    here = {"domain": "app:M"}
    assert "Nothing to" in told(
        lambda c: c.unassign("user:b", "developer", **here), error=InvalidChange
    )
    typo = told(
        lambda c: c.assign("user:b", "developer", objects="aps", **here), error=InvalidChange
    )
    assert "aps" in typo
    assert "apps" not in typo
    own = do(rbac, "mia", lambda c: c.assign("user:bob", "developer", **here)).revision
    do(rbac, "mia", lambda c: c.unassign("user:bob", "developer", **here))
    assert "user bob" in told(lambda c: c.undo(own), error=ConflictError)


def test_an_owners_impact_and_warnings_hide_what_people_have_elsewhere(rbac):
    do(rbac, None, lambda c: (c.allow("user:sam", "pay:bill"), c.assign("user:bob", "muted")))
    do(rbac, None, lambda c: c.allow("department:it", "read:secret"))
    assert do(rbac, "ann", lambda c: c.assign("user:sam", "payer")).impact.gains == {
        "sam": ("pay:bill",)
    }
    seen, whole = (
        do(rbac, actor, lambda c: c.unassign("user:bob", "muted"), dry_run=True)
        for actor in ("ann", "root")
    )
    assert whole.impact.gains
    assert "read:secret" in whole.warnings[0]
    assert not seen.impact.gains
    assert "read:secret" not in seen.warnings[0]


def test_owners_use_the_api_for_assignments_and_nothing_else(host):
    host.apply(POLICY)
    mia, bob = caller(host, "mia"), caller(host, "bob")
    body = {"to": "user:bob", "role": "developer", "domain": "app:M"}
    assert mia.post(f"{V1}/assignments", json=body).json["saved"]
    refused = mia.delete(f"{V1}/assignments", json={**body, "to": "user:ned", "domain": "app:N"})
    assert "only in app:M" in problem(refused, 403)
    assert bob.delete(f"{V1}/assignments", json=body).json["permission"] == "update:rbac"
    assert mia.delete(f"{V1}/assignments", json=body).json["saved"]
    for path in ("rules", "policy"):
        problem(mia.post(f"{V1}/{path}", json={}), 403)


def swap_roles(change):
    change.remove_role("releaser")
    change.rename_role("seller", "releaser")
    change.update_role("releaser", max_duration="8h")
    change.add_owner("user:ann", role="releaser")


@pytest.mark.parametrize(
    "edit",
    [
        lambda c: c.add_owner("user:bob", role="seller"),
        lambda c: c.add_eligible("user:bob", "reader"),
        lambda c: c.update_role("vault", approvals=1),
        lambda c: c.update_role("releaser", max_duration="9h"),
        lambda c: (c.rename_role("releaser", "r"), c.update_role("r", max_duration=None)),
        lambda c: c.update_role("seller", system="blog"),
        lambda c: c.update_scope("apps", match={"resource": "app", "in": ["M", "N"]}),
        swap_roles,
        lambda c: c.update_user("bob", leads="sales"),
        lambda c: c.update_user("bob", departments="north"),
        lambda c: c.update_department("it", parent="north"),
        lambda c: c.assign("user:dan", "app-admin", domain="app:M"),
        lambda c: c.assign("user:dan", "app-admin", active=False),
        lambda c: c.add_role("shell", inherits="app-admin", enabled=False),
        lambda c: c.update_user("off", leads="sales", enabled=False),
    ],
)
def test_handing_over_an_ownership_needs_escalate(rbac, edit):
    with pytest.raises(EscalationError, match="escalate:rbac"):
        do(rbac, "dan", edit)
    assert do(rbac, "root", edit).revision


@pytest.mark.parametrize(
    "edit",
    [
        lambda c: c.remove_owner("user:ann", role="payer"),
        lambda c: c.add_owner("user:ann", role="payer", expires=hours(1)),
        lambda c: c.add_eligible("signed-in", "payer"),
        lambda c: c.update_role("releaser", max_duration="60m", approvals=2),
        lambda c: (c.rename_role("app-admin", "a"), c.rename_role("developer", "d")),
        lambda c: c.rename_role("reader", "looker"),
        lambda c: c.rename_scope("apps", "sites"),
        lambda c: c.add_role("later", system="blog"),
        lambda c: c.update_user("bob", departments="sales"),
        lambda c: c.assign("user:bob", "app-admin", objects="bill:1"),
    ],
)
def test_what_hands_over_nothing_needs_only_update(rbac, edit):
    assert do(rbac, "dan", edit).revision


def test_a_switched_off_way_to_an_ownership_does_not_excuse_another(rbac):
    do(rbac, None, lambda c: c.assign("user:bob", "app-admin", active=False))
    do(rbac, None, lambda c: c.add_role("shell", inherits="app-admin", enabled=False))
    with pytest.raises(EscalationError, match="ownership of role developer"):
        do(rbac, "dan", lambda c: c.assign("user:bob", "shell"))


def test_only_a_lasting_ownership_can_be_passed_on(rbac):
    def promote(change):
        change.update_user("bob", leads="sales")

    do(rbac, None, lambda c: c.add_owner("user:dan", role="seller", expires=hours(1)))
    with pytest.raises(EscalationError, match="ownership of role seller to user bob"):
        do(rbac, "dan", promote)
    do(rbac, None, lambda c: c.add_owner("user:dan", role="seller"))
    assert do(rbac, "dan", promote).revision


def test_a_temporary_superuser_keeps_no_ownership(rbac):
    do(rbac, None, lambda c: c.assign("user:ann", "root", expires=hours(2)))
    for edit in (
        lambda c: c.add_owner("user:ann", role="seller"),
        lambda c: c.add_eligible("signed-in", "reader"),
        lambda c: c.update_role("releaser", max_duration=None),
    ):
        with pytest.raises(EscalationError, match="outlasts"):
            do(rbac, "ann", edit)
    do(rbac, "ann", lambda c: c.add_owner("user:ann", role="seller", expires=hours(1)))
    assert do(rbac, "ann", lambda c: c.add_owner("user:bob", role="seller")).revision


def test_an_ownership_counts_for_credentials(rbac):
    for user in ("lee", "sam"):
        with pytest.raises(EscalationError, match=r"role seller|role reader"):
            guard_credentials(current().snapshot(), "dan", user)
    with pytest.raises(NotAllowed):
        tokens.create_token(current(), "bob", actor="ann")
    token = tokens.create_token(current(), "bob", actor="dan")
    assert tokens.authenticate(current(), token) == "bob"
    change = do(rbac, "root", lambda c: c.add_owner("user:bob", role="payer"))
    assert "the ownership of role payer" in change.warnings[0]
    assert tokens.authenticate(current(), token) is None
    do(rbac, "root", lambda c: c.remove_owner("user:bob", role="payer"))
    assert tokens.authenticate(current(), token) == "bob"


def test_the_impact_tells_what_is_handed_over(rbac):
    impact = do(rbac, "root", lambda c: c.add_owner("user:bob", role="leaky"), dry_run=True).impact
    assert (
        str(impact) == "This hands the ownership of role leaky to user bob, and with it: pay:bill."
    )
    [handover] = do(
        rbac, "root", lambda c: c.add_owner("user:bob", role="app-admin")
    ).impact.handovers
    assert handover.onward == ("the ownership of role developer",)
    [handover] = do(rbac, "bob", lambda c: c.assign("user:sam", "app-admin")).impact.handovers
    assert (handover.holders, handover.permissions) == (("user:sam",), ("run:build",))
    assert not do(rbac, "root", lambda c: c.rename_role("payer", "cashier")).impact


def test_a_request_lifts_only_the_need_for_one(rbac):
    vault, reader = (
        Assignment("user:bob", "vault"),
        Assignment("user:sam", "reader", True, hours(1)),
    )
    do(rbac, None, lambda c: c.assign("user:bob", "payer"))
    state = current().snapshot()
    for wanted, able in (
        (vault, ["ann", "dan", "root"]),
        (Assignment("user:bob", "payer"), ["ann", "root"]),
        (Assignment("user:bob", "releaser"), ["dan", "root"]),
    ):
        assert [a for a in ("ann", "bob", "dan", "root") if could_assign(state, a, wanted)] == able
    for actor, wanted in (
        ("mia", vault),
        ("ann", Assignment("user:ann", "vault")),
        ("sam", Assignment("user:sam", "reader")),
        ("bob", Assignment("user:bob", "reader", True, hours(1))),
    ):
        with pytest.raises(NotAllowed):
            do(
                rbac,
                actor,
                lambda c, wanted=wanted: c.edit(partial(assign_by_request, assignment=wanted)),
            )
    assert do(rbac, "ann", lambda c: c.edit(partial(assign_by_request, assignment=vault))).revision
    assert do(rbac, "sam", lambda c: c.edit(partial(assign_by_request, assignment=reader))).revision


def test_the_commands_appoint_list_and_remove(host):
    runner = host.apply(POLICY).app.test_cli_runner()

    def run(line, status=0):
        result = runner.invoke(args=["rbac", "owner", *line.split()])
        assert result.exit_code == status, result.output
        return result.output

    assert "with it: pay:bill" in run("add bob --role payer --among it --expires 2d")
    assert ["user:bob", "role:payer", "it"] in [row.split()[:3] for row in run("list").splitlines()]
    assert run("list --user mia").split()[-3:] == ["role:app-admin", "role:developer", "app:M"]
    assert "user:cy" in run("list --role writer")
    assert "either a role or a system" in run("add bob", 2)
    assert "Nothing to remove" in run("remove bob --role payer", 2)
    run("remove bob --role payer --among it")
    assert run("list --user bob") == "No owners.\n"


def test_whoever_moves_people_decides_whom_an_owner_reaches(rbac):
    do(rbac, None, lambda c: c.allow("role:seller", "read:secret"))
    do(rbac, "dan", lambda c: c.update_user("bob", departments="sales"))
    do(rbac, "lee", lambda c: c.assign("user:bob", "seller"))
    assert rbac.can("bob", "read:secret")


def test_a_deleted_row_takes_its_users_ownerships_and_exemptions(host):
    class Member(host.db.Model):
        id = host.db.mapped_column(host.db.String(40), primary_key=True)

    host.rbac.expose_users(Member, label="id")
    apart = {"name": "apart", "permissions": ["pay:bill", "run:build"], "exempt": {"user": "ann"}}
    with host.app.app_context():
        host.db.create_all()
        host.db.session.add(row := Member(id="ann"))
        host.db.session.commit()
        do(host.rbac, None, lambda c: c.apply({**POLICY, "separations": [apart]}))
        host.db.session.delete(row)
        host.db.session.commit()
        assert not re.search(r"\bann\b", str(host.rbac.export()))


def test_the_manuals_example_works(host):
    text = (ROOT / "docs/owners.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL))
    with host.apply(yaml.safe_load(blocks["yaml"])).app.app_context():
        exec(blocks["python"], names := {"rbac": host.rbac})
        assert names["change"].revision
        change = do(host.rbac, None, lambda c: c.add_owner("user:bob", role="app-admin"))
        assert str(change.impact) == blocks["text"].strip()
