import os
import re
import subprocess
import sys

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from examples.host.extensions import db
from rbac_admin.testing import assert_routes_guarded
from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.hosts import ROOT
from tests.support.portal import PASSWORD, order_ids, signed_in
from tests.support.screens import look, send

pytestmark = pytest.mark.unmigrated


def test_the_order_list_differs_by_viewer(portal):
    seen = {"seller": [1, 2], "sales-lead": [1, 2, 3, 4, 5, 6], "admin": [1, 2, 3, 4, 5, 6, 7, 8]}
    for user, ids in seen.items():
        client = signed_in(portal, user)
        assert order_ids(client) == ids
        assert [n for n in range(1, 9) if client.get(f"/orders/{n}").status_code == 200] == ids
    assert signed_in(portal, "engineer").get("/orders").status_code == 403
    assert portal.test_client().get("/orders/999").location.startswith("/sign-in?next=")


def test_roles_differ_by_app_and_the_templates_follow(portal):
    assert_routes_guarded(portal)
    engineer = signed_in(portal, "engineer")
    home = engineer.get("/").text
    assert "/apps/N/builds" in home
    assert not any(path in home for path in ("/apps/P/builds", "/orders", "/rbac/"))
    assert "Run a build" in engineer.get("/apps/M/builds").text
    assert "Run a build" not in engineer.get("/apps/N/builds").text
    assert [engineer.post(f"/apps/{app}/builds").status_code for app in "MNP"] == [302, 403, 403]
    assert "1 Eli Engineer" in look(engineer, "/apps/M/builds")
    wrong = portal.test_client().post("/sign-in", data={"username": "admin", "password": "no"})
    assert "That did not work" in wrong.text


def test_administrators_find_the_hosts_people(portal):
    with portal.app_context():
        db.session.execute(db.text("INSERT INTO users VALUES (9, 'new', 'Nia Newcomer', '')"))
        db.session.commit()
    found = signed_in(portal, "admin").get("/rbac/search/pick?kind=user&q=newcom")
    assert 'data-value="new"' in found.text


def test_a_tenants_administrator_invites_a_teammate(portal):
    def invite(client, username, role="member", tenant="acme"):
        return send(client, f"/tenants/{tenant}", {"username": username, "role": role})

    owner = signed_in(portal, "acme-admin", home="/tenants")
    assert "Globex" not in look(owner, "/tenants")
    password = re.search(r"password is (\S+)", invite(owner, "nia").text)[1]
    nia = signed_in(portal, "nia", password, home="/tenants")
    team = look(nia, "/tenants/acme")
    assert ("Alba Acme" in team, "Invite" in team, "plan" in team) == (True, False, False)
    assert nia.get("/tenants/globex").status_code == 403

    assert invite(owner, "kim", tenant="globex").status == 403
    assert "Not a valid choice" in invite(owner, "kim", "tenant-admin")
    assert "now has" not in invite(nia, "kim")
    assert "to themselves" in invite(owner, "acme-admin")
    assert "password" not in invite(owner, "seller", "billing")
    assert "On the Team plan" in look(signed_in(portal, "seller"), "/tenants/acme")
    with portal.app_context():
        assert not db.session.scalar(db.text("SELECT 1 FROM users WHERE username = 'kim'"))

    form = look(owner, "/rbac/managed/give", role="member")
    for stranger in ("kim", "engineer"):
        assert "No member has that id" in form.press("Give role", person=stranger)
    assert "now has" in form.press("Give role", person="seller")


@pytest.mark.slow
def test_its_commands_work_and_autogenerate_leaves_our_tables_alone(tmp_path):
    url = f"sqlite:///{tmp_path / 'portal.db'}"
    env = {**os.environ, "FLASK_SQLALCHEMY_DATABASE_URI": url, "FLASK_SECRET_KEY": "test"}

    def run(*args):
        return subprocess.check_output([sys.executable, "-m", *args], cwd=ROOT, env=env, text=True)

    assert "with the password" in run("flask", "--app", "examples/host", "init")
    checked = run("alembic", "-c", "examples/host/alembic.ini", "check")
    assert "No new upgrade operations" in checked
    # Without include_name it would drop them, and nothing else.
    engine = db.create_engine(url)
    with engine.connect() as connection:
        proposed = compare_metadata(MigrationContext.configure(connection), db.metadata)
    engine.dispose()
    assert "rbac_rules" in {thing.name for _operation, thing in proposed}
    assert all("rbac_" in thing.name for _operation, thing in proposed)


def test_a_scope_built_in_the_browser_changes_the_order_list(make_portal, serve, new_page):
    from playwright.sync_api import expect

    url = serve(make_portal(WTF_CSRF_ENABLED=True))

    def open_as(user, path, **options):
        page = new_page(**options)
        page.goto(url + path)
        page.get_by_label("Username").fill(user)
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        return page

    def customers():
        seller.reload()
        return [name.split()[0] for name in seller.locator("tbody a").all_inner_texts()]

    seller = open_as("seller", "/orders")
    expect(seller.locator("tbody a")).to_have_text(["Alder Bakery", "Birch Books"])
    assert_accessible(seller)

    page = open_as("admin", "/rbac/scopes")
    page.get_by_role("link", name="New scope").click()
    page.get_by_label("Name", exact=True).fill("western")
    field = page.get_by_label("whose")
    for resource, fields in [("app", ["id"]), ("order", ["id", "region", "owner", "dept"])]:
        page.get_by_label("Each", exact=True).fill(resource[:2])
        page.locator(f'[data-value="{resource}"]').click()
        expect(field.locator("option")).to_have_text(fields)
    field.select_option("region")
    expect(page.locator('[data-options$="field=region"]')).to_be_visible()
    page.get_by_label("Values", exact=True).fill("we")
    page.get_by_role("option", name="west").click()
    expect(page.locator("#condition-count")).to_contain_text("Matches 2 of 8 rows")
    page.get_by_label("Values", exact=True).fill("east")
    page.keyboard.press("Enter")
    expect(page.get_by_role("checkbox", name="east")).to_be_checked()
    expect(page.locator("#condition-count")).to_contain_text("Matches 4 of 8 rows")
    assert_accessible(page)
    assert_fits_phone(page)
    page.get_by_role("button", name="Create scope").click()

    expect(page.get_by_text("Each order whose region is one of east west")).to_be_visible()
    page.get_by_label("For whom", exact=True).fill("Sales N")
    page.locator('[data-value="department:21"]').click()
    page.get_by_role("button", name="Add", exact=True).click()
    page.get_by_role("button", name="Add rule").click()
    expect(page.locator("#uses")).to_contain_text("Sales North")
    # The east stays embargoed.
    assert customers() == ["Alder", "Birch", "Ginkgo", "Hazel"]

    page.locator("#rbac-side").get_by_role("link", name="Permissions").click()
    page.get_by_role("link", name="Objects").click()
    page.get_by_label("Object", exact=True).fill("haz")
    page.get_by_role("option", name="order:8").click()
    page.get_by_role("button", name="Open").click()
    expect(page.locator("#uses")).to_contain_text("western")
    page.get_by_label("For whom", exact=True).fill("signed-in")
    page.get_by_label("Deny").check()
    page.get_by_role("button", name="Add", exact=True).click()
    page.get_by_role("button", name="Add rule").click()
    expect(page.locator("#uses")).to_contain_text("Everyone signed in")
    assert customers() == ["Alder", "Birch", "Ginkgo"]

    plain = open_as("admin", "/rbac/scopes/show?name=western", java_script_enabled=False)
    plain.get_by_role("link", name="Edit the condition on region").click()
    plain.get_by_role("checkbox", name="west").uncheck()
    plain.get_by_label("Values", exact=True).fill("south")
    plain.get_by_role("button", name="Update").click()
    expect(plain.locator("#condition-count")).to_contain_text("Matches 3 of 8 rows")
    plain.get_by_role("button", name="Save condition").click()
    expect(plain.get_by_text("Values added: 1. Values removed: 1.")).to_be_visible()
    plain.get_by_role("button", name="Save scope").click()
    expect(plain.get_by_text("The scope was saved.")).to_be_visible()
    assert customers() == ["Alder", "Birch", "Dogwood"]
