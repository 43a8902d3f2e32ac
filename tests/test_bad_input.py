"""No request gives a 500, a false 503 or an oversized header, whatever is in it.

The pages come from the URL map, the API's fields from its OpenAPI document, and the names of
arguments from what each view looks for, so a new one is covered without a word here. Each place
gets a seeded few of the values, other ones in each app and database.
"""

import json
import re
from contextlib import closing
from urllib.parse import parse_qsl, urlsplit
from zlib import crc32

import pytest

from rbac_admin.guards.discovery import routes
from rbac_admin.store.audit_log import read_entry
from tests.support import bad_input as bad
from tests.support.api import token_of
from tests.support.hosts import Host
from tests.support.office import Office
from tests.support.routes import path_of
from tests.support.screens import parse
from tests.support.tour import PLAIN_STARTS, SETTINGS, Tour, furnish

# What a valid request has in a field that starts empty, so that the bad value is its only fault.
USUAL = {
    **dict.fromkeys(("pattern", "permission", "allow"), "read:order"),
    **dict.fromkeys(("to", "holder", "holders"), "user:bob"),
    **dict.fromkeys(("user", "users", "username"), "bob"),
    **dict.fromkeys(("role", "inherited"), "auditor"),
    **{"name": "fresh", "id": "fresh", "key": "use:fresh", "group": "cleanup", "resource": "order"},
    **{"password": "not the password", "type": "user", "expires_at": "2999-01-01T00:00"},
}
HEADERS = [
    *("Accept", "Accept-Language", "Authorization", "Content-Type", "Content-Length", "Referer"),
    *("HX-Current-URL", "If-None-Match", "Range", "User-Agent", "X-CSRFToken", "X-Request-ID"),
    *("X-Forwarded-For", "X-Original-Method", "X-Original-URI"),
]
COOKIES = ["session", "remember_token", "rbac_zone", "rbac_theme", "rbac_language"]


class Site(Office):
    """The furnished office in a host or standalone, put back as it was after each write."""

    def __init__(self, host, prefix, trial):
        super().__init__(host)
        furnish(self)
        self.prefix, self.trial, self._revision = prefix, trial, self.state.revision

    def send(self, place, label, client=None, **options):
        self.trial.send(client or self.client(), place, label, **options)
        if options.get("method", "GET") != "GET":
            self.put_back()

    def put_back(self):
        for revision in range(self.state.revision, self._revision, -1):
            with self.change() as change:
                with change.base.reader.database.reading() as connection:
                    entry = read_entry(connection, revision)
                if entry.size:  # An entry that only attests a fact has nothing to undo.
                    change.undo(revision)
        self._revision = self.state.revision
        if self.client().get(f"{self.prefix}/search/pick?kind=system").status_code != 200:
            self._clients.clear()  # The form signed us out.


@pytest.fixture(params=["host", "standalone"])
def site(request, database_url, make_host, make_standalone):
    make, prefix = (make_host, "/rbac") if request.param == "host" else (make_standalone, "")
    host = make(database_url, WTF_CSRF_ENABLED=False, **SETTINGS)
    return Site(host, prefix, bad.Trial(request.node.name, per_place=1))


@pytest.fixture(scope="module")
def tour():
    with closing(Host("sqlite://", **SETTINGS)) as host:
        return Tour(furnish(Office(host)), PLAIN_STARTS)


def pages_of(site, tour):
    toured = [url.removeprefix("/rbac") for url in tour.pages]
    linked = {urlsplit(url).path for url in toured}
    others = {path_of(route.rule).removeprefix(site.prefix) for route in ours(site, "GET")} - linked
    return [site.prefix + url for url in (*toured, *sorted(others))]


def takes(site, tour, url):
    """On each database the two apps split the pages that both have, and on PostgreSQL they swap."""
    path = "/rbac" + urlsplit(url).path.removeprefix(site.prefix)
    if bad.EVERYTHING or path not in {path_of(route.rule) for route in tour.routes.values()}:
        return True
    swapped = str(site.app.config["SQLALCHEMY_DATABASE_URI"]).startswith("postgres")
    return (crc32(path.encode()) + swapped) % 2 == bool(site.prefix)


def ours(site, method):
    return [r for r in routes(site.app) if r.endpoint.startswith("rbac.") and method in r.methods]


def forms_in(html):
    """The address of each form that posts, and what it would send once it is filled in."""
    for form in parse(html).all("form"):
        if form.attributes.get("method") != "post":
            continue
        fields = {}
        for control in form.having("name"):
            given = next(control.all("option"), control).attributes
            name = control.attributes["name"]
            if name not in ("_step", "csrf_token") and not re.fullmatch(
                r"(cell|block)\.(?!0\.0).*", name
            ):
                fields.setdefault(name, given.get("value") or USUAL.get(name, ""))
        if "expires_at" in fields:
            fields["expires"] = "custom"
        for control in (form, *form.having("formaction")):
            yield control.attributes.get("formaction") or form.attributes["action"], fields


def try_arguments(site, url, names, **options):
    parts = urlsplit(url)
    usual = dict(parse_qsl(parts.query))
    for name in sorted(names | usual.keys()):
        place = (options.get("method", "GET"), parts.path, f"?{name}")
        for label, value in site.trial.values(place, bad.TEXTS):
            query = bad.encoded({**usual, name: value})
            site.send(place, label, path=parts.path, query_string=query, **options)


def try_form(site, url, fields):
    with bad.names_read() as names:
        answer = site.client().post(url, data=fields)
    site.put_back()
    try_arguments(site, url, names["query"], method="POST", data=fields)
    if '"_revision"' in answer.text:  # A preview: go on to save.
        names["form"].add("_revision")
    post, where = {"method": "POST", "path": url}, (urlsplit(url).path, fields.get("_form"))
    # A form with no fields is sent one that it does not expect.
    for name in sorted(names["form"] | fields.keys()) or ["unasked"]:
        for label, value in site.trial.values((*where, name), bad.FIELD_VALUES):
            confirmed = {"_revision": site.state.revision} if "_revision" in names["form"] else {}
            body = bad.form_body({**fields, **confirmed, name: value})
            site.send((*where, name), label, **post, **body)
        document = json.loads(fields[name]) if fields.get(name, "")[:2] in ('{"', "[[") else None
        for path in bad.leaves(document):
            for label, value in site.trial.values((*where, name, path), bad.JSON_VALUES):
                body = bad.form_body({**fields, name: bad.replaced(document, path, value)})
                site.send((*where, name, path), label, **post, **body)


@pytest.mark.slow
def test_every_argument_and_field_of_every_page(site, tour):
    forms = {}
    for url in pages_of(site, tour):
        with bad.names_read() as names, site.client().get(url) as page:
            html = page.text if page.mimetype == "text/html" else ""
        if takes(site, tour, url):
            try_arguments(site, url, names["query"])
        for action, fields in forms_in(html):
            forms.setdefault((urlsplit(action).path, *fields), (action, fields))
    offered = {path for path, *_names in forms}
    posts = {path_of(route.rule) for route in ours(site, "POST")}
    for action, fields in [*forms.values(), *((path, {}) for path in sorted(posts - offered))]:
        if takes(site, tour, action):
            try_form(site, action, fields)

    assert site.trial.faults == {}
    known = [
        ("GET", f"{site.prefix}/exports/audit.csv", "?actor"),
        ("GET", f"{site.prefix}/users", "?q"),
        ("GET", f"{site.prefix}/check", "?at"),
    ]
    assert all(place in site.trial.places for place in known if takes(site, tour, place[1]))
    tried = {place[0] for place in site.trial.places}
    assert tried >= {p for p in posts if takes(site, tour, p)} - {f"{site.prefix}/sign-out"}
    assert any(name == "seen" for _where, _form, name, *_leaf in site.trial.places)


def example_of(schema, document, name=""):
    """A value that fits the schema, with every field of every object."""
    while "$ref" in schema or "anyOf" in schema:
        if "anyOf" in schema:
            schema = next(one for one in schema["anyOf"] if one.get("type") != "null")
            continue
        steps, schema = schema["$ref"].split("/")[1:], document
        for step in steps:
            schema = schema[step]
    if "properties" in schema:
        return {k: example_of(v, document, k) for k, v in schema["properties"].items()}
    if schema.get("type") == "array":
        return [example_of(schema.get("items", {}), document, name)]
    return {"boolean": False, "object": {}}.get(str(schema.get("type")), USUAL.get(name))


def usual_body(operation, document):
    content = operation.get("requestBody", {}).get("content", {})
    if "application/json" not in content:
        return None
    schema = content["application/json"]["schema"]
    if not schema.get("$ref", "").endswith("/Policy"):
        return example_of(schema, document)
    return {
        "version": 1,
        "permissions": [{"key": "use:fresh", "description": "d", "route": "GET /fresh"}],
        "roles": [{"name": "fresh", "inherits": ["clerk"]}],
        "users": [{"id": "fresh", "name": "n", "email": "e@example.com", "departments": ["1"]}],
        "scopes": [{"name": "fresh", "match": [{"resource": "order", "in": ["1"]}]}],
        "rules": [{"to": "role:fresh", "allow": "use:fresh", "expires": None, "domain": None}],
        "assignments": [{"to": "user:fresh", "role": "fresh", "objects": None}],
    }


@pytest.mark.thorough
def test_every_argument_and_field_of_the_api(site):
    service = site.app.test_client()
    service.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {token_of(site, 'ann')}"
    site.put_back()
    document = service.get(f"{site.prefix}/api/v1/openapi.json").json
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            url, body = site.prefix + re.sub(r"{\w+}", "1", path), usual_body(operation, document)
            call = {"client": service, "method": method.upper(), "content_type": "application/json"}
            parameters = {p["name"] for p in operation["parameters"] if p["in"] == "query"}
            try_arguments(site, url, parameters, data=json.dumps(body), **call)
            for label, value in bad.TEXTS.items() if "{" in path else ():
                filled = site.prefix + re.sub(r"{\w+}", bad.in_path(value), path)
                site.send((method, path), label, path=filled, **call)
            kinds = operation.get("requestBody", {}).get("content", ())
            for kind, leaf in ((kind, leaf) for kind in kinds for leaf in bad.leaves(body)):
                for label, value in site.trial.values((method, path, kind, leaf), bad.JSON_VALUES):
                    sent = {"data": bad.replaced(body, leaf, value), "content_type": kind}
                    site.send((method, path, kind, leaf), label, path=url, **call | sent)
    assert site.trial.faults == {}
    assert ("post", "/api/v1/check", "application/json", ("user",)) in site.trial.places


@pytest.mark.thorough
def test_headers_and_cookies(site):
    calls = {"/roles": "GET", "/preferences": "POST", "/sign-in": "POST", "/nowhere": "GET"}
    calls |= {"/api/v1/check": "POST", "/api/v1/authorize": "GET", "/assets/rbac.js": "GET"}
    visitor = site.app.test_client(use_cookies=False)
    usual = {"HTTP_HX_REQUEST": "true", "HTTP_X_ORIGINAL_METHOD": "GET", "HTTP_X_ORIGINAL_URI": "/"}
    for path, method in calls.items():
        call = {"path": site.prefix + path, "method": method}
        for name in HEADERS + COOKIES:
            for label, value in site.trial.values((path, name), bad.TEXTS):
                key = name.upper().replace("-", "_")
                sent = {key if key.startswith("CONTENT") else f"HTTP_{key}": bad.as_header(value)}
                if name in COOKIES:
                    sent = {"HTTP_COOKIE": f"{name}={bad.as_cookie(value)}"}
                for client in (visitor, site.client()):
                    site.trial.send(
                        client, (path, name), label, environ_overrides=usual | sent, **call
                    )
    assert site.trial.faults == {}
