"""Facts in the audit log: alone in an entry, or attached to a change."""

import csv
import io
from datetime import UTC, datetime

import pytest
from sqlalchemy import text

from rbac_admin import ConflictError, InvalidChange, policy_changed
from rbac_admin.changes.wording import FACTS, Wording
from rbac_admin.installation import current
from rbac_admin.store.cache import PolicyCache
from rbac_admin.store.facts import Fact
from rbac_admin.support import clock

UNTIL = datetime(2999, 3, 6, 17, tzinfo=UTC)
VOTE = Fact("voted", "user:bob", "role:clerk", {"by": ["user:ann"], "until": UNTIL, "note": "<b>"})


@pytest.fixture(autouse=True)
def _wording(monkeypatch):
    message = "%(by)s voted for %(target)s until %(until)s: %(note)s"
    monkeypatch.setitem(FACTS, "voted", Wording(message, ("by", "target"), ("until",)))


def attest(host, facts=VOTE, role=None, actor=None):
    with host.app.app_context(), current().change(actor) as change:
        change.attest(facts)
        if role:
            change.add_role(role)
    return change.revision


def problems(host):
    with host.app.app_context():
        return host.rbac.verify_audit().problems


@pytest.mark.parametrize("key", [None, "secret"])
def test_entries_with_facts_chain_and_verify(make_host, database_url, key):
    host = make_host(database_url, RBAC_AUDIT_KEY=key)
    first = attest(host, role="a")
    assert [attest(host, actor="nobody-special"), attest(host, role="b")] == [first + 1, first + 2]
    assert problems(host) == ()


@pytest.mark.parametrize("role", [None, "a"])
@pytest.mark.parametrize(
    ("sql", "found"),
    [
        ("UPDATE rbac_facts SET data = 'broken'", "was edited"),
        ("UPDATE rbac_facts SET target = 'user:eve'", "was edited"),
        ("DELETE FROM rbac_facts", "was edited"),
        (
            "INSERT INTO rbac_facts SELECT revision, 1, kind, target, '', data FROM rbac_facts",
            "was",
        ),
        ("INSERT INTO rbac_facts VALUES (99, 0, 'voted', 'user:eve', NULL, '{}')", "entry 99"),
    ],
)
def test_tampering_with_a_fact_is_found(host, role, sql, found):
    attest(host, role=role)
    with host.app.app_context(), host.db.engine.begin() as connection:
        connection.execute(text(sql))
    (problem,) = problems(host)
    assert found in problem


def test_callbacks_run_for_an_entry_of_facts_but_the_policy_has_not_changed(host):
    saved, announced = [], []
    with (
        host.app.app_context(),
        policy_changed.connected_to(lambda app, **told: announced.append(told)),
        current().change() as change,
    ):
        change.attest(VOTE)
        change.on_save(lambda connection: saved.append(change.base.revision + 1))
    assert (saved, change.diff, announced) == ([change.revision], [], [])


def test_a_dry_run_a_refusal_and_no_facts_leave_no_entry(host):
    def refuse(connection):
        raise ConflictError("Already decided.")

    first = attest(host)
    with host.app.app_context(), current().change(dry_run=True) as change:
        change.attest(VOTE)
    with pytest.raises(ConflictError):
        attest(host, refuse, role="a")
    assert attest(host, lambda connection: []) is None
    assert attest(host) == first + 1


def test_facts_go_with_the_hosts_transaction(host):
    first = attest(host)
    with host.app.app_context():
        with host.rbac.change(commit=False) as change:
            change.attest(VOTE)
        host.db.session.rollback()
    assert (attest(host), problems(host)) == (first + 1, ())


def test_another_worker_replays_them_and_the_past_can_be_read(make_host, monkeypatch):
    writer, reader = make_host().apply(permissions=["read:order"]), make_host()
    with reader.app.app_context():
        assert not reader.rbac.can("bob", "read:order")
    with writer.app.app_context():
        writer.rbac.snapshot()
    monkeypatch.setattr(PolicyCache, "_loaded", lambda *_: pytest.fail("It loaded afresh."))
    attest(writer)
    before = clock.now()
    writer.apply(rules=[{"to": "user:bob", "allow": "read:order"}])
    last = attest(writer)
    with reader.app.app_context():
        assert reader.rbac.can("bob", "read:order")
        assert current().snapshot().revision == last
        assert not reader.rbac.as_of(before).can("bob", "read:order")


def test_undo_says_why_not_and_a_change_with_facts_is_undone(host):
    alone, attached = attest(host), attest(host, role="a")
    with host.app.app_context():
        with pytest.raises(InvalidChange, match="changed no record"), host.rbac.change() as change:
            change.undo(alone)
        with host.rbac.change() as change:
            change.undo(attached)
        assert "a" not in current().snapshot().policy.roles


def test_pages_csv_and_api_show_them(any_office):
    client, revision = any_office.client(), attest(any_office.host, actor="ann")
    sentence = "Ann Lee voted for Bob Ray until Mar 6, 2999, 17:00 UTC: &lt;b&gt;"
    for page in ("/", "/audit", "/audit?target=role:clerk", f"/audit/entry?revision={revision}"):
        assert sentence in client.get(f"/rbac{page}").text
    assert "/audit/undo" not in client.get(f"/rbac/audit/entry?revision={revision}").text
    for query in ("target=user:aud", "target=user:bob&actor=aud", "kind=rule"):
        assert sentence not in client.get(f"/rbac/audit?{query}").text
    row = list(csv.reader(io.StringIO(client.get("/rbac/exports/audit.csv").text)))[1]
    assert (row[0], *row[6:8]) == (str(revision), "voted", "user:bob")
    listed = client.get("/rbac/api/v1/audit").json["entries"][0]
    assert listed == client.get(f"/rbac/api/v1/audit/{revision}").json
    assert (listed["size"], listed["facts"][0]["data"]["until"]) == (0, "2999-03-06T17:00:00Z")


def test_a_kind_without_wording_shows_as_data(office):
    attest(office.host, Fact("sealed", "review:7", data={"n": 1}))
    assert "sealed review:7" in office.client().get("/rbac/audit").text
