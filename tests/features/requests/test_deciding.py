"""The rules of a request, through ``rbac.requests``."""

from datetime import timedelta

import pytest

from rbac_admin import (
    AccessRequest,
    ConflictError,
    InvalidChange,
    InvalidCheck,
    NotAllowed,
    SeparationError,
    notice_issued,
)
from rbac_admin.installation import current
from rbac_admin.store.facts import read_facts
from rbac_admin.support import clock
from tests.support.access_requests import HOUR, POLICY, approve_together, ask
from tests.support.receivers import deliver
from tests.support.workers import run_together


def facts():
    with current().database.reading() as connection:
        return [(r, fact) for r, some in read_facts(connection).items() for fact in some]


def assignments(user="bob"):
    return current().snapshot().subject(user).own_assignments


def test_an_owner_approves_and_the_role_ends_by_itself(rbac, desk, advance):
    asked = ask(desk)
    assert isinstance(asked, AccessRequest)
    assert (asked.user, asked.role, asked.state) == ("bob", "releaser", "pending")
    assert desk.made_by("bob") == desk.waiting_for("olga") == [desk.get(asked.id)] == [asked]
    assert not rbac.can("bob", "deploy:site")
    advance(5 * 3600)  # The clock starts at the approval.
    approved = desk.approve(asked.id, "olga", "Go ahead")
    assert (approved.state, approved.approvers) == ("approved", ("olga",))
    assert desk.waiting_for("otto") == []
    advance(3590)
    assert rbac.can("bob", "deploy:site")
    advance(10)
    assert not rbac.can("bob", "deploy:site")


@pytest.mark.parametrize("actor", ["bob", "robot", "eve", "aud", "help", "stranger", None])
def test_who_cannot_decide(rbac, desk, actor):
    with rbac.change() as change:
        change.allow("user:bob", "*:rbac")
    asked = ask(desk)
    assert desk.waiting_for(actor) == []
    for decide in (desk.approve, desk.reject):
        with pytest.raises(NotAllowed):
            decide(asked.id, actor, "Because")
    assert desk.get(asked.id) == asked


def test_two_approvals_are_two_people_who_could_give_the_role(rbac, desk):
    asked = ask(desk, "payer")
    assert desk.approve(asked.id, "help").state == "pending"
    assert (desk.waiting_for("help"), len(desk.waiting_for("ann"))) == ([], 1)
    with pytest.raises(NotAllowed, match="second person"):
        desk.approve(asked.id, "help")
    assert not rbac.can("bob", "pay:invoice")
    assert desk.approve(asked.id, "olga").approvers == ("help", "olga")
    assert rbac.can("bob", "pay:invoice")


def test_an_owner_decides_only_within_their_limits(rbac, desk):
    with rbac.change() as change:
        change.add_owner("user:tim", role="releaser", domain="app:A")
    here, there = ask(desk, domain="app:A"), ask(desk, domain="app:B")
    assert desk.waiting_for("tim") == [here]
    with pytest.raises(NotAllowed):
        desk.approve(there.id, "tim")
    desk.approve(here.id, "tim")
    answers = [rbac.can("bob", "deploy:site", domain=d) for d in ("app:A", "app:B", None)]
    assert answers == [True, False, False]


def test_a_role_that_needs_no_approval_is_taken_at_once(rbac, desk):
    assert ask(desk, "watcher").state == "approved"
    assert rbac.can("bob", "read:log")


def test_nothing_is_approved_by_default(rbac, desk):
    asked = ask(desk)
    with rbac.change() as change:
        change.update_role("releaser", approvals=0)
    assert (desk.get(asked.id).state, assignments()) == ("pending", ())


def test_eligibility_is_tested_again(rbac, desk):
    asked = ask(desk, "payer")
    desk.approve(asked.id, "olga")
    with rbac.change() as change:
        change.remove_eligible("department:eng", "payer")
    with pytest.raises(NotAllowed, match="no longer"):
        desk.approve(asked.id, "otto")
    assert (desk.waiting_for("otto"), assignments()) == ([], ())


def test_each_voters_right_is_tested_again(rbac, desk):
    asked = ask(desk, "payer")
    desk.approve(asked.id, "olga")
    with rbac.change() as change:
        change.remove_owner("user:olga", role="payer")
    second = desk.approve(asked.id, "otto")
    assert (second.state, second.approvers, assignments()) == ("pending", ("otto",), ())
    assert desk.approve(asked.id, "ann").state == "approved"


def test_separations_are_tested_again(rbac, desk):
    asked = ask(desk, "payer")
    desk.approve(asked.id, "olga")
    with rbac.change() as change:
        change.add_separation("Payments", permissions=["create:invoice", "pay:invoice"])
        change.assign("user:bob", "buyer")
    with pytest.raises(SeparationError, match="Payments"):
        desk.approve(asked.id, "ann")
    assert (desk.get(asked.id).approvers, rbac.can("bob", "pay:invoice")) == (("olga",), False)


def test_taking_a_role_is_bound_by_separations(rbac, desk):
    with rbac.change() as change:
        change.add_separation("Odd", permissions=["create:invoice", "read:log"])
        change.assign("user:bob", "buyer")
    with pytest.raises(SeparationError):
        ask(desk, "watcher")
    assert desk.made_by("bob") == []


def test_the_grant_the_entry_and_the_state_are_saved_together(any_rbac, monkeypatch):
    with any_rbac.change() as change:
        change.apply(POLICY)
    desk = any_rbac.requests
    asked, revision = ask(desk), any_rbac.snapshot().revision

    def fail(*_arguments):
        raise OSError("The disk is full")

    monkeypatch.setattr("rbac_admin.features.requests.facade.rows.update", fail)
    with pytest.raises(OSError, match="disk"):
        desk.approve(asked.id, "olga")
    assert (desk.get(asked.id), assignments(), any_rbac.snapshot().revision) == (
        asked,
        (),
        revision,
    )


def test_the_log_links_request_votes_and_grant(rbac, desk):
    asked = ask(desk, "payer")
    desk.approve(asked.id, "olga", "Fine by me")
    desk.approve(asked.id, "otto")
    desk.reject(ask(desk).id, "olga", "Not today")
    (made, _), (first, vote), (last, _), (same, grant), _, (_, rejection) = facts()
    assert (vote.kind, vote.data["by"], vote.data["reason"]) == (
        "request_approved",
        "user:olga",
        "Fine by me",
    )
    assert (grant.kind, same, grant.data["request"]) == ("request_granted", last, asked.id)
    assert (grant.data["asked_in"], grant.data["approved_in"]) == (made, [first, last])
    assert grant.data["approvers"] == ["user:olga", "user:otto"]
    assert (rejection.kind, rejection.data["reason"]) == ("request_rejected", "Not today")
    assert rbac.verify_audit().problems == ()
    with current().database.transaction() as connection:
        connection.exec_driver_sql("UPDATE rbac_facts SET data = replace(data, 'olga', 'ann')")
    assert rbac.verify_audit().problems


@pytest.mark.parametrize("held_for", [None, 5 * HOUR])
def test_an_approval_never_shortens_access(rbac, desk, held_for):
    with rbac.change() as change:
        change.assign("user:bob", "releaser", expires=held_for and clock.now() + held_for)
    before = assignments()
    approved = desk.approve(ask(desk).id, "olga")
    assert (approved.state, approved.expires) == ("approved", before[0].expires)
    assert assignments() == before


def test_a_renewal_is_a_new_request(desk):
    first = desk.approve(ask(desk).id, "olga")
    second = desk.approve(ask(desk, duration=8 * HOUR).id, "otto")
    assert desk.made_by("bob") == [second, first]
    assert [one.expires for one in assignments()] == [second.expires]
    assert second.expires > first.expires + 6 * HOUR


def test_a_lowered_max_duration_binds_a_waiting_request(rbac, desk):
    asked = ask(desk, duration=8 * HOUR)
    with rbac.change() as change:
        change.update_role("releaser", max_duration="1h")
    assert desk.approve(asked.id, "ann").expires <= clock.now() + HOUR


@pytest.mark.parametrize(
    "terms",
    [{"user": "olga"}, {"user": None}, {"role": "root"}, {"role": "nothing"}, {"domain": "None"}],
)
def test_someone_who_is_not_eligible_is_not_allowed(desk, terms):
    with pytest.raises(NotAllowed):
        ask(desk, **terms)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("duration", bad) for bad in (9 * HOUR, None, -HOUR, timedelta(), timedelta.max, "1h")),
        *(("reason", bad) for bad in ("", " \n", None, "x" * 1001, "a\0", [])),
        ("role", ""),
        ("domain", ""),
    ],
)
def test_bad_terms_are_named_and_save_nothing(rbac, desk, name, value):
    revision = rbac.snapshot().revision
    with pytest.raises(InvalidChange) as caught:
        ask(desk, **{name: value})
    assert (caught.value.problems[0].place, rbac.snapshot().revision) == (name, revision)


@pytest.mark.parametrize("id", [7, 0, 2**70, "1", None])
def test_an_unknown_id(desk, id):
    ask(desk)
    with pytest.raises(InvalidCheck, match="no request"):
        desk.get(id)
    with pytest.raises(InvalidChange, match="no request"):
        desk.approve(id, "olga")


def test_a_rejection_needs_a_reason_and_only_the_asker_cancels(desk):
    asked = ask(desk)
    with pytest.raises(InvalidChange, match="Say why"):
        desk.reject(asked.id, "olga", " ")
    with pytest.raises(NotAllowed):
        desk.cancel(asked.id, "ann")


@pytest.mark.parametrize("state", ["approved", "rejected", "cancelled", "lapsed"])
def test_what_is_decided_stays_so(desk, advance, state):
    id = ask(desk).id
    steps = {
        "approved": lambda: desk.approve(id, "olga"),
        "rejected": lambda: desk.reject(id, "olga", "No"),
        "cancelled": lambda: desk.cancel(id, "bob"),
    }
    advance(7 * 86400 - 60)
    assert desk.get(id).state == "pending"
    steps.get(state, lambda: advance(60))()
    for step in steps.values():
        with pytest.raises(ConflictError):
            step()
    assert (desk.get(id).state, desk.waiting_for("olga")) == (state, [])


def test_a_newer_request_replaces_a_waiting_one_and_its_votes(desk):
    old = ask(desk, "payer")
    desk.approve(old.id, "olga")
    new = ask(desk, "payer", duration=None)
    assert (desk.get(old.id).state, desk.waiting_for("olga")) == ("cancelled", [new])
    assert desk.approve(new.id, "otto").state == "pending"


def test_one_person_has_only_so_many_requests(desk, advance, monkeypatch):
    for number in range(20):
        ask(desk, domain=f"app:{number}")
    with pytest.raises(InvalidChange, match="20 requests waiting"):
        ask(desk)
    assert ask(desk, domain="app:0").state == ask(desk, user="eve").state == "pending"
    monkeypatch.setattr("rbac_admin.features.requests.steps.MAX_A_DAY", 21)
    with pytest.raises(InvalidChange, match="within a day"):
        ask(desk, domain="app:0")
    advance(7 * 86400)
    assert ask(desk).state == "pending"


WIDENINGS = {
    "drop:database": lambda change: change.allow("role:payer", "drop:database"),
    "create:invoice": lambda change: change.update_role("payer", inherits=["buyer"]),
    "deploy:site": lambda change: change.allow("role:payer", "deploy:site", domain="app:A"),
    r"pay:\*": lambda change: change.allow("role:payer", "pay:*"),
    "gives more": lambda change: change.update_role("payer", superuser=True),
    "owning the role buyer": lambda change: change.add_owner("role:payer", role="buyer"),
}


@pytest.mark.parametrize("more", WIDENINGS)
def test_a_role_that_widens_voids_votes_and_must_be_seen(rbac, desk, more):
    asked = ask(desk, "payer")
    desk.approve(asked.id, "olga")
    with rbac.change() as change:
        WIDENINGS[more](change)
    for seen in (None, 0, change.revision - 1):
        with pytest.raises(ConflictError, match=more):
            desk.approve(asked.id, "otto", seen_revision=seen)
    with pytest.raises(InvalidChange, match="no such revision"):
        desk.approve(asked.id, "otto", seen_revision=change.revision + 1)
    assert [one.id for one in desk.waiting_for("olga")] == [asked.id]
    assert desk.approve(asked.id, "otto", seen_revision=change.revision).state == "pending"
    assert desk.approve(asked.id, "olga", seen_revision=change.revision).state == "approved"


def test_a_domain_that_grows_is_a_widening(rbac, desk):
    with rbac.change() as change:
        change.add_scope("Apps", match=[{"resource": "app", "in": ["A"]}])
    asked = ask(desk, domain="Apps")
    with rbac.change() as change:
        change.update_scope("Apps", match=[{"resource": "app", "in": ["A", "B"]}])
    with pytest.raises(ConflictError, match="deploy:site"):
        desk.approve(asked.id, "olga")


def test_other_changes_void_nothing(rbac, desk):
    asked = ask(desk)
    with rbac.change() as change:
        change.revoke("role:releaser", "read:log")
        change.update_role("releaser", description="Ships")
        change.allow("role:buyer", "drop:database")
    assert desk.approve(asked.id, "olga").state == "approved"


def test_a_role_is_given_back_only_by_its_holder_and_never_to_lift_a_deny(rbac, desk):
    id = desk.approve(ask(desk).id, "olga").id
    with pytest.raises(NotAllowed):
        desk.give_back(id, "eve")
    with rbac.change() as denial:
        denial.deny("role:releaser", "drop:database")
    with pytest.raises(ConflictError):
        desk.give_back(id, "bob")
    with rbac.change() as change:
        change.undo(denial.revision)
    assert desk.give_back(id, "bob").expires <= clock.now()
    assert (assignments(), facts()[-1][1].kind) == ((), "request_given_back")
    with pytest.raises(ConflictError):
        desk.give_back(id, "bob")


def test_renames_and_removals_are_followed(any_rbac):
    with any_rbac.change() as change:
        change.apply(POLICY)
    desk = any_rbac.requests
    paying, releasing, eves = ask(desk, "payer"), ask(desk), ask(desk, "payer", "eve")
    desk.approve(paying.id, "olga")
    with any_rbac.change() as renaming:
        renaming.rename_role("payer", "treasurer")
    assert desk.get(paying.id).role == "treasurer"
    with any_rbac.change() as change:
        change.undo(renaming.revision)
    assert (desk.get(paying.id).role, desk.get(paying.id).state) == ("payer", "pending")
    with any_rbac.change() as change:
        change.remove_role("releaser")
        change.rename_role("payer", "releaser")
        change.remove_user("eve")
    assert [desk.get(one.id).state for one in (releasing, eves)] == ["cancelled"] * 2
    assert desk.approve(paying.id, "otto").state == "approved"
    assert [one.role for one in assignments()] == ["releaser"]
    waiting = ask(desk)
    with any_rbac.change() as change:
        change.remove_role("releaser")
    assert desk.get(waiting.id).state == "cancelled"


def test_notices_go_to_those_who_can_decide_and_then_to_the_asker(make_host):
    host, notices = make_host("sqlite://", RBAC_PUBLIC_URL="https://access.example.com"), []

    def receive(_app, notice):
        notices.append(notice)

    with notice_issued.connected_to(receive, host.app):
        host.apply(POLICY).apply(eligible=[{"to": "user:eve", "role": "buyer"}])
        with host.app.app_context():
            desk = host.rbac.requests
            asked = ask(desk, "payer")
            desk.approve(asked.id, "olga")
            with pytest.raises(NotAllowed):
                desk.reject(asked.id, "eve", "No")
            desk.approve(asked.id, "otto")
            desk.reject(ask(desk, "buyer", "eve").id, "ann", "Not your job")
        deliver(host)
    assert [(notice["type"], list(notice["recipients"])) for notice in notices] == [
        ("request.created", ["olga", "otto"]),
        ("request.approved", ["bob"]),
        ("request.created", ["ann"]),
        ("request.rejected", ["eve"]),
    ]
    assert notices[0]["text"] == "Bob Ray asks for payer for 1 hour. The reason: The Friday release"
    assert notices[0]["url"] == "https://access.example.com/rbac/requests/show?id=1"
    assert "Not your job" in notices[-1]["text"]
    for notice in notices:
        path = notice["url"].removeprefix("https://access.example.com")
        assert host.client(notice["recipients"][0]).get(path).status_code == 200
    with host.app.app_context():
        waiting = ask(desk)
    assert host.client("olga").get(f"/rbac/requests/show?id={waiting.id}").status_code == 200
    with host.app.app_context():
        assert desk.get(waiting.id) == waiting


@pytest.mark.slow
def test_approvers_who_race_in_real_processes_give_one_grant(any_host, database_url):
    with any_host.apply(POLICY).app.app_context():
        desk = any_host.rbac.requests
        ids = [ask(desk, role, u).id for role in ("releaser", "payer") for u in ("bob", "eve")]
    run_together(approve_together, database_url, 2)
    with any_host.app.app_context():
        assert [len(desk.get(id).approvers) for id in ids] == [1, 1, 2, 2]
        assert [f.data["request"] for _r, f in facts() if f.kind == "request_granted"] == ids
        assert len(assignments("bob")) == len(assignments("eve")) == 2
        assert any_host.rbac.verify_audit().problems == ()
