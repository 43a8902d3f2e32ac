"""The guard of separations of duties, and the list of violations."""

from datetime import timedelta
from functools import partial

import pytest

from rbac_admin.engine.records import Assignment
from rbac_admin.features.requests.guard import assign_by_request
from rbac_admin.features.separations import guard
from rbac_admin.installation import current
from rbac_admin.support import clock
from rbac_admin.support.errors import EscalationError, InvalidChange, NotAllowed, SeparationError
from tests.support.api import V1, caller
from tests.support.duties import CREATE, FINANCE, PAY
from tests.support.edits import perform
from tests.support.hosts import recorded_queries

GIVE = ("assign", ("user:ada", "payer"), {})
DENY = ("deny", ("user:ada", PAY), {})


@pytest.fixture
def finance(rbac):
    make(rbac, None, ("apply", (FINANCE,), {}))
    return rbac


def make(rbac, actor, *edits, **options):
    with rbac.change(actor, **options) as change:
        perform(change, edits)
    return change


def refused(rbac, actor, *edits, error=SeparationError):
    before = rbac.export()
    with pytest.raises(error) as refusal:
        make(rbac, actor, *edits)
    assert rbac.export() == before
    return str(refusal.value)


def exempt(user="ada", **fields):
    return "update_separation", ("Payments",), {"exempt": [{"user": user, **fields}]}


def days(count):
    return clock.now() + timedelta(days=count)


def violators(rbac):
    return [violation.user for violation in rbac.violations()]


@pytest.mark.parametrize("actor", ["root", "chief", "desk"])
def test_a_refusal_names_the_person_the_separation_and_both_paths(finance, actor):
    message = refused(finance, actor, ("update_user", ("ada",), {"departments": ["bank"]}))
    assert "Payments" in message
    assert "user ada would have both create:invoice (through role clerk)" in message
    assert "pay:invoice (through department bank → role payer)" in message


@pytest.mark.parametrize(
    ("first", "edit"),
    [
        ([], GIVE),
        ([], ("assign", ("user:ada", "payer"), {"domain": "branch:7"})),
        ([], ("allow", ("user:ada", PAY), {"objects": "invoice:7"})),
        ([], ("allow", ("role:clerk", "*:invoice"), {})),
        ([], ("allow", ("signed-in", PAY), {})),
        ([], ("allow", ("anonymous", "*:invoice"), {})),
        ([], ("assign", ("user:bob", "admin"), {})),
        ([], ("update_role", ("clerk",), {"inherits": ["payer"]})),
        ([], ("update_department", ("hq",), {"parent": "bank"})),
        ([], ("allow", ("user:newcomer", "*:invoice"), {})),
        (
            [],
            ("apply", ({"version": 1, "assignments": [{"to": "user:ada", "role": "payer"}]},), {}),
        ),
        ([DENY, GIVE], ("revoke", ("user:ada", PAY), {})),
        ([DENY, GIVE], ("deny", ("user:ada", PAY), {"expires": "2999-01-01T00:00:00Z"})),
        ([("assign", GIVE[1], {"active": False})], GIVE),
        (
            [("update_user", ("ada",), {"enabled": False}), GIVE],
            ("update_user", ("ada",), {"enabled": True}),
        ),
        (
            [("update_role", ("payer",), {"enabled": False}), GIVE],
            ("update_role", ("payer",), {"enabled": True}),
        ),
        (
            [("add_permission", ("pay:bill",), {}), ("allow", ("user:ada", "*:bill"), {})],
            ("rename_permission", (PAY, "pay:bill"), {}),
        ),
        ([("allow", ("user:ada", "*:bill"), {})], ("rename_permission", (PAY, "pay:bill"), {})),
        ([exempt(), GIVE], ("update_separation", ("Payments",), {"exempt": []})),
        ([exempt(), GIVE], exempt(expires="2999-01-01T00:00:00Z")),
    ],
)
def test_no_edit_brings_the_keys_together(finance, first, edit):
    make(finance, None, *first)
    assert violators(finance) == ["root"]
    refused(finance, "root", edit)


def test_everyone_counts_even_with_nobody_on_record(rbac):
    make(rbac, None, ("apply", (FINANCE,), {}))
    others = [user["id"] for user in rbac.export()["users"]]
    make(rbac, None, *(("deny", (f"user:{user}", "*:invoice"), {}) for user in others))
    assert "everyone signed in" in refused(rbac, "root", ("allow", ("signed-in", "*:invoice"), {}))


def test_a_new_permission_under_a_wildcard_is_judged(finance):
    make(finance, None, ("allow", ("user:ada", "refund:*"), {}))
    apart = ("add_separation", ("Refunds",), {"permissions": [CREATE, "refund:invoice"]})
    assert "ada" in refused(finance, "root", ("add_permission", ("refund:invoice",), {}), apart)


def test_an_undo_is_judged(finance):
    swap = [("unassign", ("user:ada", "clerk"), {})]
    taken = make(finance, "root", *swap).revision
    make(finance, "root", GIVE)
    refused(finance, "root", ("undo", (taken,), {}))


def test_one_duty_may_follow_the_other(finance):
    friday = days(3)
    make(finance, "root", ("assign", ("user:ada", "clerk"), {"expires": friday}))
    message = refused(finance, "root", GIVE, ("deny", DENY[1], {"expires": days(2)}))
    assert f"That begins at {days(2):%Y-%m-%d}" in message
    make(finance, "root", GIVE, ("deny", DENY[1], {"expires": friday}))


def test_an_exemption_must_last_as_long_as_the_overlap(finance, advance):
    until = days(2)
    make(finance, "chief", exempt(expires=until))
    refused(finance, "desk", GIVE)
    make(finance, "desk", ("assign", GIVE[1], {"expires": until}))
    make(finance, None, GIVE)
    assert violators(finance) == ["root"]
    advance(3 * 24 * 3600)
    assert violators(finance) == ["ada", "root"]


def test_an_owner_is_bound_and_told_nothing_from_outside(finance):
    message = refused(finance, "olga", GIVE)
    assert "ada" in message
    assert not any(word in message for word in ("clerk", CREATE, "Payments"))
    make(finance, None, ("allow", ("user:olga", "read:rbac"), {}))
    assert "role clerk" in refused(finance, "olga", GIVE)
    assert make(finance, "olga", ("assign", ("user:bob", "payer"), {})).revision


def test_a_systems_owner_is_not_told_whom_an_edit_reaches(finance):
    books = {
        "version": 1,
        "systems": [{"name": "books"}],
        "permissions": ["close:books.year"],
        "roles": [{"name": "keeper", "system": "books"}],
        "assignments": [{"to": "user:ada", "role": "keeper"}],
        "owners": [{"to": "user:olga", "system": "books"}],
        "separations": [{"name": "Year", "permissions": [CREATE, "close:books.year"]}],
    }
    make(finance, None, ("apply", (books,), {}))
    assert "ada" not in refused(finance, "olga", ("allow", ("role:keeper", "*:books.*"), {}))
    removal = ("remove_permission", ("close:books.year",), {})
    assert "Year" not in refused(finance, "olga", removal, error=NotAllowed)


def test_an_approval_is_bound_and_can_be_foreseen(finance):
    wanted, state = Assignment("user:ada", "payer"), current().snapshot()
    assert "role clerk" in guard.objection(state, wanted, "desk")
    assert "clerk" not in guard.objection(state, wanted, "olga")
    assert guard.objection(state, Assignment("user:new", "payer"), "desk") is None
    with pytest.raises(SeparationError), current().change("olga") as change:
        change.edit(partial(assign_by_request, assignment=wanted))


@pytest.mark.parametrize(
    "edit",
    [
        exempt(),
        ("remove_separation", ("Payments",), {}),
        ("update_separation", ("Payments",), {"permissions": [CREATE, "void:invoice"]}),
        ("remove_permission", (PAY,), {}),
        ("rename_permission", (PAY, "settle:invoice"), {}),
        ("add_separation", ("More",), {"permissions": [PAY, CREATE], "exempt": [{"user": "bob"}]}),
    ],
)
def test_loosening_needs_escalate(finance, edit):
    assert "escalate:rbac" in refused(finance, "desk", edit, error=EscalationError)
    assert make(finance, "chief", edit).revision


def test_tightening_needs_only_update(finance):
    make(finance, "chief", exempt("bob", expires=days(2)))
    refused(finance, "desk", exempt("bob", expires=days(3)), error=EscalationError)
    make(finance, "desk", exempt("bob", expires=days(1), reason="Shorter"))
    keys = [CREATE, PAY, "void:invoice"]
    make(finance, "desk", ("update_separation", ("Payments",), {"permissions": keys, "exempt": []}))
    assert finance.export()["separations"] == [{"name": "Payments", "permissions": keys}]


def test_nobody_exempts_themselves(finance):
    assert "themselves" in refused(finance, "root", exempt("root"), error=NotAllowed)
    make(finance, "chief", exempt("root", expires=days(1)))
    refused(finance, "root", exempt("root"), error=NotAllowed)
    assert violators(finance) == []


def test_violations_that_exist_block_nothing(finance):
    make(finance, None, ("remove_separation", ("Payments",), {}), GIVE)
    stated = make(
        finance, "desk", ("add_separation", ("Payments",), {"permissions": [CREATE, PAY]})
    )
    assert ["broken already by ada, root" in warning for warning in stated.warnings] == [True]
    make(finance, "root", ("allow", ("user:ada", "*:invoice"), {}))
    make(finance, "root", ("rename_role", ("payer", "cashier"), {}))
    renamed = make(finance, "root", ("rename_permission", (PAY, "settle:bill"), {}))
    assert make(finance, "root", ("undo", (renamed.revision,), {})).warnings == []
    assert finance.violations() == [(user, "Payments", (CREATE, PAY)) for user in ("ada", "root")]


def test_a_violation_cannot_be_prolonged_or_given_a_third_key(finance):
    three = ("update_separation", ("Payments",), {"permissions": [CREATE, PAY, "void:invoice"]})
    make(finance, None, three, ("assign", GIVE[1], {"expires": days(1)}))
    refused(finance, "root", GIVE)
    refused(finance, "root", ("allow", ("user:ada", "void:invoice"), {}))


def test_trusted_code_is_warned(finance, caplog):
    (warning,) = make(finance, None, GIVE).warnings
    assert "user ada would have both" in warning
    assert "user ada would have both" in caplog.text
    assert violators(finance) == ["ada", "root"]


def test_a_large_import_is_judged_and_listed(any_rbac):
    rbac, people = any_rbac, [f"p{number:03}" for number in range(300)]
    make(rbac, None, ("apply", (FINANCE,), {}))
    document = {
        "version": 1,
        "users": [{"id": user, "departments": ["bank"]} for user in people],
        "assignments": [{"to": f"user:{user}", "role": "clerk"} for user in people[50:]],
        "rules": [
            {"to": "user:p298", "deny": PAY, "objects": "invoice:1"},
            {"to": "user:p299", "deny": PAY},
        ],
    }
    assert "p050" in refused(rbac, "root", ("apply", (document,), {}))
    earlier = rbac.snapshot()
    warnings = make(rbac, None, ("apply", (document,), {})).warnings
    assert len(warnings) == 11
    assert "239 more violations" in warnings[-1]
    assert violators(rbac) == [*people[50:299], "root"]
    assert violators(earlier) == ["root"]
    assert "p000" in refused(rbac, "root", ("allow", ("role:payer", CREATE), {}))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ([], "two or more keys"),
        ([PAY], "two or more keys"),
        ([PAY, PAY], "two or more keys"),
        ([PAY, "create:invoce"], "create:invoce"),
        ([PAY, "*:invoice"], "*:invoice"),
    ],
)
def test_bad_input_names_its_cause(finance, keys, cause):
    for actor in (None, "root"):
        edit = ("add_separation", ("Bad",), {"permissions": keys})
        assert cause in refused(finance, actor, edit, error=InvalidChange)


def test_the_api_answers_409(make_host):
    client = caller(make_host().apply(FINANCE), "desk")
    reply = client.post(f"{V1}/assignments", json={"to": "user:ada", "role": "payer"})
    assert (reply.status_code, reply.json["reason"]) == (409, "separation")


def test_a_change_that_touches_no_separated_key_asks_the_database_nothing_more(finance):
    def queries():
        edits = [("assign", ("user:bob", "idle"), {}), ("allow", ("role:idle", "void:invoice"), {})]
        for _warm in range(2):
            with recorded_queries() as asked:
                make(finance, "root", *edits, dry_run=True)
        return len(asked)

    make(finance, None, ("add_role", ("idle",), {}))
    with_one = queries()
    make(finance, None, ("remove_separation", ("Payments",), {}))
    assert with_one == queries()


def test_a_new_superuser_is_refused_with_the_way_to_proceed(finance):
    make(finance, None, ("add_role", ("almighty",), {"superuser": True}))
    promote = ("assign", ("user:newcomer", "almighty"), {})
    assert "first exempt the person from each separation" in refused(finance, "root", promote)
    make(finance, "root", exempt("newcomer"))
    make(finance, "root", promote)
    assert violators(finance) == ["root"]


def test_nobody_is_advised_to_exempt_everyone(finance):
    message = refused(finance, "root", ("allow", ("signed-in", "*:invoice"), {}))
    assert "only a named person can be exempted" in message


def test_a_key_for_a_small_role_meets_each_source_of_the_other(any_rbac):
    rbac = any_rbac
    make(rbac, None, ("apply", (FINANCE,), {}), ("add_role", ("few",), {}))
    make(rbac, None, ("assign", ("user:kim", "few"), {}))
    widen = ("allow", ("role:few", CREATE), {})
    for source in (
        ("assign", ("user:kim", "payer"), {}),
        ("allow", ("user:kim", "pay:*"), {}),
        ("update_user", ("kim",), {"departments": ["bank"]}),
    ):
        given = make(rbac, None, source)
        assert "user kim" in refused(rbac, "root", widen)
        make(rbac, None, ("undo", (given.revision,), {}))
    make(rbac, "root", widen)


def test_a_key_for_a_small_role_does_not_read_every_user(finance):
    make(finance, None, ("add_role", ("small",), {}), ("assign", ("user:sam", "small"), {}))
    with recorded_queries() as queries:
        make(finance, None, ("allow", ("role:small", PAY), {}))
    of_users = [sql for sql in queries if "FROM rbac_users" in sql]
    assert any("rbac_assignments" in sql for sql in queries)
    assert [sql for sql in of_users if "rbac_users.id" not in sql.partition("WHERE")[2]] == []
