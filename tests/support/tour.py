"""An office with one of everything, and all its pages and forms as the URL map has them.

A new page needs nothing here if it opens without arguments or another page links to it. If it
appears only with a new kind of record, add one in ``furnish``.
"""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode, urlsplit

from rbac_admin import Denied
from rbac_admin.guards.discovery import routes
from rbac_admin.installation import current
from rbac_admin.store import route_keys
from tests.support.crawl import crawl
from tests.support.routes import PUBLIC, READING, path_of

# Settings that switch on pages.
SETTINGS = {"RBAC_RECORD_DENIALS": True}
MARK = "<x-evil"
HOSTILE = " <x-evil a='\"'><img src=x>/../?&#%s%_{0}\\ {{7*7}}, 管理员 "
HOSTILE_KEY = "<x-evil>:'\"%&?#"
HOSTILE_SCOPE = "<x-evil>'\"%&?#"


def furnish(office):
    """Add a record of each kind, with hostile text wherever text can go."""
    name, key = HOSTILE, HOSTILE_KEY
    described = {"name": name, "description": name}
    region = {"resource": "order", "field": "region", "in": [name, *"abcdefghijkl"]}
    office.apply(
        permissions=[{"key": key, "description": name}],
        systems=[{"name": "<x-evil>", "description": name}],
        groups=[described],
        scopes=[{"name": HOSTILE_SCOPE, "description": name, "match": [region]}],
        roles=[
            {**described, "groups": [name], "inherits": ["clerk"]},
            {"name": "heir", "inherits": [name]},
        ],
    )
    with office.change(reason=name) as change:
        change.add_department(name, name=name, parent="1")
        change.add_department("inner", name=name, parent=name)
        change.add_user(name, name=name, email=name, leads=[name])
        change.update_permission("delete:order", description=name)
        for kind in ("role", "group", "user"):
            change.allow(f"{kind}:{name}", key)
        change.allow(f"role:{name}", "read:order", objects=HOSTILE_SCOPE)
        change.allow(f"user:{name}", "read:order", objects=f"order:{name}")
        change.assign(f"user:{name}", name, domain=f"app:{name}")
        change.assign(f"user:{name}", "heir", expires=datetime.now(UTC) + timedelta(days=1))
        change.assign(f"department:{name}", name)
        for shared in ("order:3", f"order:{name}"):
            change.assign(f"user:{name}", "clerk", domain=shared)
        change.assign("user:seller", "clerk")
        exempt = [{"user": "seller", "reason": name}]
        change.add_separation(
            name, description=name, permissions=[key, "read:order"], exempt=exempt
        )
        for role in (name, "clerk"):
            change.add_owner("user:ann", role=role)
            change.add_owner(f"user:{name}", role=role, among=name, domain=f"app:{name}")
            change.add_eligible(f"department:{name}", role)
        for system in ("<x-evil>", "portal"):
            change.add_owner("user:ann", system=system)
    with office.app.app_context():  # A key that a route once named.
        route_keys.remember(current().database, office.app.name, {key})
    _ask_for_roles(office)
    _refuse(office)
    with office.app.app_context():
        reviews = office.host.rbac.reviews
        review = reviews.start(name, department=name)
        reviews.decide(reviews.items(review.id)[0].id, "ann", "keep", name)
    return office


def _refuse(office):
    """A denial, and a difference in the shadow."""
    rbac, about = office.host.rbac, {"domain": f"app:{HOSTILE}", "obj": {"id": HOSTILE}}
    with office.app.test_request_context(headers={"X-Request-ID": MARK}):
        rbac.shadow(True, HOSTILE, "update:rbac", **about)
        with suppress(Denied):
            rbac.ensure(HOSTILE, "update:rbac", **about)


def _ask_for_roles(office):
    """A request of ann's, one that waits for her, and a role that she can still ask for."""
    office.apply(eligible=[{"to": "user:ann", "role": role} for role in (HOSTILE, "clerk")])
    with office.app.app_context():
        office.host.rbac.requests.create("ann", "clerk", reason=HOSTILE)
        office.host.rbac.requests.create(HOSTILE, "clerk", reason=HOSTILE, domain=f"app:{HOSTILE}")


def _starts(user, department, role, group, key, scope, obj):
    for path, arguments in {
        "users/show": {"id": user},
        "departments/show": {"id": department},
        "departments/children": {"id": department},
        "roles/show": {"name": role},
        "users/compare": {"id": user, "with": "ann"},
        "roles/compare": {"name": role, "with": "root"},
        "groups/show": {"name": group},
        "permissions/show": {"key": key},
        "scopes/show": {"name": scope},
        "objects/show": {"object": obj},
        "check": {"user": user, "permission": "delete:order"},
        "search/pick": {"kind": "user", "q": user},
        "managed/people": {"role": role, "q": user},
        "managed/domains": {"role": role},
        "share": {"object": obj},
        "managed/role": {"role": "staff"},
        "managed/system": {"system": "portal"},
        "managed/system/pick": {"system": "portal"},
        "attention": {"about": "expiring"},
    }.items():
        yield f"/rbac/{path}?{urlencode(arguments)}"


# Where a tour begins. The pages that it then finds are about the same records.
HOSTILE_STARTS = list(_starts(*[HOSTILE] * 4, HOSTILE_KEY, HOSTILE_SCOPE, f"order:{HOSTILE}"))
PLAIN_STARTS = list(
    _starts("seller", "20", "clerk", "cleanup", "delete:order", HOSTILE_SCOPE, "order:3")
)


class Tour:
    """``pages`` has a URL for each kind of page, and ``writes`` the route of each form."""

    def __init__(self, office, starts):
        self._map = office.app.url_map.bind("localhost")
        ours = [r for r in routes(office.app) if r.endpoint.startswith("rbac.")]
        self.routes = {r.endpoint: r for r in ours if r.endpoint not in PUBLIC}
        posts = (r for r in self.routes.values() if "POST" in r.methods)
        self.writes = {r.endpoint: r for r in posts if r.endpoint not in READING}
        found = crawl(office.client(), *starts, "/rbac/", examples=1, within="/rbac/")
        self.pages, self.unreached = list(found.values()), set()
        linked = {endpoint for endpoint, *_choices in found}
        for route in self.routes.values():
            if "GET" in route.methods and route.endpoint not in linked and "." not in route.rule:
                if office.client().get(path_of(route.rule)).status_code == 200:
                    self.pages.append(path_of(route.rule))
                else:
                    self.unreached.add(route.endpoint)

    def endpoint(self, url, method="GET"):
        return self._map.match(urlsplit(url).path, method)[0]

    def keys_for(self, url):
        return {key for guard in self.routes[self.endpoint(url)].guards for key in guard.keys}

    def offered(self, screen):
        """The writes that a page has a form for or a link to, each with its address."""
        found = {self.endpoint(url): url for url in screen.hrefs() if url.startswith("/rbac/")}
        for form in screen.element.all("form"):
            if form.attributes.get("method") == "post":
                for control in (form, *form.having("formaction")):
                    url = control.attributes.get("formaction") or form.attributes["action"]
                    found[self.endpoint(url, "POST")] = url
        return {endpoint: url for endpoint, url in found.items() if endpoint in self.writes}
