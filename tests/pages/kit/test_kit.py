"""What surrounds every page: mounting, protection, errors, language and zone."""

import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from flask import flash, get_flashed_messages
from flask_wtf import CSRFProtect
from jinja2 import DictLoader, StrictUndefined

from rbac_admin.pages.kit import local_url
from rbac_admin.pages.kit.expiry import parse_expiry
from rbac_admin.support import i18n
from rbac_admin.support.assets import STATIC, TEMPLATES
from tests.support.kit import sample_host

GIVE = {"users": "bob", "role": "viewer"}


@pytest.fixture
def sample(make_host, monkeypatch):
    return sample_host(make_host, monkeypatch)


def token(client):
    return re.search(r'name="csrf_token" value="(.*?)"', client.get("/rbac/sample").text)[1]


def test_each_app_gets_the_pages_that_are_enabled_for_it(make_host, monkeypatch):
    with_page = sample_host(make_host, monkeypatch, RBAC_URL_PREFIX="/admin")
    without = sample_host(make_host, monkeypatch, WITHOUT_SAMPLE=True)
    assert with_page.client("ann").get("/admin/sample").status_code == 200
    assert without.client("ann").get("/rbac/sample").status_code == 404


def test_the_host_keeps_its_headers_errors_globals_and_messages(sample):
    @sample.app.post("/own")
    def own():
        flash("From the host")
        return "done"

    sample.app.add_url_rule("/messages", "messages", lambda: get_flashed_messages())
    client = sample.client("ann")
    response = client.post("/own", data={"text": "\0" * 5_000_000})
    assert response.text == "done"
    assert "Content-Security-Policy" not in response.headers
    assert "rbac.css" not in client.get("/rbac-other").text
    client.post("/rbac/sample/give", data={**GIVE, "csrf_token": token(client)})
    assert client.get("/messages").json == ["From the host"]
    assert "Given." in client.get("/rbac/sample").text
    assert not {"t", "tn", "ui", "kit", "_"} & sample.app.jinja_env.globals.keys()


def test_a_hosts_way_to_sign_in_is_kept(sample):
    sample.app.login_manager.login_view = None
    sample.app.register_error_handler(401, lambda error: ("Use the portal", 401))
    assert sample.client().get("/rbac/sample").text == "Use the portal"


def test_a_host_wraps_the_pages_by_overriding_the_base(sample):
    blocks = "".join(f"{{% block {b} %}}{{% endblock %}}" for b in ("rbac_head", "rbac_body"))
    sample.app.jinja_loader = DictLoader({"rbac/base.html": f"<p>Acme</p>{blocks}"})
    sample.app.jinja_env.undefined = StrictUndefined
    text = sample.client("ann").get("/rbac/sample").text
    assert text.startswith("<p>Acme</p>")
    assert "Give a role" in text


@pytest.mark.parametrize("host_protects", [False, True])
def test_a_write_needs_the_token(sample, host_protects):
    if host_protects:
        CSRFProtect(sample.app)
    client = sample.client("ann")
    good = token(client)
    for bad in ({}, {"csrf_token": "wrong"}):
        refused = client.post("/rbac/sample/give", data={**GIVE, **bad})
        assert refused.status_code == 400
        assert "out of date" in refused.text
    sent = client.post("/rbac/sample/give", data=GIVE, headers={"X-CSRFToken": good})
    assert sent.status_code == 303


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/sample", 200),
        ("/nowhere", 404),
        ("/assets/nothing.css", 404),
        ("/sample/give", 405),
        ("/sample?q=a%00", 400),
        ("/search/pick?kind=nothing", 404),
        *((f"/sample/fail/{code}", code) for code in (400, 401, 403, 409, 410, 413, 429, 500, 503)),
        ("/sample/fail/InvalidChange", 400),
        ("/sample/fail/EscalationError", 403),
        ("/sample/fail/ConflictError", 409),
        ("/sample/fail/Unavailable", 503),
    ],
)
def test_every_answer_is_a_finished_and_protected_page(sample, path, status):
    response = sample.client("ann").get("/rbac" + path)
    assert response.status_code == status
    assert "rbac.css" in response.text
    assert "<went>" not in response.text
    assert "default-src 'self'" in response.headers["Content-Security-Policy"]
    assert response.headers["Cache-Control"] == "no-store"


def test_a_refused_viewer_gets_no_search_box(sample):
    response = sample.client("bob").get("/rbac/sample")
    assert response.status_code == 403
    assert "read:rbac" in response.text
    assert "rbac-find" not in response.text


def test_a_large_form_is_refused_with_the_limit(sample):
    response = sample.client("ann").post("/rbac/sample/give", data={"role": "x" * 5_000_000})
    assert response.status_code == 413
    assert "4 MiB" in response.text


def test_the_language_follows_the_browser_then_the_switch(sample):
    client = sample.client("ann")
    chinese = {"Accept-Language": "fr, zh-CN;q=0.9, en;q=0.5"}
    form = {"csrf_token": token(client)}
    refused = client.post("/rbac/sample/give", data=form, headers=chinese)
    assert '<html lang="zh-Hans">' in refused.text
    assert "This field is required" not in refused.text
    assert i18n.language.get() == "en"
    switched = client.post("/rbac/preferences", data={**form, "language": "en", "_here": "/rbac/x"})
    assert switched.location == "/rbac/x"
    assert '<html lang="en">' in client.get("/rbac/sample", headers=chinese).text


@pytest.mark.parametrize(
    ("cookie", "shown"),
    [
        ("Asia/Kolkata", "Jan 1, 2020, 05:30 UTC+5:30"),
        ("Asia/Calcutta", "Jan 1, 2020, 05:30 UTC+5:30"),
        ("Europe/London", "Jan 1, 2020, 00:00 UTC<"),
        ("../nowhere", "Dec 31, 2019, 19:00 UTC-5"),
    ],
)
def test_times_are_in_the_viewers_zone(make_host, monkeypatch, cookie, shown):
    client = sample_host(make_host, monkeypatch, RBAC_TIMEZONE="America/New_York").client("ann")
    client.set_cookie("rbac_zone", cookie)
    assert shown in client.get("/rbac/sample").text


def test_translated_text_is_escaped_around_a_macro(sample):
    assert "</a> &lt;and&gt; &lt;b&gt;" in sample.client("ann").get("/rbac/sample").text


@pytest.mark.parametrize(("page", "shown"), [("2", "6–7 of 7"), ("99", "6–7 of 7"), ("x", "1–5")])
def test_any_page_number_gives_a_page(sample, page, shown):
    assert shown in sample.client("ann").get(f"/rbac/sample?page={page}").text


@pytest.mark.parametrize(
    ("kind", "query", "values"),
    [
        ("user", "RAY", ["bob", "77"]),
        ("user", "%", []),
        ("role", "orders", ["clerk"]),
        ("pattern", ":order", ["edit:order", "read:order", "*:order"]),
        ("holder", "role:vi", ["role:viewer"]),
        ("assignee", "sales", ["department:1", "leaders:1"]),
        ("assignee", "signed-in", ["signed-in"]),
        ("resource", "ord", ["order"]),
    ],
)
def test_pickers_search_on_the_server(make_host, monkeypatch, kind, query, values):
    sample = sample_host(make_host, monkeypatch, user_search=lambda q: [(77, "Ray")] * (q == "RAY"))
    text = (
        sample.client("ann").get("/rbac/search/pick", query_string={"kind": kind, "q": query}).text
    )
    assert re.findall('data-value="(.*?)"', text) == values


def test_the_search_page_finds_users_roles_and_permissions(sample):
    text = sample.client("ann").get("/rbac/search?q=e").text
    assert all(name in text for name in ("Bob Ray", "clerk", "read:order"))


@pytest.mark.parametrize("url", ["//a.example", "/\\a.example", "/\t/a", "https://a.example", ""])
def test_only_a_path_is_a_local_url(url):
    assert local_url(url) is None


NOW = datetime(2030, 1, 1, tzinfo=UTC)
BERLIN = ZoneInfo("Europe/Berlin")


def test_an_expiry_is_a_preset_or_a_local_time():
    assert parse_expiry("never", "", BERLIN, NOW) is None
    assert parse_expiry("1w", "", BERLIN, NOW) == NOW.replace(day=8)
    assert parse_expiry("custom", "2030-07-01T02:00", BERLIN, NOW) == NOW.replace(month=7)


@pytest.mark.parametrize(
    ("local", "message"),
    [
        ("", "Enter a date"),
        ("0001-01-01T00:00", "Enter a date"),
        ("2029-01-01T00:00", "has passed"),
        ("2030-03-31T02:30", "clocks skip"),
    ],
)
def test_a_bad_expiry_says_why(local, message):
    with pytest.raises(ValueError, match=message):
        parse_expiry("custom", local, BERLIN, NOW)


def test_templates_use_known_icons_and_nothing_inline():
    icons = set(re.findall('<symbol id="(.*?)"', (STATIC / "icons.svg").read_text()))
    for template in TEMPLATES.rglob("*.html"):
        source = template.read_text(encoding="utf-8")
        assert set(re.findall(r"""icon[(=]["']([\w-]+)["']""", source)) <= icons, template
        assert not re.search(r"<style|<script(?![^>]* src=)|hx-on", source), template
