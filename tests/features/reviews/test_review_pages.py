import csv
import io
import json
from datetime import timedelta

from rbac_admin.support import clock
from tests.support.reviews import Firm
from tests.support.screens import send


def entry(firm, user):
    return "/rbac/my-reviews" in firm.open("/me", user).html


def test_start_watch_close_and_start_again(any_firm):
    firm = any_firm
    form = firm.open("/audit").follow("Reviews").follow("Start a review")
    assert "select nothing" in form.submit(name="Q4", roles="payer", system="blog").problem
    assert "has passed" in form.submit(name="Q4", due="2020-01-01")
    assert "not a date" in form.submit(name="Q4", due="soon")
    form.submit(name="Q4", roles=["payer", "root"], due="2999-01-01")
    firm.open("/my-reviews", "olga").press("Keep payer for Bob Ray")
    page = firm.open("/reviews").follow("Q4")
    assert sorted(page.rows) == [
        "Ann Lee 0 0 1",
        "No reviewer Another administrator can decide these. 0 0 1",
        "Olga Berg 1 0 0",
    ]
    assert len(page.follow("Olga Berg").rows) == 1
    assert len(firm.open("/reviews/items", id=1, q="berg", state="waiting").rows) == 1
    preview = page.follow("Close the review").submit(how="remove")
    assert firm.can("olga", "pay:invoice")
    evidence = preview.confirm()
    assert "Removed, unanswered" in evidence.row("Olga Berg (olga)")
    assert firm.get(1).digest in evidence
    assert not firm.can("olga", "pay:invoice")
    with firm.change() as change:
        change.rename_role("payer", "cashier")
    evidence.follow("Start again").press("Start the review")
    assert firm.get(2).roles == ("cashier", "root")
    assert "Kept payer for Bob Ray in the review Q4" in firm.open("/audit", target="user:bob")


def test_a_reviewer_sees_only_their_items_with_what_they_need(make_host):
    firm = Firm(make_host(RBAC_RECORD_USE=True))
    with firm.change("ann", "Covers for Dee") as change:
        change.assign("user:lea", "payer")
    with firm.change() as change:
        change.rename_role("payer", "cashier")
    with firm.app.app_context():
        firm.host.rbac.ensure("lea", "pay:invoice")
    assert not entry(firm, "olga")
    firm.start("Q4")
    assert (entry(firm, "olga"), entry(firm, "bob")) == (True, False)
    page = firm.open("/my-reviews", "olga")
    bob, lea = page.rows
    assert "pay:invoice Pay an invoice Ann Lee" in lea
    assert "Covers for Dee" in lea
    assert ("None since" in bob, "None since" in lea) == (True, False)
    assert f"{clock.now():%Y-%m-%d}" not in lea
    assert not any(word in page.html for word in ("Cy Diaz", "seller", "/rbac/users"))
    assert firm.open("/my-reviews", "bob").rows == []
    for path in ("", "/show", "/items", "/evidence", "/evidence.csv"):
        assert firm.open(f"/reviews{path}", "olga", id=1).status == 403
    assert page.submit(decision="remove", items=["1", "3"]).status == 403
    assert "Select at least one" in page.press("Keep selected")
    assert "2 items were kept." in page.press("Keep selected", items=page.values("items"))
    assert not entry(firm, "olga")


def test_a_bulk_removal_says_what_remains_and_what_was_handed_on(firm):
    firm.start("Q4")
    page = firm.open("/my-reviews", "lea")
    assert "Access would remain through senior, given to Sales" in page.rows[0]
    after = page.press("Remove selected", items=page.values("items"), reason="Spring cleaning")
    assert "2 items were removed." in after
    assert "went to an administrator" in after
    assert "Bob Ray still has seller through senior, given to Sales" in after
    assert "Lea Wu would remove this" in firm.open("/my-reviews").row("Cy Diaz")
    firm.close(1)
    assert "is closed" in page.press("Keep seller for Bob Ray")
    assert send(firm.client("lea"), "/rbac/my-reviews/decide").status == 400


def test_no_cell_of_the_csv_is_a_formula(firm):
    firm.apply(users=[{"id": "bob", "name": "@SUM(1)"}])
    review = firm.start("=1+1", roles=["payer"])
    firm.answer(review, "bob", "payer", "olga", reason='=HYPERLINK("x")')
    data = firm.client().get("/rbac/reviews/evidence.csv?id=1").data.decode("utf-8-sig")
    row = next(csv.DictReader(io.StringIO(data)))
    assert [row[name] for name in ("holder_name", "reason", "review", "removal_revision")] == [
        "'@SUM(1)",
        '\'=HYPERLINK("x")',
        "'=1+1",
        str(firm.state.revision),
    ]


def test_the_commands(firm):
    def run(*words, status=0):
        result = firm.app.test_cli_runner().invoke(args=["rbac", "review", *words])
        assert result.exit_code == status, result.output
        return result.output

    assert "No reviews" in run("list")
    assert "select nothing" in run("start", "Q4", "--role=payer", "--system=blog", status=2)
    assert "Items: 3" in run("start", "Q4", "--role=seller", "--role=payer", "--due=14d")
    assert "user:bob" in run("items", "1", "--reviewer=lea")
    assert "not a reviewer" in run("decide", "remove", "1", "--by=lea", status=2)
    assert "remains: senior given to department:sales" in run("decide", "remove", "2", "--by=lea")
    assert "dry run" in run("close", "1", "--remove-unanswered", "--dry-run")
    assert firm.get(1).closed is None
    assert "Closed as revision" in run("close", "1")
    assert json.loads(run("evidence", "1")) == firm.evidence(1)
    assert firm.get(1).digest in run("evidence", "1", "--format=csv")
    assert "Items: 2" in run("start", "Q1", "--again=1")
    assert run("list").splitlines()[1].split()[:3] == ["2", "Q1", "2"]


def test_a_leaver_and_a_lapsed_role_are_marked_and_the_message_names_the_person(firm, advance):
    with firm.change() as change:
        change.assign("user:lea", "payer", expires=clock.now() + timedelta(hours=1))
        change.update_user("bob", enabled=False)
    firm.start("Q4")
    advance(7200)
    page = firm.open("/my-reviews", "olga")
    assert [("Disabled" in r, "Lapsed" in r) for r in page.rows] == [(True, False), (False, True)]
    assert "Removed payer from Bob Ray." in page.press("Remove payer from Bob Ray")
