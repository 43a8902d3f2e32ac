"""The places that read a page's input, one fault each. ``tests/test_bad_input.py`` sweeps them."""

import json
from io import BytesIO
from urllib.parse import unquote

import pytest

from rbac_admin.pages.kit.notices import flash, flashed
from rbac_admin.pages.kit.urls import local_url, shortened
from tests.support import bad_input as bad
from tests.support.screens import Screen


@pytest.fixture
def office(make_office):
    return make_office(WTF_CSRF_ENABLED=False)


@pytest.mark.parametrize(
    ("name", "status"), [("a\0", 400), ("a\\\0", 400), ("a\ud800", 400), ("a\\u0000", 303)]
)
def test_hidden_json_holds_only_what_can_be_stored(office, name, status):
    with office.change() as change:
        change.add_role("a\\u0000")
    edits = json.dumps([[name, "delete:order", "u", "a"]])
    data = {"edits": edits, "_revision": office.state.revision}
    assert office.client().post("/rbac/matrix", data=data).status_code == status


def test_hidden_json_that_is_too_deep_is_refused(office):
    data = {"name": "clerk", "seen": '{"unknown":' + "[" * 100_000}
    page = office.open("/roles/show", name="clerk", tab="settings").submit("seen=", **data)
    assert (page.status, "out of date" in page) == (400, True)


@pytest.mark.parametrize("url", ["/users?q=%00", "/" + "x" * 40_000], ids=["NUL", "long"])
def test_an_address_that_no_page_had_is_not_local(url):
    assert local_url(url) is None


def test_an_address_loses_its_longest_arguments_first():
    assert shortened("/a?q=12345&tab=x&b=1", 20) == "/a?q=12345&tab=x&b=1"
    assert shortened("/a?q=12345&tab=x&b=1", 19) == "/a?tab=x&b=1"
    assert shortened("/a?q=12345", 5) == "/a"
    assert shortened("/abcdef?q=1", 5) is None


@pytest.mark.parametrize("header", ["Location", "HX-Redirect"])
def test_a_redirect_fits_a_proxys_buffer(office, header):
    headers = {"HX-Request": "true"} if header == "HX-Redirect" else {}
    here = {"_here": f"/rbac/users?q={'x' * 9000}&state=disabled"}
    reply = office.client().post("/rbac/preferences", data=here, headers=headers)
    assert reply.headers[header] == "/rbac/users?state=disabled"
    reply = office.client(None).get(here["_here"], headers=headers)
    assert reply.headers[header] == "/login"


def test_the_error_header_is_cut_between_characters(office):
    reply = office.client().get("/rbac/exports/audit.csv", query_string={"since": "😀" * 250})
    assert unquote(reply.headers["X-RBAC-Error"]) == '"' + "😀" * 149


def test_waiting_messages_fit_in_a_cookie(office):
    with office.app.test_request_context():
        for letter in "😀😁😂":
            flash(letter * 300)
        assert flashed() == [["success", "😂" * 300]]


def test_a_search_of_any_length_is_answered(office):
    assert office.open("/users", q="x" * 60_000).status == 200


@pytest.mark.parametrize("path", ["/rbac/preferences", "/rbac/api/v1/check"])
def test_a_bad_csrf_token_is_a_refusal(make_office, path):
    client = make_office().client()
    client.get("/rbac/roles")
    for label, value in bad.TEXTS.items():
        in_form = client.post(path, **bad.form_body({"csrf_token": value}))
        in_header = client.post(path, headers={"X-CSRFToken": bad.as_header(value)})
        assert {in_form.status_code, in_header.status_code} <= {400, 403}, label


@pytest.mark.parametrize("name", ["a%00", "%ED%A0%80", "a%0D%0A", "x" * 3000], ids=lambda n: n[:9])
def test_a_file_may_have_any_name(make_office, database_url, name):
    client = make_office(database_url, WTF_CSRF_ENABLED=False).client()
    body = (
        f"--b\r\nContent-Disposition: form-data; name=file; filename*=UTF-8''{name}\r\n\r\n"
        'version: 1\nroles: [{name: "\\0"}]\n"\\0": 1\r\n--b--\r\n'
    )
    reply = client.post(
        "/rbac/transfer/policy",
        input_stream=BytesIO(body.encode()),
        content_type="multipart/form-data; boundary=b",
        follow_redirects=True,
    )
    assert bad.fault_of(reply) is None
    page = Screen(client, reply)
    assert "cannot be stored" in page or "is not a field here" in page, page.text
