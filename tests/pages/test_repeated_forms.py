"""Every form of the URL map, sent twice as Back or a second click would."""

import re

import pytest
from sqlalchemy import func, select

from rbac_admin.installation import current
from rbac_admin.store import tables
from tests.support.routes import READING
from tests.support.screens import filled_in, look, send
from tests.support.tour import PLAIN_STARTS, SETTINGS, Tour
from tests.test_bad_input import USUAL, Site

TYPED = {**USUAL, "reason": "Twice", "person": "bob", "new_key": "use:new", "parent": "10"}
# Sent whatever the form held, so that an edit changes something.
EDITED = {"description": "Twice", "expires": "1w", "name": "fresh"}


def row_counts(site):
    """Of every table but that of sign-ins and refusals."""
    counted = [table for table in tables.metadata.sorted_tables if table is not tables.events]
    with site.app.app_context(), current().database.reading() as connection:
        return {t.name: connection.scalar(select(func.count()).select_from(t)) for t in counted}


def forms_on(page):
    """The address and the fields of each way to post a form, once its blanks are filled in."""
    for form in page.element.all("form"):
        for button in form.all("button") if form.attributes.get("method") == "post" else ():
            data = filled_in(form, button)
            for name in data.keys() & TYPED.keys():
                data[name] = data[name] or TYPED[name]
            for control in form.having("name"):
                given = control.attributes
                if given["name"] in EDITED and given.get("type") != "hidden":
                    data[given["name"]] = EDITED[given["name"]]
            if "_step" not in data:
                yield button.attributes.get("formaction") or form.attributes["action"], data


@pytest.mark.thorough
def test_a_repeat_saves_nothing_and_reports_no_failure(make_host):
    site = Site(make_host(WTF_CSRF_ENABLED=False, **SETTINGS), "/rbac", trial=None)
    tour, client = Tour(site, PLAIN_STARTS), site.client()
    forms = {}
    for url in tour.pages:
        for action, data in forms_on(look(client, url)):
            assert data["_drawn"], action
            if (endpoint := tour.endpoint(action, "POST")) not in READING:
                forms.setdefault((endpoint, data.get("choice"), *data), (action, data))
    saved, faults = set(), {}
    for (endpoint, *_names), (action, data) in forms.items():
        before = row_counts(site)
        first = send(client, action, data)
        if first.values("_revision"):
            action, data = next(form for form in forms_on(first) if "_revision" in form[1])
            send(client, action, data)
        once = row_counts(site)
        second = send(client, action, data)
        if row_counts(site) != once:
            faults[endpoint] = "saved again"
        if once != before:
            saved.add(endpoint)
            notices = re.search('id="rbac-notices".*?</section>', second.html, re.S)[0]
            if second.status != 200 or "tone-danger" in notices:
                faults[endpoint] = second.text[:200]
        site.put_back()
    assert faults == {}
    assert len(saved) > 0.7 * len(tour.writes), tour.writes.keys() - saved


def test_a_second_undo_is_no_failure_and_a_fresh_page_may_repeat_a_change(office):
    for _time in range(2):
        form = office.open("/assignments/new", holder="user:bob")
        assert "now has the role" in form.press("Give role", role="clerk")
        preview = office.open("/audit").press(f"Undo change {office.state.revision}")
        assert "was undone" in preview.confirm()
        again = preview.confirm()
        assert ("already saved" in again, "cannot be undone" in again) == (True, False)
        assert not office.can("bob", "delete:order")
