"""Nested domains on the pages, and the Share dialog, in the example host."""

import pytest

from examples.host.extensions import db, rbac
from examples.host.models import Doc
from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.hosts import recorded_queries
from tests.support.portal import PASSWORD, changing, signed_in
from tests.support.screens import look, send

pytestmark = pytest.mark.unmigrated


def customer(portal, name):
    return signed_in(portal, name, home="/tenants")


def id_of(client, name):
    page = look(client, "/documents")
    return int(page.row(name).hrefs()[0].rpartition("/")[2])


def test_the_administrators_pages_show_the_way_and_find_a_domain_by_its_label(portal):
    admin = signed_in(portal, "admin")
    slogans = id_of(admin, "Slogans")
    answer = look(admin, "/rbac/check", user="writer", permission="edit:doc", object=slogans)
    assert "Allowed" in answer
    assert "in Plans (folder:1) in Spring launch (project:1)" in answer
    asked = {"user": "writer", "permission": "edit:doc", "object": slogans}
    assert "not inside every domain" in look(admin, "/rbac/check", **asked, domain="tenant:globex")
    assert "Allowed" in look(admin, "/rbac/check", **asked, domain="folder:1, tenant:acme")

    page = look(admin, "/rbac/objects/show", object=f"doc:{slogans}")
    assert "editor in Spring launch (project:1)" in page.row("Wen Writer")
    assert "tenant-admin in Acme (tenant:acme)" in page.row("Alba Acme")
    people = page.follow("edit:doc")
    assert ("Wen Writer" in people, "Gus Globex" in people) == (True, False)

    assert 'data-value="project:1"' in admin.get("/rbac/search/pick?kind=domain&q=spring").text
    form = look(admin, "/rbac/assignments/new", holder="user:guest")
    assert "now has the role" in form.press("Give role", role="viewer", domain="back office")
    assert [row.split()[0] for row in look(customer(portal, "guest"), "/documents").rows] == [
        *("Finance", "Budget")
    ]
    assert "Within folder, project" in look(admin, "/rbac/scopes/resources").row("folder")


def test_an_owner_finds_gives_and_sees_only_what_is_inside(portal):
    writer = customer(portal, "writer")
    found = writer.get("/rbac/managed/domains?role=viewer&q=").text
    assert ("Slogans" in found, "Budget" in found, "Acme" in found) == (True, False, False)
    with changing(portal) as change:
        change.assign("user:seller", "viewer", domain="project:2")
    form = look(writer, "/rbac/managed/give", role="viewer")
    assert "do not own the role in that" in form.press(
        "Give role", person="guest", domain="project:2"
    )
    listing = form.press("Give role", person="guest", domain="folder:1")
    assert ("Gil Guest" in listing.row("Gil Guest"), "Sam Seller" in listing) == (True, False)


def test_the_dialog_is_only_for_those_who_can_share(portal):
    writer, guest, admin = (
        *(customer(portal, n) for n in ("writer", "guest")),
        signed_in(portal, "admin"),
    )
    url = "/rbac/share?object=folder:1"
    headers = writer.get(url).headers
    assert "frame-ancestors 'self'" in headers["Content-Security-Policy"]
    assert writer.get("/rbac/managed").headers["X-Frame-Options"] == "DENY"
    assert writer.get("/rbac/share?object=tenant:acme").status_code == 403
    assert "Nobody has that id or email" in look(writer, url).press("Share", person="department:10")
    assert "Not a valid choice" in look(writer, url).press("Share", person="guest", role="editor")
    look(writer, url).press("Share", person="guest")
    assert (guest.get(url).status_code, "Share" in guest.get("/folders/1").text) == (403, False)

    dialog = look(admin, url).press("Share", person="Sales", role="viewer").confirm()
    assert "Sales viewer · shared here Remove" in dialog
    with portal.app_context():
        assert rbac.can("seller", "read:folder", obj=1)
    seen = look(writer, url)
    assert [name for name in seen.controls if name.startswith("Remove")] == [
        "Remove viewer from Gil Guest"
    ]
    team = dialog.values("seen")[0]
    assert send(writer, "/rbac/share/remove?object=folder:1", {"seen": team}).status == 404


def test_a_list_with_buttons_makes_as_many_queries_however_long_it_is(portal):
    writer, counts = customer(portal, "writer"), []
    for more in (2, 45):
        with portal.app_context():
            db.session.add_all(Doc(name="More", text="", folder_id=1) for _ in range(more))
            db.session.commit()
        writer.get("/documents")
        with recorded_queries() as statements:
            counts.append((writer.get("/documents").text.count("read, edit"), len(statements)))
    assert counts == [(5, counts[0][1]), (50, counts[0][1])]


def test_a_shared_folder_reaches_its_subfolder_until_a_document_is_moved_out(
    make_portal, serve, new_page
):
    from playwright.sync_api import expect

    url = serve(make_portal(WTF_CSRF_ENABLED=True))

    def open_as(user):
        page = new_page()
        page.goto(f"{url}/folders/1" if user == "writer" else f"{url}/documents")
        page.get_by_label("Username").fill(user)
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        page.get_by_role("table").wait_for()
        return page

    def names():
        guest.reload()
        return guest.locator("tbody a").all_inner_texts()

    writer, guest = open_as("writer"), open_as("guest")
    assert names() == []
    writer.get_by_role("button", name="Share").click()
    dialog = writer.frame_locator("iframe")
    expect(dialog.get_by_text("editor · from Spring launch")).to_be_visible()
    dialog.get_by_label("Person").fill("guest")
    dialog.get_by_role("button", name="Share").click()
    expect(dialog.get_by_text("viewer · shared here")).to_be_visible()
    assert names() == ["Drafts", "Plans", "Slogans", "Timeline"]
    guest.get_by_role("link", name="Slogans").click()
    expect(guest.get_by_text("Lighter than last year.")).to_be_visible()

    writer.goto(guest.url)
    guest.goto(f"{url}/documents")
    writer.get_by_label("Move to").select_option(label="Press")
    writer.get_by_role("button", name="Move").click()
    expect(writer.get_by_role("link", name="Press")).to_be_visible()
    assert names() == ["Drafts", "Plans", "Timeline"]

    writer.goto(f"{url}/folders/1")
    assert_accessible(writer)
    writer.get_by_role("button", name="Share").click()
    assert_fits_phone(writer)
    dialog.get_by_role("button", name="Remove viewer from Gil Guest").click()
    dialog.get_by_role("button", name="Take away").click()
    expect(dialog.get_by_text("The role viewer was taken away.")).to_be_visible()
    assert names() == []
    writer.goto(f"{url}/rbac/share?object=folder:1")
    assert_accessible(writer)
    assert_fits_phone(writer)
