"""The page of separations, and what other pages show of them."""

from datetime import timedelta

import pytest

from rbac_admin.features.separations.records import Separation
from rbac_admin.support import clock
from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.duties import CREATE, FINANCE, PAY
from tests.support.hosts import recorded_queries
from tests.support.screens import send

BOTH = {"users": [{"id": "ada", "name": "Ada Ng", "departments": ["bank"]}]}


@pytest.fixture
def finance(make_office):
    return make_office(policy=FINANCE, WTF_CSRF_ENABLED=False)


def stated(office):
    return office.state.policy.named(Separation)


def test_a_new_separation_is_previewed_with_those_who_break_it(finance):
    finance.apply(rules=[{"to": "role:clerk", "allow": "void:invoice"}])
    page = finance.open("/permissions", by="desk").follow("Separations of duties")
    form = page.follow("New separation")
    lone = form.press("Add separation", name="Voids", permissions=[CREATE])
    assert (lone.status, "Choose two or more" in lone) == (422, True)
    unknown = form.press("Add separation", name="Voids", permissions=[CREATE, "void:invoce"])
    assert (unknown.status, 'no permission "void:invoce"' in unknown) == (422, True)
    preview = form.press("Add separation", name="Voids", permissions=[CREATE, "void:invoice"])
    assert "broken already by ada, root" in preview
    assert "Voids" not in stated(finance)
    assert "Ada Ng Voids" in preview.confirm().card("Violations")


def test_violations_show_their_paths_and_can_be_searched(finance):
    finance.apply(**BOTH)
    card = finance.open("/separations", by="desk").card("Violations")
    assert "Ada Ng Payments create:invoice through clerk pay:invoice through Treasury payer" in card
    assert "root Payments" in card
    assert "root" not in finance.open("/separations", by="desk", q="ng").card("Violations")
    assert "Ada Ng Payments" in finance.open("/", by="desk").card("Things to look at")


def test_a_superuser_is_told_why_they_are_listed_and_cannot_exempt_themselves(finance):
    own = finance.open("/separations", by="root").card("Violations")
    assert "A superuser has every permission" in own
    assert "You cannot exempt yourself" in own
    assert "Exempt" not in own.controls
    assert "yourself" not in finance.open("/separations", by="chief").card("Violations")


def test_an_exemption_is_given_with_a_reason_and_an_expiry(finance):
    form = finance.apply(**BOTH).open("/separations", by="chief").follow("Exempt")
    assert form.press("Save exemption").status == 422
    assert "themselves" in form.press("Save exemption", user="chief", reason="Me").problem
    page = form.press("Save exemption", reason="Alone in the branch", expires="1w")
    assert "Ada Ng" not in page.card("Violations")
    row = page.card("Exemptions").row("Ada Ng")
    assert "Alone in the branch Payments" in row
    assert "left" in row
    assert "would have both" in row.press("Remove")
    with finance.change() as change:
        change.unassign("user:ada", "clerk")
    assert "Nobody is exempt" in row.press("Remove")


def test_loosening_is_neither_offered_nor_allowed_without_escalate(finance):
    page = finance.open("/separations", by="desk")
    assert not {"Exempt", "Exempt someone", "Delete"} & set(page.controls)
    for route in ("remove", "exempt"):
        assert send(page.client, f"/rbac/separations/{route}?name=Payments").status == 403
    weaker = page.follow("Edit").press("Save changes", permissions=[CREATE, "void:invoice"])
    assert "escalate:rbac" in weaker.problem
    wider = page.follow("Edit").press("Save changes", permissions=[CREATE, PAY, "void:invoice"])
    wider.confirm()
    assert len(stated(finance)["Payments"].permissions) == 3
    gone = finance.open("/separations", by="chief").press("Delete").confirm()
    assert "No separations yet" in gone


@pytest.mark.parametrize("holder", ["user:ada", "department:hq"])
def test_a_form_shows_the_violation_in_place_of_a_save_or_a_preview(finance, holder):
    form = finance.open("/assignments/new", by="root", holder=holder)
    refused = form.press("Give role", role="payer")
    assert refused.status == 422
    assert 'This breaks the separation "Payments"' in refused
    assert not finance.can("ada", PAY)


def test_the_page_is_accessible_and_fits_a_phone(finance, serve, page):
    exempt = [{"user": "bob", "reason": "Alone in the branch", "expires": "2999-01-01T00:00:00Z"}]
    finance.apply(**BOTH, separations=[{**FINANCE["separations"][0], "exempt": exempt}])
    site = serve(finance.app)
    page.goto(f"{site}/login?user=chief&next=/rbac/separations")
    for link in ("New separation", "Exempt someone"):
        page.get_by_role("link", name=link).click()
        page.get_by_role("link", name="Cancel").wait_for()
        assert_accessible(page)
        assert_fits_phone(page)


def test_the_list_follows_an_expiry_with_no_change(make_office, database_url, advance):
    finance = make_office(database_url, policy=FINANCE)
    soon = clock.now() + timedelta(hours=1)
    finance.apply(**BOTH, rules=[{"to": "user:ada", "deny": PAY, "expires": soon}])
    assert "Ada Ng" not in finance.open("/separations", by="desk").card("Violations")
    advance(3601)
    assert "Ada Ng" in finance.open("/separations", by="desk").card("Violations")


def test_the_first_view_after_a_change_has_a_fixed_number_of_queries(finance):
    def cost(people):
        finance.apply(rules=[{"to": f"user:p{n}", "allow": [CREATE, PAY]} for n in range(people)])
        finance.open("/groups", by="desk")
        with recorded_queries() as queries:
            assert "p0" in finance.open("/separations", by="desk")
        return len(queries)

    assert cost(2) == cost(150) <= 25
