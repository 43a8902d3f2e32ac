"""The audit pages: finding a change, undoing it, and verifying the log."""

from datetime import UTC, datetime, timedelta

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
