"""The write flow that every page shares."""

import re
from html import unescape
from io import BytesIO

import pytest

from rbac_admin.support.signals import policy_changed
from tests.support.kit import sample_host
from tests.support.screens import Screen

GIVE = "/rbac/sample/give"


@pytest.fixture
def sample(make_host, monkeypatch):
    return sample_host(make_host, monkeypatch, WTF_CSRF_ENABLED=False, RBAC_MAX_FILE_BYTES=2**20)


def can(sample, user, key):
    with sample.app.app_context():
        return sample.rbac.can(user, key)


def confirm(client, preview, **more):
    return Screen(client, preview).submit(**more)


def beside(response, field):
    notes = re.search(rf'id="\w+-{field}-notes">(.*?)</div>', response.text, re.S)
    return unescape(notes[1])


def test_a_save_returns_to_the_page_that_the_form_was_on(sample):
    data = {"users": "bob", "role": "viewer", "_here": "/rbac/sample?q=v"}
    assert sample.client("ann").post(GIVE, data=data).location == "/rbac/sample?q=v"
    assert can(sample, "bob", "read:order")


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("role", "viewr", "viewr"),
        ("objects", "nowhere", "nowhere"),
        ("domain", "a b:1", "a b"),
        ("expires", "custom", "Enter a date"),
        ("reason", "x" * 1001, "1000"),
    ],
)
def test_a_fault_stands_beside_its_field_with_the_input_kept(sample, field, value, message):
    data = {"users": ["bob", "cat"], "role": "viewer", field: value}
    response = sample.client("ann").post(GIVE, data=data)
    assert response.status_code == 422
    assert message in beside(response, field)
    assert f'value="{value}"' in response.text
    assert "Cat &lt;Wu&gt;" in response.text
    assert not can(sample, "bob", "read:order")


def test_a_guards_refusal_is_shown_on_the_form(sample):
    response = sample.client("cat").post(GIVE, data={"users": "bob", "role": "viewer"})
    assert response.status_code == 422
    assert "read:order" in re.search("data-problem.*?</div>", response.text, re.S)[0]


def test_a_refusal_without_a_form_is_flashed(sample):
    data = {"name": "admin", "_here": "/rbac/sample"}
    with sample.app.app_context(), sample.rbac.change() as change:
        change.unassign("user:cat", "helpdesk")
    response = sample.client("ann").post("/rbac/sample/remove", data=data, follow_redirects=True)
    assert "update:rbac" in re.search('id="rbac-notices".*?</section>', response.text, re.S)[0]


def test_a_preview_saves_nothing_until_it_is_confirmed(sample):
    client, entries = sample.client("ann"), []
    data = {"users": ["bob", "dan"], "role": "clerk", "preview": "y"}
    preview = client.post(GIVE, data=data)
    assert "2 people gain 2 permissions" in preview.text
    assert "Gave role clerk to user dan" in preview.text
    assert "Bob Ray" in preview.text
    assert 'value="clerk"' in confirm(client, preview, _step="back").html
    assert not can(sample, "bob", "edit:order")

    with policy_changed.connected_to(lambda app, entry, diff: entries.append(entry), sample.app):
        assert confirm(client, preview, reason="Ticket 12").redirected_to
    assert [(e.actor, e.reason, e.door) for e in entries] == [("ann", "Ticket 12", "page")]
    assert can(sample, "dan", "edit:order")


def test_the_preview_is_shown_again_if_the_policy_moved(sample):
    client = sample.client("ann")
    preview = client.post(GIVE, data={"users": "bob", "role": "viewer", "preview": "y"})
    sample.apply(rules=[{"to": "role:viewer", "allow": "edit:order"}])
    again = confirm(client, preview, reason="Kept")
    assert "while you were looking" in again.text
    assert "1 person gains 2 permissions" in again.text
    assert 'value="Kept"' in again.html
    assert not can(sample, "bob", "read:order")
    assert confirm(client, again.response).redirected_to


def test_a_large_preview_stays_small(sample):
    users = [f"u{n}" for n in range(3000)]
    preview = sample.client("ann").post(
        GIVE, data={"users": users, "role": "viewer", "preview": "y"}
    )
    assert "3,000 people gain" in preview.text
    assert "and 5,800 more changes" in preview.text
    assert preview.text.count("rbac-name") < 100


def test_a_harmless_change_can_skip_the_preview(sample):
    client = sample.client("ann")
    assert client.post("/rbac/sample/remove", data={"name": "spare"}).status_code == 303
    assert "1 person loses" in client.post("/rbac/sample/remove", data={"name": "helpdesk"}).text


def test_a_file_has_its_own_limit(sample):
    client = sample.client("ann")

    def upload(content):
        return client.post("/rbac/sample/upload", data={"file": (BytesIO(content), "roles.txt")})

    assert upload("编辑".encode().ljust(2**20)).status_code == 303
    assert "already exists" in beside(upload("编辑".encode()), "file")
    assert upload(b" " * (2**20 + 1)).status_code == 413
