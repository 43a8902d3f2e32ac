"""A tenant's pages, the JSON API and the commands."""

import re

import pytest
from jinja2 import ChoiceLoader, DictLoader

from rbac_admin.guards.discovery import routes
from tests.support.api import caller, problem
from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.crawl import crawl
from tests.support.customers import (
    AUDITOR,
    DESIGN,
    THEIRS,
    furnish,
    move_project,
    open_for_business,
)
from tests.support.portal import PASSWORD, changing, signed_in
from tests.support.routes import path_of
from tests.support.screens import look, send

API, HOME = "/rbac/api/v1", "/rbac/tenant?domain=org:1"


@pytest.fixture
def tree(make_host):
    host = make_host(WTF_CSRF_ENABLED=False)
    tree = open_for_business(host)
    with host.app.app_context():
        furnish(tree.rbac)
    return tree


def can(tree, user, key, id):
    with tree.host.app.app_context():
        return tree.rbac.can(user, key, obj=id)


def entangle(tree):
    """Bob works for org 2 too, its project 8 has come over, and one change touched both."""
    role, team = f"org:2/{THEIRS}-role", f"org:2/{THEIRS}-team"
    with tree.host.app.app_context():
        with tree.rbac.change("gus", THEIRS) as change:
            change.update_user("bob", departments=[team])
            change.assign("user:bob", role, domain="project:8")
            change.assign(f"user:{THEIRS}", role, domain="project:8")
            change.assign(f"department:{team}", "viewer", domain="project:8")
            change.assign("user:bob", "viewer", domain="org:2")
        with tree.rbac.change(reason=THEIRS) as change:
            change.allow(f"role:{role}", "edit:doc")
            change.allow(f"role:{AUDITOR}", "edit:doc")
            change.assign(f"department:{DESIGN}", role, domain="project:8")
            change.assign("user:bob", AUDITOR, domain="org:1")
            change.add_eligible("user:bob", role)
        move_project(tree, 8, org=1)
        tree.rbac.requests.create("bob", role, domain="org:2", reason=THEIRS)
        tree.rbac.reviews.start("Everything")


@pytest.mark.thorough
def test_no_route_tells_her_anything_of_another_tenant(tree):
    entangle(tree)
    mia, api, replies = tree.host.client("mia"), caller(tree.host, "mia"), {}
    starts = [HOME, "/rbac/managed", "/rbac/share?object=project:8", "/rbac/share?object=doc:43"]
    for url in crawl(mia, *starts, examples=3, within="/rbac/").values():
        replies[url] = mia.get(url).text
    assert len(replies) > 15

    def arguments(word):
        role, team = f"org:2/{word}-role", f"org:2/{word}-team"
        for domain in ("org:1", "org:2"):
            named = {"domain": domain, "object": domain, "role": role, "roles": role, "name": role}
            yield named | {"id": team, "holder": f"department:{team}", "kind": "role"}
            yield {"domain": domain, "id": word, "user": word, "q": word[0], "kind": "assignee"}
        yield {"domain": "org:1"}
        yield {}

    for route in (one for one in routes(tree.host.app) if one.endpoint.startswith("rbac")):
        if route.endpoint == "rbac.tokens.index":
            continue  # Her own tokens' page would show the names that she gave them.
        client, path = api if "/api/" in route.rule else mia, path_of(route.rule)
        for method in {*route.methods} - {"HEAD", "OPTIONS"}:
            for real, made_up in zip(arguments(THEIRS), arguments("zx"), strict=True):
                one, other = (
                    client.open(
                        path,
                        method=method,
                        query_string=given,
                        data=given if method != "GET" else None,
                    )
                    for given in (real, made_up)
                )
                assert one.status_code == other.status_code < 500, (method, path, real)
                # What she typed comes back in forms, so the made-up names are searched instead.
                replies[method, path, str(made_up)] = other.text
    told = {
        where: re.findall(rf".{{0,80}}(?:\b{THEIRS}\b|Globex)", text)
        for where, text in replies.items()
    }
    assert {where: words for where, words in told.items() if words} == {}


def test_she_runs_her_tenant_on_its_pages(tree):
    mia = tree.host.client("mia")
    members = look(mia, "/rbac/managed").follow("Acme")
    assert [row.split()[0] for row in members.rows] == ["Bob", "Mia"]
    assert "Design viewer in Brief" in members.row("Bob").text

    matrix = members.follow("Roles 1").follow("New role").press("Create role", name="Writer")
    assert ("Read a document" in matrix, "for good" in matrix, "org:1/" in matrix) == (
        True,
        False,
        False,
    )
    preview = matrix.submit("edits", edits='[["org:1/Writer", "edit:doc", "u", "a"]]')
    assert "Allowed edit:doc to role Writer" in preview
    preview.confirm()

    team = members.follow("Teams 1").follow("New team").press("Create team", name="Sales")
    assert "No member has that id" in team.press("Add", person="cat")
    team = team.press("Add", person="CAT@example.com")
    form = team.follow("Give a role")
    assert "Pick one thing" in form.press("Give role", role="org:1/Writer", where="Zeus")
    team = form.press("Give role", role="org:1/Writer", where="Old").confirm()
    assert "Writer in Old" in team
    assert [can(tree, "cat", "edit:doc", id) for id in (41, 42)] == [False, True]

    history = members.follow("History")
    assert "Gave role Writer to the team Sales" in history
    assert "Put Cat in the team Sales" in history
    history.press(history.controls[history.controls.index("History") + 1]).confirm()
    assert not can(tree, "cat", "edit:doc", 42)

    assert (
        "was deleted"
        in look(mia, "/rbac/tenant/team", domain="org:1", id=DESIGN).press("Delete").confirm()
    )
    assert not can(tree, "bob", "read:doc", 42)


def test_she_renames_a_role_and_removes_what_a_project_left_behind(tree):
    with tree.host.app.app_context():
        move_project(tree, 7, org=2)
    page = look(tree.host.client("mia"), "/rbac/tenant/role", domain="org:1", name=AUDITOR)
    assert ("project:7 has moved away" in page, "Apollo" in page) == (True, False)
    assert "cannot hold a slash" in page.press("Save changes", name="a/b")
    page = page.press("Save changes", name="Reader")
    assert "Nobody has it yet" in page.press("Take away: Reader of Design").confirm()


def test_she_shares_with_a_team_in_the_dialog(tree):
    dialog = look(tree.host.client("mia"), "/rbac/share", object="folder:4")
    assert "No member has that id" in dialog.press("Share", person="cat", role="viewer")
    dialog = dialog.press("Share", person="design", role="viewer").confirm()
    assert "Design viewer · shared here" in dialog
    assert "Design Auditor · from Apollo" in dialog
    assert "was taken away" in dialog.press("Remove viewer from Design").confirm()


def test_a_host_gives_the_pages_its_own_layout(tree):
    frame = "{% block title %}{% endblock %}<nav>Ours</nav>{% block rbac_body %}{% endblock %}"
    app = tree.host.app
    app.jinja_env.loader = ChoiceLoader(
        [DictLoader({"rbac/tenant_base.html": frame}), app.jinja_env.loader]
    )
    mia = tree.host.client("mia")
    for url in (HOME, "/rbac/tenant/role/new?domain=org:1"):
        assert "<nav>Ours</nav>" in (page := mia.get(url).text)
        assert "rbac-side" not in page
    assert "Ours" not in mia.get("/rbac/managed").text


def test_the_administrators_pages_leave_tenants_out_until_one_is_chosen(tree):
    tree.host.apply(
        roles=[{"name": "root", "superuser": True}],
        assignments=[{"to": "user:ada", "role": "root"}],
    )
    ada = tree.host.client("ada")
    for path in (
        "roles",
        "matrix",
        "departments",
        "search/pick?kind=role",
        "search/pick?kind=assignee&q=des",
    ):
        assert not any(word in ada.get(f"/rbac/{path}").text for word in ("Auditor", "Design"))
    assert AUDITOR in ada.get("/rbac/search/pick?kind=role&q=org:1/").text
    tenants = look(ada, "/rbac/tenants")
    assert "Auditor" in tenants.row("Acme").follow("1 role")
    assert "Bob" in look(ada, "/rbac/roles/show", name=AUDITOR, tab="holders")
    tenants.follow("Appoint an owner").press("Appoint", holder="user:cat", domain="org:1").confirm()
    assert look(tree.host.client("cat"), HOME).status == 200
    row = look(ada, "/rbac/tenants").row("Cat")
    row.press(row.controls[-1]).confirm()
    assert look(tree.host.client("cat"), HOME).status == 404


def test_an_auditor_reads_a_tenant_and_changes_nothing(tree):
    tree.host.apply(rules=[{"to": "user:aud", "allow": "read:rbac"}])
    aud = tree.host.client("aud")
    assert "Give a role" not in look(aud, HOME).controls
    assert send(aud, "/rbac/tenant/role/new?domain=org:1", {"name": "x"}).status == 404


def test_she_runs_her_tenant_through_the_api(tree):
    api, role, team = caller(tree.host, "mia"), "org:1/Writer", "org:1/sales"
    for path, body in [
        ("roles", {"name": role, "domain": "org:1", "inherits": [AUDITOR]}),
        ("rules", {"to": f"role:{role}", "allow": "edit:doc"}),
        ("teams", {"id": team, "domain": "org:1", "name": "Sales"}),
        ("teams/members", {"team": team, "user": "cat@example.com", "leader": True}),
        ("assignments", {"to": f"department:{team}", "role": role, "domain": "folder:4"}),
    ]:
        assert api.post(f"{API}/{path}", json=body).json["saved"], path
    assert [can(tree, "cat", "edit:doc", id) for id in (41, 42)] == [False, True]
    own = api.get(f"{API}/tenant?domain=org:1").json
    assert own["roles"][1]["permissions"] == ["edit:doc"]
    assert own["teams"][1] == {
        "id": team,
        "name": "Sales",
        "parent": None,
        "members": ["cat"],
        "leaders": ["cat"],
    }
    listed = api.get(f"{API}/assignments").json
    assert [one["role"] for one in listed["assignments"]] == [AUDITOR, role, "viewer"]
    assert listed["total"] == 3

    said = {
        problem(api.post(f"{API}/assignments", json=body), 403).replace(user, "")
        for user in (THEIRS, "nobody")
        for body in [{"to": f"user:{user}", "role": "viewer", "domain": "project:7"}]
    }
    assert len(said) == 1
    problem(api.get(f"{API}/tenant?domain=org:2"), 403)
    problem(api.post(f"{API}/policy", json={"version": 1}), 403)
    problem(caller(tree.host, "bob").get(f"{API}/assignments"), 403)

    assert api.delete(f"{API}/teams/members", json={"team": DESIGN, "user": "bob"}).json["saved"]
    assert api.delete(f"{API}/teams", json={"id": team}).json["saved"]
    assert api.delete(f"{API}/roles", json={"name": role}).json["saved"]
    assert [can(tree, user, "read:doc", 42) for user in ("cat", "bob")] == [False, False]


def test_the_commands_appoint_and_list(tree):
    def run(*words):
        result = tree.host.app.test_cli_runner().invoke(args=["rbac", *words])
        assert result.exit_code == 0, result.output
        return [" ".join(line.split()) for line in result.output.splitlines()]

    run("owner", "add", "cat", "--tenant", "--domain", "org:2")
    assert "user:cat tenant org:2" in run("owner", "list", "--user", "cat")
    run("owner", "remove", "cat", "--tenant", "--domain", "org:2")
    assert run("owner", "list", "--user", "cat") == ["No owners."]
    assert f"department:{DESIGN} {AUDITOR} project:7" in run("assignments", "--domain", "org:1")


@pytest.mark.unmigrated
def test_in_a_browser_a_team_gets_a_new_role_on_one_project(portal, serve, page):
    with changing(portal) as change:
        change.assign("user:guest", "member", domain="tenant:acme")
    guest, site = signed_in(portal, "guest", home="/tenants"), serve(portal)

    def readable():
        return [id for id in range(1, 6) if guest.get(f"/documents/{id}").status_code == 200]

    def click(name, role="button"):
        page.get_by_role(role, name=name).first.click()

    def pick(label, typed):
        page.get_by_label(label).fill(typed)
        page.get_by_role("option", name=typed).click()

    def looks_right():
        assert_accessible(page)
        assert_fits_phone(page)

    assert readable() == []
    page.goto(f"{site}/sign-in?next=/tenants/acme")
    page.get_by_label("Username").fill("acme-admin")
    page.get_by_label("Password").fill(PASSWORD)
    click("Sign in")
    page.goto(f"{site}/tenants/acme")
    click("Access settings", "link")
    click("Roles", "link")
    click("New role", "link")
    page.get_by_label("Name").fill("Auditor")
    click("Create role")
    cell = page.locator('tr[data-key="read:doc"] td[data-was]').first
    for value in "aua":  # There is no deny to click through.
        cell.click()
        assert cell.get_attribute("data-value") == value
    looks_right()
    click("Review and save")
    click("Save changes")
    page.get_by_text("1 cell was saved").wait_for()

    click("Teams", "link")
    click("New team", "link")
    page.get_by_label("Name").fill("Design")
    click("Create team")
    pick("Add a person", "Gil")
    page.get_by_role("button", name="Add", exact=True).click()
    page.get_by_text("Gil Guest is in the team").wait_for()
    click("Give a role", "link")
    page.get_by_label("Role", exact=True).select_option(label="Auditor")
    pick("Only in", "Back office")
    click("Give role")
    page.get_by_text("Who is affected").wait_for()
    click("Give role")
    page.get_by_text("Design now has the role Auditor").wait_for()
    looks_right()

    (only,) = readable()
    assert "Budget" in guest.get(f"/documents/{only}").text
