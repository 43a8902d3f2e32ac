"""What holds for every page and form: guards, hostile text, bad input and a bounded cost.

They come from the URL map, by way of ``support/tour.py``. ``tests/test_routes.py`` adds the
refusal of visitors and of posts without a CSRF token.
"""

import json
import re
from contextlib import closing
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest

from tests.support.hosts import Host, recorded_queries
from tests.support.office import Office
from tests.support.routes import OWN, path_of
from tests.support.screens import look
from tests.support.tour import HOSTILE, HOSTILE_STARTS, MARK, PLAIN_STARTS, SETTINGS, Tour, furnish

# A view named new or clone needs create:rbac, and one named delete needs delete:rbac. So do these.
CREATES_OR_DELETES = {"rbac.users.remove", "rbac.tokens.add_service"}
ESCALATES = {"rbac.separations.exempt", "rbac.separations.remove", "rbac.owners.add"}
# Pages and forms that appear only after a form is sent. The tests of their own pages cover them.
AFTER_A_FORM = {
    "rbac.jobs.progress",
    "rbac.cleanup.remove",
    "rbac.cleanup.new",
    *(f"rbac.transfer.{view}" for view in ("review", "again", "cancel", "save")),
}
JUNK_ARGUMENTS = [
    *("q", "page", "roles_page", "given_page", "before", "role", "department"),
    *("state", "domain", "target", "kind", "source"),
]
# These answer a bad date with an error page. The others say so beside the field, or take no date.
REFUSE_A_BAD_DATE = {"/rbac/users/show"}
JUNK_FIELDS = ["key", "choice", "make", "role", "users", "holders", "revision", "domain", "id"]


def tour_from(starts):
    with closing(Host("sqlite://", **SETTINGS)) as host:
        return Tour(furnish(Office(host)), starts)


@pytest.fixture(scope="module")
def tour():
    return tour_from(PLAIN_STARTS)


@pytest.fixture
def office(make_office):
    return furnish(make_office(WTF_CSRF_ENABLED=False, **SETTINGS))


def offered(office, tour, viewer):
    found = {}
    for url in tour.pages:
        page = look(office.client(viewer), url)
        may_open = all(office.can(viewer, key) for key in tour.keys_for(url))
        by_the_view = tour.endpoint(url) in OWN and page.status in (403, 404)
        assert page.status == (200 if may_open else 403) or by_the_view, url
        found = tour.offered(page) | found
    return found


@pytest.mark.thorough
def test_the_tour_misses_no_page(tour):
    assert tour.unreached == AFTER_A_FORM - tour.writes.keys()
    assert tour.routes.keys() >= CREATES_OR_DELETES


@pytest.mark.thorough
@pytest.mark.parametrize("viewer", ["ann", "help", "aud"])
def test_a_control_is_offered_exactly_where_its_route_lets_the_viewer_in(office, tour, viewer):
    writes = tour.writes.keys() - OWN
    updates = {name for name in writes if not name.endswith((".new", ".clone", ".delete"))}
    updates -= CREATES_OR_DELETES | ESCALATES
    allowed = {"ann": writes, "help": updates, "aud": set()}[viewer]
    assert offered(office, tour, viewer).keys() - OWN == allowed - AFTER_A_FORM
    post = office.client(viewer).post
    assert {w for w in writes if post(path_of(tour.writes[w].rule)).status_code != 403} == allowed


def test_a_stranger_is_refused_every_page_but_their_own(office, tour):
    for url in tour.pages:
        if url != "/rbac/" and tour.endpoint(url) not in OWN:
            assert office.client("seller").get(url).status_code == 403, url


def test_no_form_lets_a_helper_give_more_than_they_have(shop):
    before = shop.state.revision

    def tab(name):
        return shop.open("/roles/show", "cat", name="helpdesk", tab=name)

    edits = json.dumps([["helpdesk", "delete:order", "u", "a"]])
    for refused in [
        shop.open("/matrix", "cat").submit(edits=edits),
        tab("rules").submit("rules/new", pattern="delete:order"),
        tab("links").submit("/link", inherited="manager"),
        tab("links").submit("use-group", group="basics"),
        shop.open("/assignments/new", "cat").submit(role="manager", holders=["user:cat"]),
    ]:
        assert refused.status == 422
        assert re.search(r"\w:(order|blog|ci)", refused.problem)
    tab("settings").submit("switch=promote")
    assert shop.state.revision == before


@pytest.mark.thorough
def test_hostile_names_stay_text_and_every_link_works(office):
    pages, links = Tour(office, HOSTILE_STARTS).pages, set()

    def harmless(url):
        page = look(office.client(), url)
        assert (page.status, MARK in page.html, "<img src=x" in page.html) == (200, False, False), (
            url
        )
        return page

    for url in pages:
        links.update(link for link in harmless(url).hrefs("x-evil") if "/exports/" not in link)
    assert links
    for url in links.difference(pages):
        harmless(url)


def test_records_with_hostile_names_can_be_edited(office):
    name = " ".join(HOSTILE.split())
    page = office.open("/users", q=HOSTILE).follow(name)
    form = page.follow(f"Edit {HOSTILE} of {HOSTILE}")
    assert MARK not in form.html
    assert f"The limits of {name} were changed." in form.press("Save", expires="1h").confirm()
    page.row("delete:order").press("Deny")
    assert not office.can(HOSTILE, "delete:order")
    office.open("/roles/show", name=HOSTILE, tab="settings").submit(
        name=HOSTILE, description="Tamed"
    )
    assert office.state.policy.roles[HOSTILE].description == "Tamed"
    assert "Tamed" in office.open("/matrix", roles=HOSTILE).html


@pytest.mark.thorough
@pytest.mark.parametrize("junk", ["9" * 30, "9" * 400], ids=["large", "long"])
def test_odd_arguments_are_answered_with_the_page(office, tour, junk):
    for url in tour.pages:
        parts = urlsplit(url)
        arguments = dict.fromkeys(JUNK_ARGUMENTS, junk) | dict(parse_qsl(parts.query))
        page = look(office.client(), parts.path, **arguments)
        if page.status == 404 and tour.endpoint(url) in tour.writes:
            continue  # A form takes the junk as part of the name of what it edits.
        assert page.status == (422 if parts.path == "/rbac/check" else 200), url
        dated = look(office.client(), parts.path, **arguments | {"at": junk})
        refuses = parts.path in REFUSE_A_BAD_DATE
        assert dated.status == (400 if refuses else page.status), url
    assert "renamed or deleted" in office.open("/rules/new", holder="role:nobody")


@pytest.mark.thorough
def test_bad_input_is_never_a_server_error_and_saves_nothing(office, tour):
    addresses = {name: path_of(route.rule) for name, route in tour.writes.items()}
    addresses |= offered(office, tour, "ann")
    before = office.state
    record = {"role": "clerk", "pattern": "x", "user": "\0", "department": "20", "id": "\0"}
    for junk in ("", "9" * 400, "\n"):
        data = dict.fromkeys([*JUNK_FIELDS, "expires"], junk)
        for url in addresses.values():
            for seen in (junk, json.dumps({**record, "holder": junk or "what:ever"})):
                assert office.client().post(url, data={**data, "seen": seen}).status_code < 500, url
                assert office.state.revision == before.revision, url

    named = {"name": "clerk", "key": "read:order", "holder": "role:clerk", "pattern": "read:order"}
    for seen in ["", "[]", '{"holder": "x", "pattern": "y", "name": "z", "key": "k:k"}']:
        data = {"seen": seen, "name": "clerk", "kind": "page", "pattern": "read:order"}
        for route in tour.writes.values():
            url = f"{path_of(route.rule)}?{urlencode(named)}"
            assert office.client().post(url, data=data).status_code < 500, url
    after = office.state.policy
    assert (after.rules, after.roles) == (before.policy.rules, before.policy.roles)


def costs(office, tour):
    """The number of queries of each page."""
    found = {}
    office.open("/groups")  # The first request after a change catches up with it.
    office.open("/separations")  # Violations are found once a change; that page's tests count it.
    for url in tour.pages:
        with recorded_queries() as queries:
            response = office.client().get(url)
        assert (response.status_code, len(response.data) < 500_000) == (200, True), url
        found[url] = len(queries)
    return found


@pytest.mark.thorough
def test_queries_do_not_grow_with_the_people_and_their_changes(office, tour):
    def grow(numbers):
        with office.change() as change:  # No actor may add superusers, who break the separation.
            for n in numbers:
                change.add_department(f"d{n}", parent="20")
                change.add_user(f"u{n}", name=f"User {n}", leads=[f"d{n}"])
                change.add_permission(f"use:thing{n}")
                change.add_role(f"r{n}")
                change.allow(f"role:r{n}", f"use:thing{n}")
                change.assign("user:seller", f"r{n}")
                change.assign(f"user:u{n}", "root")
                change.assign(f"user:u{n}", "auditor", expires=soon)
        for n in numbers:
            with office.change(f"u{n}") as change:
                change.deny("user:seller", f"use:thing{n}")
                change.allow("department:20", f"use:thing{n}")
        return costs(office, tour)

    soon = datetime.now(UTC) + timedelta(days=1)
    few, many = grow(range(2)), grow(range(2, 8))
    assert {url: n for url, n in many.items() if n > few[url] + 1} == {}
    assert max(few.values()) <= 25


@pytest.mark.thorough
def test_queries_and_size_do_not_grow_with_the_policy(office, tour):
    def grow(numbers):
        office.apply(
            permissions=[f"do{i}:thing{i // 2}" for i in numbers],
            groups=[{"name": f"g{i}"} for i in numbers],
            roles=[
                {"name": f"r{i}", "inherits": ["clerk"], "groups": ["cleanup"]} for i in numbers
            ],
            rules=[
                {"to": holder, "allow": f"do{i}:thing{i // 2}"}
                for i in numbers
                for holder in ("role:clerk", "group:cleanup")
            ],
            assignments=[
                {"to": f"user:u{i}", "role": role} for i in numbers for role in ("clerk", f"r{i}")
            ],
        )
        return costs(office, tour)

    small, large = grow(range(3)), grow(range(3, 300))
    assert {url: (small[url], n) for url, n in large.items() if n > small[url]} == {}
