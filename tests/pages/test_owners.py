"""Appointing owners and saying who may ask, as an administrator."""

import pytest

from rbac_admin.engine.records import Eligibility, Ownership
from tests.support.tenants import TENANTS


@pytest.fixture
def office(make_office):
    return make_office(policy=TENANTS)


def stored(office, kind, role):
    with office.app.app_context():
        return office.state.reader.find(kind, "role", [role])


def test_pages_that_use_none_of_it_show_none_of_it(shop):
    assert "Owners" not in shop.open("/roles/show", name="clerk")
    assert "Owners" not in shop.open("/systems")
    assert "Owner of" not in shop.open("/users/show", id="bob")
    tab = shop.open("/roles/show", name="clerk", tab="settings").follow("Set up")
    assert "Only administrators give this role." in tab


def test_appointing_changing_removing_and_undoing(make_office, database_url):
    office = make_office(database_url, TENANTS)
    form = office.open("/roles/show", name="tenant-admin", tab="owners").follow("Appoint an owner")
    preview = form.press("Appoint", holder="leaders:sales", among="sales")
    assert "Leaders of Sales may give tenant-admin to people in Sales." in preview
    assert "And in turn the ownership of role developer" in preview
    tab = preview.confirm()
    assert "Leaders of Sales for people in Sales" in tab.rows[0]

    form = tab.follow("Edit tenant-admin of Leaders of Sales")
    tab = form.press("Save", among="north").confirm()
    narrowed = [Ownership("leaders:sales", "tenant-admin", among="north")]
    assert stored(office, Ownership, "tenant-admin") == narrowed
    assert "Someone else changed" in form.press("Save", among="").problem

    tab.press("Remove tenant-admin from Leaders of Sales").confirm()
    assert stored(office, Ownership, "tenant-admin") == []
    entry = office.open("/audit/entry", revision=office.state.revision)
    assert "the ownership of role tenant-admin by the leaders of department Sales" in entry
    undo = entry.submit("/undo")
    assert "Made the leaders of department Sales an owner of role tenant-admin" in undo
    assert "for people in department North" in undo
    undo.confirm()
    assert stored(office, Ownership, "tenant-admin") == narrowed


def test_from_a_person_and_from_a_system(office):
    form = office.open("/users/show", id="bob").follow("Make them an owner")
    for wrong in [
        {},
        {"role": "seller", "system": "blog"},
        {"role": "seller", "holder": "role:nobody"},
    ]:
        assert form.press("Appoint", **wrong).status == 422
    page = form.press("Appoint", system="work", domain="tenant:acme").confirm()
    assert "Every role of work Given directly in tenant:acme" in page.card("Owner of")

    form = office.open("/systems").follow("Appoint an owner of blog")
    assert [row.split()[0] for row in form.press("Appoint", holder="dev").confirm().rows] == [
        "cy",
        "Dev",
    ]


def test_a_persons_page_and_the_report_show_what_a_role_makes_them_own(office):
    assert "developer tenant-admin in tenant:acme" in office.open("/users/show", id="olga")
    report = office.client().get("/rbac/exports/access.csv").text.splitlines()
    assert (
        'olga,Olga Oak,,owner of role developer,"Gives it to others, and takes it away",'
        "in tenant:acme,role tenant-admin"
    ) in report


def test_who_may_ask_and_the_terms(office):
    tab = office.open("/roles/show", name="seller", tab="owners")
    tab = tab.follow("Let someone ask").press("Save", holder="signed-in").confirm()
    tab = tab.follow("Edit seller of Everyone signed in").press("Save", domain="app:M").confirm()
    assert stored(office, Eligibility, "seller") == [Eligibility("signed-in", "seller", "app:M")]

    assert tab.press("Save changes", max_duration="a week").status == 422
    preview = tab.press("Save changes", max_duration="8h", approvals="0")
    assert "without approval" in preview
    tab = preview.confirm()
    role = office.state.policy.roles["seller"]
    assert (role.max_duration, role.approvals) == ("8h", 0)
    tab.press("Remove seller from Everyone signed in").confirm()
    assert stored(office, Eligibility, "seller") == []


def test_a_clone_keeps_the_terms(office):
    office.open("/roles/clone", name="releaser").press("Create role", name="copy")
    assert office.state.policy.roles["copy"].max_duration == "8h"
