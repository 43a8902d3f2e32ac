"""Grants that show only later: behind a switch, after a repair, or once escalate:rbac has ended."""

from datetime import UTC, datetime, timedelta

import pytest

from rbac_admin import EscalationError
from rbac_admin.changes.safeguards.escalation import guard_credentials
from rbac_admin.installation import current
from tests.support.edits import perform

END = datetime(2999, 1, 1, tzinfo=UTC)
AFTER_END = END + timedelta(seconds=1)
ADMIN = ["read:rbac", "create:rbac", "update:rbac", "delete:rbac"]
POLICY = {
    "version": 1,
    "systems": [{"name": "bank", "domain": "branch"}],
    "permissions": [
        "pay:bill",
        "read:doc",
        "open:bank.vault",
        {"key": "call:docs", "route": "GET /<path:page>"},
        {"key": "call:secret", "route": "GET /secret"},
    ],
    "groups": [{"name": "paying"}, {"name": "plain"}],
    "roles": [
        {"name": "root", "superuser": True},
        {"name": "staff", "groups": ["plain"]},
        {"name": "payer", "groups": ["paying"]},
        {"name": "blocked"},
        {"name": "empty"},
    ],
    "departments": [{"id": "ours"}, {"id": "finance"}, {"id": "audit"}],
    "scopes": [{"name": "some", "match": [{"resource": "bill", "in": [1]}]}],
    "users": [{"id": "dan", "departments": ["ours"]}, {"id": "eve", "name": "Eve Orr"}],
    "assignments": [
        {"to": "user:boss", "role": "root"},
        {"to": "user:dan", "role": "staff"},
        {"to": "user:pam", "role": "payer"},
        {"to": "department:finance", "role": "payer"},
    ],
    "rules": [
        {"to": "user:dan", "allow": [*ADMIN, "read:doc", "call:docs"]},
        {"to": "group:paying", "allow": "pay:bill"},
        {"to": "role:blocked", "deny": "pay:bill"},
        {"to": "department:audit", "deny": "pay:bill"},
    ],
}


def edit(method, *args, **kwargs):
    return method, args, kwargs


def make(rbac, actor, *edits, **options):
    with rbac.change(actor=actor, **options) as change:
        perform(change, edits)
    return change


def switch(role, enabled):
    return edit("update_role", role, enabled=enabled)


@pytest.fixture
def firm(rbac):
    make(rbac, None, edit("apply", POLICY))
    return rbac


SUSPENDED = edit("assign", "user:eve", "root", active=False)
EVE_OFF = edit("update_user", "eve", enabled=False)
# How things stand, and what Dan then tries.
HIDDEN = {
    "make it a superuser": ([switch("staff", False)], edit("update_role", "staff", superuser=True)),
    "add a rule": ([switch("staff", False)], edit("allow", "role:staff", "pay:bill")),
    "fill its group": ([switch("staff", False)], edit("allow", "group:plain", "pay:bill")),
    "inherit": ([switch("empty", False)], edit("update_role", "empty", inherits=["payer"])),
    "inherit it": ([switch("payer", False)], edit("update_role", "staff", inherits=["payer"])),
    "both at once": ([], edit("update_role", "staff", enabled=False, superuser=True)),
    "take it": ([switch("payer", False)], edit("assign", "user:dan", "payer")),
    "give it to all": ([switch("payer", False)], edit("assign", "signed-in", "payer")),
    "join it": ([switch("payer", False)], edit("update_user", "dan", departments=["finance"])),
    "a superuser role, with an earlier user who seems alike": (
        [edit("update_role", "empty", superuser=True, enabled=False), edit("add_user", "ada")],
        edit(
            "apply",
            {
                "version": 1,
                "users": [{"id": "ada", "email": "a@example.com"}],
                "assignments": [{"to": "user:eve", "role": "empty"}],
            },
        ),
    ),
    "two switches deep": (
        [switch("payer", False), edit("update_role", "empty", enabled=False, inherits=["payer"])],
        edit("assign", "user:dan", "empty"),
    ),
    "beside a disabled deny": (
        [
            *(switch(role, False) for role in ("payer", "blocked")),
            edit("update_role", "empty", inherits=["payer", "blocked"]),
        ],
        edit("assign", "user:dan", "empty"),
    ),
    "beside a disabled superuser role": (
        [
            edit("update_role", "staff", superuser=True, enabled=False),
            switch("payer", False),
        ],
        edit("assign", "user:dan", "payer"),
    ),
    "beside an assignment that is off": (
        [SUSPENDED],
        edit("assign", "user:eve", "payer", active=False),
    ),
    "beside everyone's that is off": (
        [edit("assign", "signed-in", "root", active=False)],
        edit("assign", "user:eve", "payer", active=False),
    ),
    "a disabled user": ([SUSPENDED, EVE_OFF], edit("assign", "user:eve", "payer")),
    "lift a disabled user's deny": (
        [EVE_OFF, edit("assign", "user:eve", "payer"), edit("deny", "user:eve", "pay:bill")],
        edit("revoke", "user:eve", "pay:bill"),
    ),
    "a key for its wildcard": (
        [switch("staff", False), edit("allow", "role:staff", "*:safe")],
        edit("add_permission", "open:safe"),
    ),
}


@pytest.mark.parametrize(("given", "attempt"), HIDDEN.values(), ids=HIDDEN)
def test_a_grant_behind_a_switch_is_refused(firm, given, attempt):
    make(firm, None, *given)
    with pytest.raises(EscalationError):
        make(firm, "dan", attempt)
    assert make(firm, "boss", attempt).revision


def test_disabled_roles_can_still_be_looked_after(firm):
    make(firm, "dan", switch("payer", False), switch("staff", False))
    make(firm, None, edit("allow", "signed-in", "call:secret"))
    make(firm, None, *(edit("deny", f"user:{user}", "call:secret") for user in ("dan", "eve")))
    for harmless in (
        edit("allow", "role:staff", "read:doc"),
        edit("assign", "user:eve", "staff"),
        edit("rename_role", "payer", "cashier"),
        edit("update_user", "pam", departments=["ours"]),
        edit("unassign", "user:pam", "payer"),
        edit("remove_role", "payer"),
        edit("remove_user", "eve"),
        switch("staff", True),
    ):
        assert make(firm, "dan", harmless, dry_run=True).diff


def test_a_disabled_role_counts_when_setting_its_holders_password(firm):
    guard_credentials(current().snapshot(), "dan", "eve")
    make(firm, "dan", switch("payer", False))
    with pytest.raises(EscalationError, match="pay:bill"):
        guard_credentials(current().snapshot(), "dan", "pam")


TAKE = edit("assign", "user:eve", "payer")
EMPTIED = edit("revoke", "group:paying", "pay:bill")
# What takes pay:bill away, and the repair. In between, Eve is given the role.
OUTAGES = {
    "role": ([switch("payer", False)], switch("payer", True)),
    "user": ([EVE_OFF], edit("update_user", "eve", enabled=True)),
    "assignment": ([edit("assign", "user:eve", "payer", active=False)], TAKE),
    "deny": ([edit("deny", "role:payer", "*:bill")], edit("revoke", "role:payer", "*:bill")),
    "deny for all": ([edit("deny", "signed-in", "*:bill")], edit("revoke", "signed-in", "*:bill")),
    "deny turned": (
        [edit("deny", "role:payer", "pay:bill")],
        edit("allow", "role:payer", "pay:bill"),
    ),
    "deny cut short": (
        [edit("deny", "role:payer", "*:bill")],
        edit("deny", "role:payer", "*:bill", expires=END),
    ),
    "denying role taken": (
        [edit("assign", "signed-in", "blocked")],
        edit("unassign", "signed-in", "blocked"),
    ),
    "denying department left": (
        [edit("update_user", "eve", departments=["audit"])],
        edit("update_user", "eve", departments=[]),
    ),
    "deny's scope narrowed": (
        [
            edit("update_scope", "some", match=[{"resource": "bill", "in": [1, 2]}]),
            edit("deny", "role:payer", "pay:bill", objects="some"),
        ],
        edit("update_scope", "some", match=[{"resource": "bill", "in": [1]}]),
    ),
}


@pytest.mark.parametrize(("outage", "repair"), OUTAGES.values(), ids=OUTAGES)
def test_a_repair_names_who_gains_more_than_they_had(firm, outage, repair):
    began = make(firm, None, *outage).revision
    if repair is not TAKE:
        make(firm, None, TAKE)
    expected = [f"Eve Orr (eve) gains pay:bill, which they did not have before change {began}."]
    assert make(firm, "boss", repair, dry_run=True).warnings == expected
    assert make(firm, "boss", repair).warnings == expected


def test_a_repair_that_only_gives_back_has_no_warning(firm):
    for outage, repair in (
        OUTAGES["role"],
        OUTAGES["deny"],
        OUTAGES["denying role taken"],
        ([edit("update_user", "pam", enabled=False)], edit("update_user", "pam", enabled=True)),
    ):
        make(firm, "dan", *outage)
        make(firm, None, edit("assign", "user:eve", "staff"))
        change = make(firm, "boss", repair)
        assert ("pam" in change.impact.gains, change.warnings) == (True, [])


def test_an_undo_names_everyone_who_took_the_emptied_role(any_rbac):
    make(any_rbac, None, edit("apply", POLICY))
    emptied = make(any_rbac, "dan", EMPTIED).revision
    crowd = [f"u{n:02}" for n in range(60)]
    make(any_rbac, "dan", *(edit("assign", f"user:{user}", "payer") for user in crowd))
    make(any_rbac, "dan", edit("assign", "anonymous", "payer", objects="bill:1"), commit=False)
    first, second = make(any_rbac, "boss", edit("undo", emptied), commit=False).warnings
    named = f"{first.partition(' gain ')[0]}, {second.partition(' gain ')[0]}".split(", ")
    assert named == ["any visitor", *crowd]


def test_each_person_is_held_against_the_change_that_stopped_them(firm):
    make(firm, None, edit("update_user", "pam", enabled=False))
    make(firm, None, TAKE)
    make(firm, None, EVE_OFF)
    both = (edit("update_user", user, enabled=True) for user in ("pam", "eve"))
    assert make(firm, "boss", *both).warnings == []


def test_extending_a_deny_does_not_hide_when_it_began(firm):
    began = make(firm, "dan", edit("deny", "role:payer", "pay:bill", expires=END)).revision
    make(firm, "dan", edit("deny", "role:payer", "pay:bill"))
    make(firm, "dan", edit("assign", "user:dan", "payer"))
    assert make(firm, "boss", edit("revoke", "role:payer", "pay:bill")).warnings == [
        f"dan gains pay:bill, which they did not have before change {began}."
    ]


@pytest.fixture
def on_call(firm):
    """Dan is a superuser until END."""
    make(firm, None, edit("assign", "user:dan", "root", expires=END))
    return firm


HELD_BACK = [edit("assign", "user:dan", "payer"), edit("deny", "user:dan", "pay:bill")]
OUTLASTING = [
    ([], edit("assign", "user:dan", "root")),
    ([], edit("assign", "user:dan", "root", expires=AFTER_END)),
    ([], edit("assign", "user:dan", "payer", active=False)),
    ([], edit("allow", "user:dan", "escalate:rbac")),
    ([], edit("allow", "user:dan", "pay:bill", objects="bill:1")),
    ([], edit("allow", "user:dan", "*:future")),
    *(
        ([], edit("allow", holder, "pay:bill"))
        for holder in ("role:staff", "group:plain", "department:ours", "signed-in", "anonymous")
    ),
    ([], edit("update_role", "staff", superuser=True)),
    ([], edit("update_role", "staff", superuser=True, enabled=False)),
    ([], edit("update_user", "dan", departments=["finance"])),
    ([], edit("update_department", "ours", parent="finance")),
    ([], edit("update_permission", "call:docs", route="POST /pay")),
    ([], edit("remove_permission", "call:secret")),
    (HELD_BACK, edit("revoke", "user:dan", "pay:bill")),
    (HELD_BACK, edit("deny", "user:dan", "pay:bill", expires=AFTER_END)),
    (
        [edit("allow", "user:dan", "pay:bill", expires=END)],
        edit("allow", "user:dan", "pay:bill", expires=AFTER_END),
    ),
    (
        [edit("allow", "user:dan", "pay:bill", objects="some")],
        edit("update_scope", "some", match=[{"resource": "bill", "in": [1, 2]}]),
    ),
    (
        [edit("allow", "user:dan", "open:bank.vault", domain="branch:1")],
        edit("update_system", "bank", domain="city"),
    ),
]


@pytest.mark.parametrize(("given", "attempt"), OUTLASTING)
def test_nothing_that_an_actor_gives_themselves_outlasts_their_escalate(on_call, given, attempt):
    make(on_call, None, *given)
    with pytest.raises(EscalationError, match="outlasts"):
        make(on_call, "dan", attempt)
    assert make(on_call, "boss", attempt).revision


def test_until_it_ends_escalate_works_as_ever(on_call):
    for allowed in (
        edit("assign", "user:dan", "payer", expires=END),
        edit("allow", "signed-in", "pay:bill", expires=END),
        edit("allow", "role:staff", "read:doc"),
        edit("assign", "user:eve", "root"),
        edit("allow", "role:payer", "*:*"),
        edit("add_permission", "call:new", route="GET /new"),
        edit("update_system", "bank", domain=None),
        edit("unassign", "user:dan", "root"),
    ):
        assert make(on_call, "dan", allowed, dry_run=True).diff


def test_nor_can_they_set_the_password_of_someone_who_outlasts_them(on_call):
    guard_credentials(current().snapshot(), "dan", "eve")
    with pytest.raises(EscalationError, match="outlasts"):
        guard_credentials(current().snapshot(), "dan", "boss")
