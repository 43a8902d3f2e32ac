"""The audit pages: finding a change, undoing it, and verifying the log."""

from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import text

from rbac_admin.installation import current
from rbac_admin.store.events import record_event


def revisions(page):
    return [int(label.split()[-1]) for label in page.links("/audit/entry")]


def test_filters_and_the_cursor(any_office, advance):
    office = any_office
    with office.change("ann", "Ticket 12") as change:
        change.update_user("bob", name="Rob")
    advance(3 * 86400)
    with office.change("ann") as change:
        for n in range(60):
            change.assign(f"user:u{n}", "clerk")
    later = f"{datetime.now(UTC) + timedelta(days=2):%Y-%m-%d}"
    assert "name: Bob Ray Rob" in office.open("/audit", actor="ann", kind="user", until=later)
    for filters, found in [
        ({"actor": "ann"}, [3, 2]),
        ({"system": 1}, [1]),
        ({"target": "bob"}, [2, 1]),
        ({"target": "clerk"}, [3, 1]),
        ({"target": "delete:order"}, [1]),
        ({"kind": "assignment"}, [3, 1]),
        ({"since": later}, [3]),
        ({"until": later}, [2, 1]),
    ]:
        assert revisions(office.open("/audit", **filters)) == found, filters
    assert "is not a date" in office.open("/audit", since="soon")
    own = office.open("/users/history", id="u41")
    assert "Gave role clerk to user u41" in own
    assert "u0" not in own
    assert "user u59" in own.follow("Change 3").follow("Page 3")

    for n in range(24):
        with office.change() as change:
            change.update_user("bob", name=f"Rob {n}")
    first = office.open("/audit")
    assert revisions(first) + revisions(first.follow("Older")) == list(range(27, 0, -1))


def test_undo_shows_its_impact_first_and_links_both_ways(office):
    with office.change("ann", "Cover for Sam") as change:
        change.assign("user:bob", "clerk")
    page = office.open("/audit/entry", revision=change.revision)
    assert all(words in page for words in ("Ann Lee", "Cover for Sam", "Application code"))
    preview = page.press("Undo change 2")
    assert "1 person loses 1 permission" in preview
    assert office.can("bob", "delete:order")
    undoing = preview.press("Undo the change", reason="A mistake")
    assert not office.can("bob", "delete:order")
    assert "Admin pages Why A mistake Undoes Change 2" in undoing
    undone = undoing.follow("Change 2")
    assert "Undone by Change 3" in undone
    assert "Undo change 2" not in undone.controls
    for missing in ("99", "0", "x", "9" * 30):
        assert office.open("/audit/entry", revision=missing).status == 404


def test_undo_names_the_later_edit_in_its_way(office):
    for name in ("Rob", "Robert"):
        with office.change() as change:
            change.update_user("bob", name=name)
    refused = office.open("/audit/entry", revision=2).press("Undo change 2")
    assert "later changes touched the same records: Changed user bob: name from Rob to" in refused
    assert office.holdings("bob").user.name == "Robert"


def test_an_undo_that_is_undone_no_longer_counts(office):
    with office.change() as change:
        change.assign("user:bob", "clerk")

    def undone():
        pages = {
            n: office.open("/audit/entry", revision=n) for n in range(2, office.state.revision + 1)
        }
        return [n for n, page in pages.items() if "Undone" in page]

    for revision, expected in [(2, [2]), (3, [3]), (2, [2, 3]), (5, [3, 5]), (6, [2, 3, 6])]:
        office.open("/audit").press(f"Undo change {revision}").confirm()
        assert undone() == expected
        assert office.can("bob", "delete:order") == (2 not in expected)


def test_a_refused_undo_gives_times_in_the_viewers_zone(office):
    for hour in (1, 2):
        with office.change() as change:
            change.assign("user:bob", "clerk", expires=datetime(2999, 1, 1, hour, tzinfo=UTC))
    office.client().set_cookie("rbac_zone", "Asia/Shanghai")
    refused = office.open("/audit/entry", revision=2).press("Undo change 2")
    assert "from Jan 1, 2999, 09:00 UTC+8 to Jan 1, 2999, 10:00 UTC+8" in refused


def test_filters_take_a_typed_name_or_email(office):
    with office.change("ann") as change:
        change.update_user("bob", phone="555")
    for filters, found in [
        ({"actor": "ann lee"}, [2]),
        ({"target": "Bob Ray"}, [2, 1]),
        ({"target": "BOB@example.com"}, [2, 1]),
        ({"target": "Clerk"}, [1]),
        ({"target": "Nobody Known"}, []),
    ]:
        assert revisions(office.open("/audit", **filters)) == found, filters
    with office.app.app_context():
        record_event(current().database, "sign_in_failed", "bob@example.com", "Mistyped")
        record_event(current().database, "signed_in", "bob")
        record_event(current().database, "signed_in", "ann")
    assert len(office.open("/audit/events", actor="bob@example.com").rows) == 2
    office.apply(users=[{"id": "bob2", "name": "Bob Ray"}])
    assert "Pick one from the list" in office.open("/audit", target="Bob Ray")


def edit(office, verb, *arguments, **keywords):
    with office.change() as change:
        getattr(change, verb)(*arguments, **keywords)
    return change.revision


def test_an_entry_leads_to_the_answer_just_before_it(office, advance):
    edit(office, "allow", "user:bob", "delete:order", expires=datetime.now(UTC) + timedelta(days=1))
    edit(office, "deny", "user:bob", "delete:order")
    advance(2 * 86400)
    for revision, verdict in [(2, "Denied"), (3, "Allowed")]:
        page = office.open("/audit/entry", revision=revision).follow("Check access just before")
        assert f"{verdict} Bob Ray delete:order" in page
        assert f"just before Change {revision}" in page
    blank = office.open("/audit/entry", revision=1).follow("Check access just before")
    assert blank.values("before") == ["1"]
    asked = {"user": "ann", "permission": "read:rbac"}
    assert "Denied" in office.open("/check", before=1, **asked)
    for missing in ("4", "0", "x", "9" * 5000):
        assert "There is no change" in office.open("/check", before=missing, **asked)
    assert "not both" in office.open("/check", before=2, at="2030-01-01", **asked)


def history_of(office, target):
    return revisions(office.open("/audit", target=target))


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        ("role", "clerk", "cashier"),
        ("permission", "delete:order", "discard:order"),
        ("group", "cleanup", "tidying"),
        ("scope", "north", "arctic"),
    ],
)
def test_history_follows_a_rename_and_its_undo(any_office, kind, old, new):
    office = any_office.apply(
        scopes=[{"name": "north", "match": [{"resource": "order", "in": ["1"]}]}],
        rules=[{"to": "role:clerk", "allow": "delete:order", "objects": "north"}],
        separations=[{"name": "Apart", "permissions": ["delete:order", "post:comment"]}],
    )
    past = history_of(office, f"{kind}:{old}")
    renamed = edit(office, f"rename_{kind}", old, new)
    assert history_of(office, f"{kind}:{new}") == [renamed, *past]
    listed = office.open("/audit", kind=kind, target=f"{kind}:{new}")
    assert f"Renamed {kind} {old} to {new}" in listed
    assert "Removed" not in listed
    assert f"Added {kind} {old}" in listed.follow("Download CSV").response.text
    assert f"Renamed {kind} {old} to {new}" in office.open("/audit/entry", revision=renamed)
    edit(office, f"update_{kind}", new, description="For a while")
    edit(office, "undo", renamed + 1)
    edit(office, "undo", renamed)
    page = office.open("/audit", target=f"{kind}:{old}")
    assert f"Renamed {kind} {new} to {old}" in page
    assert set(revisions(page)) == {*past, *range(renamed, renamed + 4)}


def test_a_name_that_is_used_again_keeps_two_histories_apart(office):
    edit(office, "rename_role", "clerk", "cashier")
    edit(office, "add_role", "clerk")
    edit(office, "assign", "user:bob", "clerk")
    edit(office, "rename_role", "clerk", "typist")
    edit(office, "rename_role", "cashier", "teller")
    assert history_of(office, "role:teller") == [6, 2, 1]
    assert history_of(office, "role:typist") == [5, 4, 3]
    assert "Renamed role clerk to typist" in office.open("/users/history", id="bob")


def test_a_permission_is_followed_to_a_key_that_existed(office):
    edit(office, "add_permission", "discard:order")
    edit(office, "rename_permission", "delete:order", "discard:order")
    assert history_of(office, "permission:discard:order") == [3, 2, 1]


def test_a_rename_hides_nothing_else(office):
    with office.change() as change:
        change.update_role("auditor", superuser=True)
        change.rename_role("auditor", "checker")
        change.assign("user:bob", "clerk")
    page = office.open("/audit")
    assert "Renamed role auditor to checker Changed role checker superuser: no yes" in page
    assert "Gave role clerk to user Bob Ray" in page
    with office.change() as change:
        change.remove_role("helpdesk")
        change.add_role("support")
        change.assign("user:help", "support")
        change.allow("role:support", "delete:order")
    assert "Renamed" not in office.open("/audit/entry", revision=3)
    assert history_of(office, "role:support") == [3]


def test_a_rename_too_large_to_read_whole_is_still_followed(office):
    office.apply(assignments=[{"to": f"user:u{n}", "role": "clerk"} for n in range(2600)])
    edit(office, "rename_role", "clerk", "cashier")
    assert history_of(office, "role:cashier") == [3, 2, 1]


def test_events_have_their_own_view(office):
    with office.app.app_context():
        record_event(current().database, "sign_in_failed", "<b>bob</b>", "Wrong password")
        for _ in range(50):
            record_event(current().database, "signed_in", "ann")
    first = office.open("/audit/events")
    assert "Wrong password" not in first
    assert "Wrong password <b>bob</b>" in first.follow("Older")
    assert "Wrong password" in office.open("/audit/events", kind="sign_in_failed")
    assert "No event matches" in office.open("/audit/events", until="2020-01-01")


def test_verifying_runs_only_on_request_and_finds_tampering(make_office):
    office = make_office(RBAC_AUDIT_KEY="k" * 32)
    page = office.open("/audit/verify", by="aud")
    head = "{}:{}".format(*office.state.head)
    assert head in page
    assert "intact" not in page
    assert "kept is part of it. The signatures are valid." in page.press("Verify now", head=head)
    assert "is not in this log" in page.press("Verify now", head="1:" + "0" * 64)
    with office.app.app_context(), current().database.transaction() as connection:
        connection.execute(text("UPDATE rbac_roles SET superuser = 1 WHERE name = 'clerk'"))
    assert '"role clerk" was added, changed or removed outside' in page.press("Verify now")


def test_the_download_has_the_lists_filters(office, advance):
    advance(3 * 86400)
    for user in ("bob", "seller"):
        with office.change("ann") as change:
            change.update_user(user, phone=f"555-{user}")
    later = datetime.now(UTC) + timedelta(days=2)
    page = office.open("/audit", target="bob", since=f"{later:%Y-%m-%d}", until="2999-01-01")
    rows = page.follow("Download CSV").response.text.splitlines()
    assert len(rows) == 2
    assert "555-bob" in rows[1]
