"""No page saves in one click a change that gives someone more than they had before."""

import io
import json

import pytest

from rbac_admin.engine.records import Assignment, Rule
from rbac_admin.pages.kit import stale_edits
from tests.support.office import LATER, SHOP
from tests.support.screens import send

KEY = "delete:order"


@pytest.fixture
def shop(make_office):
    return make_office(policy=SHOP, WTF_CSRF_ENABLED=False)


def post(shop, path, **data):
    page = send(shop.client(), f"/rbac{path}", data)
    while "Working on your file" in page:
        page = page.visit(page.response.request.url)
    return page


def upload(shop, kind, text):
    return post(shop, f"/transfer/{kind}", file=(io.BytesIO(text.encode()), "file.txt"))


def enable(shop, user):
    seen = stale_edits.token(shop.holdings(user).user)
    return post(shop, f"/users/switch?id={user}", enabled="1", seen=seen)


def role_off(change):
    change.update_role("manager", enabled=False)


def eve_off(change):
    change.update_user("eve", enabled=False)


ROLE_ON = "version: 1\nroles: [{name: manager, enabled: true}]"
MUTE = Rule("user:eve", KEY, "deny")
PAUSED = Assignment("user:eve", "manager", active=False)
# The outage, after which Eve is given the role manager, and the repair.
REPAIRS = {
    "undo": (lambda c: c.revoke("role:manager", KEY), lambda s: post(s, "/audit/undo", revision=2)),
    "role": (role_off, lambda s: post(s, "/roles/switch?name=manager", switch="enable")),
    "user": (eve_off, lambda s: enable(s, "eve")),
    "assignment": (
        lambda c: c.assign("user:eve", "manager", active=False),
        lambda s: post(s, "/assignments/switch", seen=stale_edits.token(PAUSED)),
    ),
    "override": (
        lambda c: c.deny("user:eve", KEY),
        lambda s: post(s, "/rules/remove", seen=stale_edits.token(MUTE)),
    ),
    "matrix": (
        lambda c: c.deny("role:manager", KEY),
        lambda s: s.open("/matrix").submit(edits=json.dumps([["manager", KEY, "d", "a"]])),
    ),
    "policy file": (role_off, lambda s: upload(s, "policy", ROLE_ON)),
    "people file": (eve_off, lambda s: upload(s, "people", "id,enabled\neve,yes\n")),
}


@pytest.mark.parametrize("name", REPAIRS)
def test_a_repair_with_a_warning_is_shown_before_it_is_saved(shop, name):
    outage, repair = REPAIRS[name]
    with shop.change() as change:
        outage(change)
    if name != "assignment":
        shop.apply(assignments=[{"to": "user:eve", "role": "manager"}])
    preview = repair(shop)
    assert f"Eve Orr (eve) gains {KEY}" in preview
    assert not shop.can("eve", KEY)
    saved = preview.submit("/transfer/save" if "file" in name else "_revision")
    while "Working on your file" in saved:
        saved = saved.visit(saved.response.request.url)
    assert shop.can("eve", KEY)


def test_a_gain_that_lies_ahead_is_shown_although_nobody_gains_today(shop):
    shop.apply(users=[{"id": "zed", "enabled": False}])
    shop.apply(
        assignments=[{"to": "user:zed", "role": "viewer"}],
        rules=[{"to": "user:zed", "deny": "*:*", "expires": LATER}],
    )
    preview = enable(shop, "zed")
    assert "Nobody gains or loses" in preview
    assert "zed gains read:order" in preview
    assert not shop.holdings("zed").user.enabled


def test_a_repair_that_only_gives_back_takes_one_click(shop):
    shop.apply(assignments=[{"to": "user:eve", "role": "manager"}])
    shop.apply(assignments=[{"to": "user:eve", "role": "manager", "active": False}])
    assert post(shop, "/assignments/switch", seen=stale_edits.token(PAUSED)).redirected_to
    assert shop.can("eve", KEY)


def test_a_toggle_in_the_browser_stops_at_the_warning(make_office, tmp_path, serve, page):
    shop = make_office(f"sqlite:///{tmp_path / 'shop.db'}", SHOP)
    shop.apply(assignments=[{"to": "user:eve", "role": "manager", "active": False}])
    url = serve(shop.app)
    page.goto(f"{url}/login?user=ann&next=/rbac/users")
    page.get_by_role("link", name="Eve Orr").click()
    page.locator("form[action*='/assignments/switch'] button").first.dispatch_event("click")
    page.get_by_text(f"Eve Orr (eve) gains {KEY}").wait_for()
    assert not shop.can("eve", KEY)
    page.get_by_role("button", name="Switch on", exact=True).click()
    page.get_by_text("is switched on").wait_for()
    assert shop.can("eve", KEY)
