"""The pages in hosts that have their own Jinja options, routing and protections."""

from contextlib import closing
from functools import partial

import pytest
from flask import Flask, render_template_string, url_for
from flask_talisman import Talisman
from flask_wtf import CSRFProtect
from jinja2 import DictLoader, StrictUndefined, UndefinedError

from rbac_admin import SetupError
from rbac_admin.support.assets import STATIC
from tests.support import hosts
from tests.support.office import Office
from tests.support.screens import look
from tests.support.tour import HOSTILE_STARTS, MARK, SETTINGS, Tour, furnish

ODD_JINJA = {
    "undefined": StrictUndefined,
    "variable_start_string": "[[",
    "variable_end_string": "]]",
    "autoescape": False,
    "trim_blocks": True,
    "line_statement_prefix": "#",
    "finalize": lambda value: "" if value is None else str(value),
}


@pytest.fixture(scope="module")
def pages():
    with closing(hosts.Host("sqlite://", **SETTINGS)) as host:
        return Tour(furnish(Office(host)), HOSTILE_STARTS).pages


@pytest.fixture
def office_with(make_office, monkeypatch):
    def make(flask_options, **config):
        monkeypatch.setattr(hosts, "Flask", partial(Flask, **flask_options))
        office = furnish(make_office(**SETTINGS, **config))
        if office.app.url_map.host_matching:
            login = office.app.view_functions["login"]
            office.app.add_url_rule("/login", "login", login, host="localhost")
        return office

    return make


BY_HOST = {"host_matching": True, "static_host": "localhost"}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("options", "config"),
    [(BY_HOST, {}), ({"subdomain_matching": True}, {"SERVER_NAME": "localhost"})],
    ids=["hosts", "subdomains"],
)
def test_every_page_opens_and_a_form_saves(office_with, pages, options, config):
    office = office_with(options, **config)
    for option, value in ODD_JINJA.items():
        setattr(office.app.jinja_env, option, value)
    Talisman(office.app, force_https=False, session_cookie_secure=False)
    CSRFProtect(office.app)
    for url in pages:
        page = look(office.client(), url)
        assert (page.status, MARK in page.html, "{{ ui." in page.html) == (200, False, False), url
        assert "rbac_host" not in page.html, url
    assert "There is no page" in office.open("/nowhere")
    assert office.open("/permissions/new").submit(key="bad key").status == 422
    office.open("/permissions/new").submit(key="fly:kite")
    assert "fly:kite" in office.state.policy.permissions
    for path in ("/rbac/healthz", "/rbac/api/v1/me/permissions", "/rbac/assets/rbac.js"):
        with office.client().get(path) as response:
            assert response.status_code == 200, path
    with office.app.test_request_context():
        assert render_template_string("[[ '<' ]] {{ a }}") == "< {{ a }}"
        with pytest.raises(UndefinedError):
            render_template_string("[[ nothing ]]")


def test_a_hosts_own_frame_keeps_the_hosts_syntax(office):
    for option, value in ODD_JINJA.items():
        setattr(office.app.jinja_env, option, value)
    office.app.jinja_loader = DictLoader(
        {
            "rbac/base.html": '{% extends "site.html" %}',
            "site.html": "<p>[[ 6 * 7 ]] {{ vue }}</p>{% block rbac_body %}{% endblock %}",
        }
    )
    html = office.open("/roles").html
    assert ("42 {{ vue }}" in html, "clerk" in html) == (True, True)


def test_links_stay_on_the_host_that_was_asked(office_with):
    app = office_with(BY_HOST).app
    with app.test_request_context(base_url="http://Shop.test:8000"):
        assert url_for("rbac.users.index") == "/rbac/users"
    assert app.test_client().get("http://shop.test:8000/rbac/healthz").status_code == 200


def test_one_host_can_be_named(office_with):
    client = office_with(BY_HOST, RBAC_HOST="admin.test").app.test_client()
    statuses = [client.get(f"http://{n}.test/rbac/healthz").status_code for n in ("admin", "shop")]
    assert statuses == [200, 404]
    with pytest.raises(SetupError, match="host_matching=True"):
        office_with({}, RBAC_HOST="admin.test")


def test_no_stylesheet_holds_a_data_image():
    inline = {sheet.name: "data:" in sheet.read_text("utf-8") for sheet in STATIC.rglob("*.css")}
    assert set(inline.values()) == {False}, inline


def test_talismans_default_policy_blocks_nothing(office_with, pages, serve, page, expected_errors):
    expected_errors.append("favicon.ico")  # Asked for on fragments, which name no icon.
    app = office_with({}).app
    Talisman(app, force_https=False, session_cookie_secure=False)
    site = serve(app)
    response = page.goto(f"{site}/login?user=ann")
    assert "data:" not in response.headers["content-security-policy"]
    for url in pages:  # A violation of the policy fails the test.
        page.goto(site + url)
    page.goto(f"{site}/rbac/users")
    box = page.locator("tbody input[type=checkbox]").first
    box.check()
    image = box.evaluate("box => getComputedStyle(box).backgroundImage").split('"')[1]
    assert page.request.get(image).headers["content-type"].startswith("image/svg")
