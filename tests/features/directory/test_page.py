import re
import threading

import pytest

from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.dingtalk import error
from tests.support.directory import eventually

PAGE = "/rbac/directory"
STAFF = [{"to": "user:root", "allow": "*:rbac"}, {"to": "user:reader", "allow": "read:rbac"}]


@pytest.fixture
def site(make_site):
    site = make_site(WTF_CSRF_ENABLED=False)
    site.host.apply(rules=STAFF)
    return site


def press(client, action, **values):
    """Post, and give the page once the work is over."""
    assert client.post(f"{PAGE}/{action}", data=values).status_code == 303
    eventually(lambda: "<progress" not in client.get(PAGE).text)
    return client.get(PAGE).text


def test_a_reader_sees_no_button_and_is_refused(site):
    reader = site.host.client("reader")
    text = reader.get(PAGE).text
    assert "No sync yet" in text
    assert "Sync now" not in text
    for action in ("sync", "confirm"):
        assert reader.post(f"{PAGE}/{action}").status_code == 403
    assert site.host.client("nobody").get(PAGE).status_code == 403


def test_failures_and_held_events_are_shown(ding, site):
    root = site.host.client("root")
    press(root, "sync")
    del ding.users["bob"], ding.users["cy"], ding.users["di"]
    site.tell("user_leave_org", userId=["bob", "cy", "di"])
    ding.fail("user/get", ding.tokens.clear)
    site.post("user_modify_org", userId=["ann"])
    eventually(lambda: site.backlog().error)
    site.link.worker.stop()
    ding.fail("user/list", error(60020, "<b>No</b>"))
    text = press(root, "sync")
    for words in ("3 people who left still have access", "code 40014", "&lt;b&gt;No"):
        assert words in text
    assert "Last without an error" in text
    assert "HUSH" not in text


def test_a_confirmation_covers_only_the_people_who_were_shown(ding, site):
    for n in range(6):
        ding.add_user(f"u{n}", 4)
    root = site.host.client("root")
    press(root, "sync")
    del ding.users["u0"], ding.users["u1"], ding.users["u2"]
    [job] = re.findall(r'name="job" value="(\w+)"', press(root, "sync"))
    del ding.users["u3"], ding.users["u4"], ding.users["u5"]
    assert "Disable these 6 people?" in press(root, "confirm", job=job)
    assert site.departed() == set()
    assert root.post(f"{PAGE}/confirm", data={"job": "unknown"}).status_code == 404


def test_dry_run_sync_and_confirm_in_a_browser(ding, make_site, serve, page):
    site = make_site()
    site.host.apply(rules=STAFF, users=[{"id": "dingtalk:di"}])
    page.goto(f"{serve(site.app)}/login?user=root&next={PAGE}")
    page.get_by_role("button", name="Dry run").click()
    page.get_by_text("Added user dingtalk:ann").wait_for()
    page.get_by_text('"dingtalk:di" was left out').wait_for()
    assert_accessible(page)
    assert_fits_phone(page)
    assert site.entries() == []

    go_on = threading.Event()
    ding.fail("user/list", lambda: go_on.wait(60) and None, dept_id=3)
    page.get_by_role("button", name="Sync now").click()
    page.get_by_text("3 of 4").wait_for()
    assert page.get_by_role("button", name="Sync now").count() == 0
    go_on.set()
    page.get_by_role("heading", name="Last sync").wait_for()
    assert [(e.actor, e.reason) for e in site.entries()] == [
        (None, "DingTalk sync, started by root")
    ]

    ding.users.clear()
    page.get_by_role("button", name="Sync now").click()
    page.get_by_role("heading", name="Disable these 3 people?").wait_for()
    assert_accessible(page)
    assert_fits_phone(page)
    assert site.departed() == set()
    page.get_by_role("button", name="Disable 3 people and sync").click()
    page.get_by_text("People who left").wait_for()
    assert site.departed() == {"ann", "bob", "cy"}
