"""What an actor may and may not do."""

from datetime import UTC, datetime, timedelta

import pytest
from flask_login import AnonymousUserMixin

from rbac_admin import EscalationError, LockoutError, NotAllowed

FAR = datetime(2999, 1, 1, tzinfo=UTC)
SOONER, LATER = FAR - timedelta(days=1), FAR + timedelta(days=1)
EDITS = ["create:rbac", "update:rbac", "delete:rbac"]

POLICY = {
    "version": 1,
    "systems": [{"name": "bank", "domain": "branch"}],
    "permissions": [
        "read:doc",
        "pay:bill",
        "open:bank.vault",
        {"key": "call:docs", "route": "GET /<path:page>"},
        {"key": "call:secret", "route": "GET /secret"},
    ],
    "groups": [{"name": "paying"}, {"name": "plain"}],
    "roles": [
        {"name": "helpdesk", "groups": ["plain"]},
        {"name": "payer", "groups": ["paying"]},
        {"name": "dormant", "enabled": False, "inherits": ["payer"]},
        {"name": "blocked"},
        {"name": "empty"},
        {"name": "root", "superuser": True},
    ],
    "departments": [{"id": "finance"}, {"id": "sales"}, {"id": "north", "parent": "sales"}],
    "scopes": [
        {"name": "small", "match": [{"resource": "bill", "in": [1, 2]}]},
        {"name": "mine", "match": [{"resource": "bill", "field": "to", "is": "email"}]},
        {"name": "team", "match": [{"resource": "bill", "field": "d", "is": "department_tree"}]},
    ],
    "users": [
        {"id": "gone", "enabled": False},
        {"id": "seller", "departments": ["north"]},
        {"id": "clerk", "email": "clerk@example.com"},
    ],
    "assignments": [
        {"to": "user:ann", "role": "helpdesk"},
        {"to": "user:boss", "role": "root"},
        {"to": "user:gone", "role": "payer"},
        {"to": "user:sleeper", "role": "dormant"},
        {"to": "user:paused", "role": "payer", "active": False},
        {"to": "user:temp", "role": "payer", "expires": FAR},
        {"to": "user:muted", "role": "payer"},
        {"to": "user:muted", "role": "blocked"},
        {"to": "user:barred", "role": "payer"},
        {"to": "department:finance", "role": "payer"},
    ],
    "rules": [
        {"to": "role:helpdesk", "allow": [*EDITS, "read:rbac", "read:doc", "call:docs"]},
        {"to": "user:ann", "allow": "pay:bill", "objects": "bill:9"},
        {"to": "group:paying", "allow": "pay:bill"},
        {"to": "role:blocked", "deny": "pay:bill"},
        {"to": "user:barred", "deny": "pay:bill", "expires": FAR},
        {"to": "user:junior", "allow": "pay:bill", "objects": "small"},
        {"to": "user:clerk", "allow": "pay:bill", "objects": "mine"},
        {"to": "department:north", "allow": "pay:bill", "objects": "team"},
        {"to": "user:teller", "allow": "*:bank.*"},
    ],
}


@pytest.fixture
def office(rbac):
    with rbac.change() as change:
        change.apply(POLICY)
    return rbac


def attempt(rbac, edit, actor="ann", **options):
    with rbac.change(actor=actor, **options) as change:
        edit(change)
    return change


ESCALATIONS = [
    (lambda c: c.allow("user:ann", "pay:bill"), "pay:bill"),
    (lambda c: c.allow("user:x", "pay:bill", objects="bill:9"), "pay:bill"),
    (lambda c: c.allow("anonymous", "pay:bill"), "pay:bill"),
    (lambda c: c.allow("role:empty", "pay:bill"), "pay:bill"),
    (lambda c: c.allow("group:plain", "pay:bill"), "pay:bill"),
    (lambda c: c.allow("leaders:sales", "pay:bill", objects="team"), "pay:bill"),
    (lambda c: c.allow("user:x", "escalate:rbac"), "escalate:rbac"),
    (lambda c: c.allow("user:x", "*:doc"), "*:doc"),
    (lambda c: c.allow("user:x", "read:doc.*"), "read:doc.*"),
    (lambda c: c.allow("user:x", "open:bank.vault", domain="branch:1"), "open:bank.vault"),
    (lambda c: c.assign("user:x", "payer", expires=SOONER), "pay:bill"),
    (lambda c: c.assign("user:x", "root", domain="branch:1"), "call:secret"),
    (lambda c: c.assign("user:x", "root", objects="invoice:7"), "*:invoice"),
    (lambda c: c.allow("user:x", "refund:*", objects="small"), "refund:bill"),
    (lambda c: c.assign("user:x", "payer", active=False), "pay:bill"),
    (lambda c: c.assign("user:gone", "root"), "call:secret"),
    (lambda c: (c.deny("user:x", "pay:bill"), c.assign("user:x", "payer")), "pay:bill"),
    (lambda c: c.allow("user:x", "pay:bill", objects="mine"), "pay:bill"),
    (lambda c: c.assign("user:paused", "payer"), "pay:bill"),
    (lambda c: c.assign("user:temp", "payer", expires=LATER), "pay:bill"),
    (lambda c: c.unassign("user:muted", "blocked"), "pay:bill"),
    (lambda c: c.remove_role("blocked"), "pay:bill"),
    (lambda c: c.update_role("blocked", enabled=False), "pay:bill"),
    (lambda c: c.update_role("helpdesk", groups=["paying"]), "pay:bill"),
    (lambda c: c.update_role("empty", inherits=["payer"]), "pay:bill"),
    (lambda c: c.update_role("empty", superuser=True), "call:secret"),
    (lambda c: c.update_role("dormant", enabled=True), "pay:bill"),
    (lambda c: c.update_user("gone", enabled=True), "pay:bill"),
    (lambda c: c.revoke("user:barred", "pay:bill"), "pay:bill"),
    (lambda c: c.deny("user:barred", "pay:bill", expires=SOONER), "pay:bill"),
    (lambda c: c.update_user("x", departments=["finance"]), "pay:bill"),
    (lambda c: c.update_department("sales", parent="finance"), "pay:bill"),
    (lambda c: c.update_department("finance", parent="north"), "pay:bill"),
    (lambda c: c.update_scope("small", match=[{"resource": "bill", "in": [1, 3]}]), "pay:bill"),
    (lambda c: c.update_user("clerk", email="cfo@example.com"), "pay:bill"),
    (lambda c: c.update_user("boss", source="dingtalk"), "escalate:rbac"),
    (lambda c: c.update_permission("call:docs", route="POST /pay"), "call:docs"),
    (lambda c: c.remove_permission("call:secret"), "call:secret"),
    (lambda c: c.update_system("bank", domain=None), "open:bank.vault"),
    (lambda c: c.update_system("bank", domain="city"), "open:bank.vault"),
    (lambda c: c.add_permission("empty:bank.vault"), "empty:bank.vault"),
    (
        lambda c: c.apply({"version": 1, "rules": [{"to": "user:x", "allow": "pay:bill"}]}),
        "pay:bill",
    ),
]

HARMLESS = [
    lambda c: c.allow("user:x", "read:doc"),
    lambda c: c.allow("signed-in", "read:doc", objects="doc:1", expires=FAR),
    lambda c: c.assign("department:sales", "helpdesk"),
    lambda c: c.add_role("new", inherits=["helpdesk"]),
    lambda c: c.add_user("new", departments=["sales"]),
    lambda c: c.add_permission("sign:doc"),
    lambda c: c.add_department("payroll", parent="finance"),
    lambda c: c.rename_role("payer", "cashier"),
    lambda c: c.rename_group("paying", "cash"),
    lambda c: c.rename_scope("small", "minor"),
    lambda c: c.update_role("payer", description="Pays"),
    lambda c: c.update_user("boss", email="boss@example.com"),
    lambda c: c.deny("user:temp", "*:*"),
    lambda c: c.deny("signed-in", "pay:bill", objects="small"),
    lambda c: c.deny("user:barred", "pay:bill", expires=LATER),
    lambda c: c.assign("user:temp", "payer", expires=SOONER),
    lambda c: c.assign("user:temp", "blocked"),
    lambda c: c.unassign("user:boss", "root"),
    lambda c: c.remove_role("payer"),
    lambda c: c.remove_user("teller"),
    lambda c: c.remove_permission("pay:bill"),
    lambda c: c.update_user("seller", departments=[]),
    lambda c: c.update_user("clerk", email=None),
    lambda c: c.update_scope("small", match=[{"resource": "bill", "in": [1]}]),
]


def test_every_way_to_escalate_is_refused_and_names_the_permission(office):
    for number, (edit, key) in enumerate(ESCALATIONS):
        with pytest.raises(EscalationError) as refusal:
            attempt(office, edit)
        assert key in str(refusal.value), number
        assert attempt(office, edit, "boss", dry_run=True).diff
    assert office.snapshot().revision == 1


def test_giving_what_one_holds_and_taking_away_both_work(office):
    for edit in HARMLESS:
        assert attempt(office, edit, dry_run=True).diff


def test_access_that_expires_cannot_be_passed_on(office):
    with office.change() as change:
        change.assign("user:ann", "payer", expires=FAR)
    with pytest.raises(EscalationError, match="pay:bill"):
        attempt(office, lambda c: c.allow("user:x", "pay:bill", expires=SOONER))


def test_a_deny_on_one_object_limits_only_its_own_resource(office):
    with office.change() as change:
        change.deny("signed-in", "*:*", objects="bill:1")
    assert attempt(office, lambda c: c.allow("user:x", "read:doc")).diff


def test_undo_is_guarded(office):
    taken = attempt(office, lambda c: c.unassign("user:temp", "payer"))
    with pytest.raises(EscalationError, match="pay:bill"):
        attempt(office, lambda c: c.undo(taken.revision))


@pytest.mark.parametrize(
    ("edit", "key"),
    [
        (lambda c: c.add_role("new", inherits=["empty"]), "create:rbac"),
        (lambda c: c.apply({"version": 1, "groups": [{"name": "new"}]}), "create:rbac"),
        (lambda c: c.remove_role("payer"), "delete:rbac"),
        (lambda c: c.remove_user("temp"), "delete:rbac"),
        (lambda c: c.apply({"version": 1, "groups": []}, prune=True), "delete:rbac"),
        (lambda c: c.assign("user:unrecorded", "empty"), "update:rbac"),
        (lambda c: c.rename_role("empty", "void"), "update:rbac"),
    ],
)
def test_each_kind_of_edit_needs_its_own_permission(office, edit, key):
    with office.change() as change:
        change.allow("user:only", key)
        change.allow("user:others", [other for other in EDITS if other != key])
    with pytest.raises(NotAllowed, match=key):
        attempt(office, edit, "others")
    assert attempt(office, edit, "only").revision


@pytest.mark.parametrize("actor", ["stranger", "gone", AnonymousUserMixin()])
def test_an_actor_without_rights_is_refused(office, actor):
    with pytest.raises(NotAllowed):
        attempt(office, lambda c: c.deny("user:temp", "pay:bill"), actor)


LOCKOUTS = [
    lambda c: c.unassign("user:boss", "root"),
    lambda c: c.assign("user:boss", "root", expires=FAR),
    lambda c: c.assign("user:boss", "root", active=False),
    lambda c: c.update_user("boss", enabled=False),
    lambda c: c.update_user("boss", service=True),
    lambda c: c.remove_user("boss"),
    lambda c: c.update_role("root", superuser=False),
    lambda c: c.remove_role("root"),
    lambda c: (c.unassign("user:boss", "root"), c.assign("user:boss", "root", domain="branch:1")),
]


def test_the_last_lasting_administrator_stays(office):
    with office.change() as change:
        change.update_user("ann", service=True)
        change.allow("user:temp", "update:rbac", expires=FAR)
    for edit in LOCKOUTS:
        with pytest.raises(LockoutError):
            attempt(office, edit, "boss")
    attempt(office, lambda c: c.assign("department:sales", "helpdesk"), "boss")
    for edit in LOCKOUTS:
        assert attempt(office, edit, "boss", dry_run=True).diff


def test_the_last_administrator_keeps_read_rbac_too(office):
    attempt(office, lambda c: c.unassign("user:boss", "root"))
    with office.change() as change:
        change.allow("user:auditor", "read:rbac")
    for edit in (
        lambda c: c.revoke("role:helpdesk", "read:rbac"),
        lambda c: c.deny("user:ann", "read:*"),
        lambda c: c.allow("role:helpdesk", "read:rbac", expires=FAR),
    ):
        with pytest.raises(LockoutError, match="read:rbac"):
            attempt(office, edit)
    with office.change() as change:
        change.revoke("role:helpdesk", "read:rbac")
    for edit, key in (
        (lambda c: c.revoke("user:auditor", "read:rbac"), "read:rbac"),
        (lambda c: c.revoke("role:helpdesk", "update:rbac"), "update:rbac"),
    ):
        with pytest.raises(LockoutError, match=key):
            attempt(office, edit)


def test_standalone_keeps_the_last_administrator_who_can_sign_in(standalone):
    standalone.add_account("ann", superuser=True)
    standalone.apply(rules=[{"to": "user:bob", "allow": ["read:rbac", "update:rbac"]}])
    with pytest.raises(LockoutError, match="can sign in"), standalone.change("ann") as change:
        change.update_user("ann", enabled=False)
    standalone.client("bob")
    with standalone.change("ann") as change:
        change.update_user("ann", enabled=False)
    assert change.revision


def test_code_that_names_no_actor_passes_unjudged(office):
    attempt(office, lambda c: (c.remove_role("root"), c.remove_role("helpdesk")), None)
    assert office.who_can("update:rbac") == []


def test_two_administrators_cannot_both_step_down_at_once(office):
    def both():
        with office.change(actor="ann") as change:
            change.unassign("user:ann", "helpdesk")
            attempt(office, lambda c: c.unassign("user:boss", "root"), "boss")

    with pytest.raises(LockoutError):
        both()
    assert office.who_can("update:rbac") == ["ann"]


def test_what_binds_everyone_does_not_stop_an_actor_passing_on_a_role(office):
    with office.change() as change:
        change.deny("signed-in", "read:doc", objects="doc:7")
    assert attempt(office, lambda c: c.assign("user:x", "helpdesk")).diff
    with pytest.raises(EscalationError, match="read:doc"):
        attempt(office, lambda c: c.allow("user:x", "read:doc"))


def test_a_role_that_denies_what_it_inherits_can_be_given(office):
    with office.change() as change:
        change.add_role("trainee", inherits=["payer", "helpdesk"])
        change.deny("role:trainee", "pay:bill")
    assert attempt(office, lambda c: c.assign("user:x", "trainee")).diff


def test_removing_a_permission_is_no_way_to_shed_its_denies(office):
    with office.change() as change:
        change.allow("user:ann", "*:bank.*")
        change.deny("user:ann", "open:bank.vault")
    with pytest.raises(EscalationError, match=r"open:bank\.vault"):
        attempt(office, lambda c: c.remove_permission("open:bank.vault"))


def test_what_a_sync_would_put_back_cannot_be_edited(office):
    with office.change() as change:
        change.add_department("theirs", source="dingtalk")
        change.add_user("synced", source="dingtalk", departments=["theirs"])
    for edit in (
        lambda c: c.update_user("synced", departments=[]),
        lambda c: c.update_user("synced", email="a@example.com"),
        lambda c: c.update_department("theirs", parent="sales"),
    ):
        with pytest.raises(EscalationError, match="A directory owns"):
            attempt(office, edit)
    for edit in (
        lambda c: c.update_user("synced", enabled=False, departments=["theirs", "sales"]),
        lambda c: c.update_user("clerk", departments=["theirs"]),
        lambda c: c.remove_user("synced"),
    ):
        assert attempt(office, edit, dry_run=True).diff


def test_two_denies_that_cover_every_object_do_not_hide_an_allow(rbac):
    """A check that names no object meets neither of them."""
    with rbac.change() as change:
        change.add_permission("pay:bill")
        change.allow("user:dan", "update:rbac")
        for test in ("in", "not_in"):
            change.add_scope(test, match={"resource": "bill", test: ["1"]})
            change.deny("user:eve", "pay:bill", objects=test)
    with pytest.raises(EscalationError, match="pay:bill"), rbac.change("dan") as change:
        change.allow("user:eve", "pay:bill")
