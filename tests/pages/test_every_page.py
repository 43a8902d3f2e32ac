"""What holds for all of these pages: guards, hostile text, bad input and the number of queries."""

import json
from datetime import UTC, datetime, timedelta

from rbac_admin.route_guards import routes
from tests.support.hosts import recorded_queries

BLUEPRINTS = ("overview", "me", "users", "departments", "members", "assignments", "check", "audit")
HOSTILE = "<img src=x>\"'&%_/?#\\ {{7*7}} 管"


def pages(user, department):
    yield from ((path, {}) for path in ("/", "/me", "/users", "/departments", "/audit"))
    yield from ((path, {}) for path in ("/audit/events", "/departments/everyone"))
    yield "/audit/entry", {"revision": 1}
    yield "/attention", {"about": "expiring"}
    yield "/check", {"user": user, "permission": "delete:order"}
    for tab in ("show", "overrides", "details", "history"):
        yield f"/users/{tab}", {"id": user}
    for tab in ("show", "access", "below", "history", "children"):
        yield f"/departments/{tab}", {"id": department}


def writes(app):
    for route in routes(app):
        ours = route.endpoint.startswith(tuple(f"rbac.{name}." for name in BLUEPRINTS))
        if ours and "POST" in route.methods and route.endpoint != "rbac.audit.verify":
            yield route.rule


def test_a_reader_sees_no_control_that_writes_and_every_write_refuses(make_office):
    office = make_office(WTF_CSRF_ENABLED=False)
    with office.change() as change:
        change.assign("user:seller", "clerk")
    needing = {
        "create": ["/rbac/users/new", "/rbac/departments/new"],
        "delete": ["/rbac/users/remove", "/rbac/departments/delete"],
    }
    every = list(writes(office.app))

    def offered(viewer):
        html = "".join(office.open(p, viewer, **a).response.text for p, a in pages("seller", "20"))
        return {rule for rule in every if f'="{rule}"' in html or f'="{rule}?' in html}

    assert offered("ann") == set(every)
    assert offered("aud") == set()
    assert set(every) - offered("help") == {*needing["create"], *needing["delete"]}
    for rule in every:
        assert office.client("aud").post(rule).status_code == 403
    for rule in (*needing["create"], *needing["delete"]):
        assert office.client("help").post(rule).status_code == 403
    for path, arguments in pages("seller", "20"):
        if path not in ("/", "/me"):
            assert office.open(path, "seller", **arguments).status == 403


def test_hostile_names_stay_text(office):
    with office.change(reason=HOSTILE) as change:
        change.add_role(HOSTILE, description=HOSTILE, inherits=["clerk"])
        change.add_department(HOSTILE, name=HOSTILE, parent="1")
        change.add_department("inner", name=HOSTILE, parent=HOSTILE)
        change.add_user(HOSTILE, name=HOSTILE, email=HOSTILE, leads=[HOSTILE])
        change.update_permission("delete:order", description=HOSTILE)
        change.assign(f"user:{HOSTILE}", HOSTILE, domain=f"app:{HOSTILE}")
        change.assign(f"department:{HOSTILE}", HOSTILE)
    for path, arguments in pages(HOSTILE, HOSTILE):
        page = office.open(path, **arguments)
        assert (page.status, "<img src=x" in page.response.text) == (200, False), path
    page = office.open("/users", q=HOSTILE).follow(HOSTILE)
    form = page.follow(f"Edit {HOSTILE} of {HOSTILE}")
    assert "<img src=x" not in form.response.text
    assert f"The limits of {HOSTILE} were changed." in form.press("Save", expires="1h")
    page.row("delete:order").press("Deny")
    assert not office.can(HOSTILE, "delete:order")


def test_bad_input_is_never_a_server_error_and_saves_nothing(make_office):
    office = make_office(WTF_CSRF_ENABLED=False)
    revision = office.state.revision
    record = {"role": "clerk", "pattern": "x", "user": "\0", "department": "20", "id": "\0"}
    for junk in ("", "9" * 400, "\n"):
        names = (
            "key",
            "choice",
            "make",
            "role",
            "users",
            "holders",
            "revision",
            "domain",
            "id",
            "expires",
        )
        data = dict.fromkeys(names, junk)
        for rule in writes(office.app):
            for seen in (junk, json.dumps({**record, "holder": junk or "what:ever"})):
                url = f"{rule}?id={'20' if 'depart' in rule else 'bob'}&holder=user:bob"
                assert office.client().post(url, data={**data, "seen": seen}).status_code < 500
        names = ("q", "page", "before", "role", "department", "state", "domain", "target", "kind")
        for path, arguments in pages("bob", "20") if junk.strip() else ():
            page = office.open(path, **arguments, **dict.fromkeys(names, junk))
            assert page.status == (422 if path == "/check" else 200), path
    assert office.state.revision == revision


def test_the_number_of_queries_does_not_grow(office):
    def grow(numbers):
        with office.change("ann") as change:
            for n in numbers:
                change.add_department(f"d{n}", parent="20")
                change.add_user(f"u{n}", name=f"User {n}", leads=[f"d{n}"])
                change.add_permission(f"use:thing{n}")
                change.add_role(f"r{n}")
                change.allow(f"role:r{n}", f"use:thing{n}")
                change.assign("user:seller", f"r{n}")
                change.assign(f"user:u{n}", "root", expires=soon)
        for n in numbers:
            with office.change(f"u{n}") as change:
                change.deny("user:seller", f"use:thing{n}")
                change.allow("department:20", f"use:thing{n}")

    def counts():
        found = {}
        for path, arguments in pages("seller", "20"):
            with recorded_queries() as queries:
                office.client().get(f"/rbac{path}", query_string=arguments)
            found[path] = len(queries)
        return found

    soon = datetime.now(UTC) + timedelta(days=1)
    grow(range(2))
    few = counts()
    grow(range(2, 8))
    assert {path: n for path, n in counts().items() if n > few[path] + 1} == {}
    assert max(few.values()) <= 25
