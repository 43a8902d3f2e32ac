"""A throwaway installation with a made-up company and six weeks of its history.

``python examples/demo.py`` takes the options of ``rbac-admin serve``. Everything is kept in a
temporary folder, which is deleted when the server stops.
"""

import logging
import secrets
import sys
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import yaml
from flask.cli import ScriptInfo

from rbac_admin import NotAllowed, create_app
from rbac_admin.features.accounts import passwords, tokens
from rbac_admin.features.accounts.local import make_superuser
from rbac_admin.installation import current
from rbac_admin.server.command import serve
from rbac_admin.store.events import record_event
from rbac_admin.support import clock

ADMINISTRATOR = "ada"
# Who can sign in, and what each of them finds.
SIGN_INS = {
    ADMINISTRATOR: "an administrator, who sees everything",
    "chen": "an owner, who gives Engineering's roles and has a request to answer",
    "finn": "a requester, who has asked for a role and can ask for another",
    "yusuf": "a reviewer, who is asked whether Finance still needs its access",
    "tove": "a customer's administrator, who makes its own roles and teams",
}

# The first of each department leads it. A person's id is their first name.
PEOPLE = {
    "company": "Ada Alder, Bruno Birch, Carmen Cedar",
    "sales": "Dara Dogwood",
    "north": "Emil Elm, Farah Fir, Gus Ginkgo, Hana Hazel, Ivo Ivy",
    "south": "Jun Juniper, Kira Kapok, Leo Larch, Mei Maple, Nils Nutmeg",
    "support": "Olga Oak, Pablo Pine, Quinn Quince, Rosa Rowan, Sami Spruce",
    "warehouse": "Tara Teak, Umar Upas, Vera Vine, Wen Willow, Ximena Yew",
    "finance": "Yusuf Yucca, Zoe Zelkova, Amir Aspen, Bea Beech",
    "engineering": "Chen Cypress, Dev Damson, Eva Ebony, Finn Fig, Greta Gorse, Hugo Holly",
}
DEALER_KEYS = ["read:shop.order", "create:shop.order", "refund:shop.order"]


def build(folder, password):
    """The app, with the company in an SQLite file in the folder."""
    # The empty URL keeps the demo out of a real database that the environment names.
    app = create_app({"RBAC_DATA_DIR": str(folder), "RBAC_DATABASE_URL": ""})
    with app.app_context():
        _first_day(password)
        _first_month()
        _last_fortnight()
        _two_customers()
        _this_morning(app.extensions["rbac"])
        for user in SIGN_INS.keys() - {ADMINISTRATOR}:
            passwords.set_password(current(), user, password)
    return app


def _days_ahead(days):
    return datetime.now(UTC).replace(minute=0, second=0, microsecond=0) + timedelta(days=days)


def _back_then(days_ago):
    return patch.object(clock, "now", lambda: datetime.now(UTC) - timedelta(days=days_ago))


@contextmanager
def _change(days_ago, actor, reason, door="page"):
    with _back_then(days_ago):
        if door == "page":
            record_event(current().database, "signed_in", actor, "password")
        with current().change(actor, reason, door=door) as change:
            yield change


def _id_of(name):
    return name.split()[0].lower()


def _add_person(change, name, department, leads=False):
    id = _id_of(name)
    places = {"departments": [department], "leads": [department] if leads else []}
    change.update_user(id, name=name, email=f"{id}@example.com", **places)


def _first_day(password):
    with _change(42.2, None, "First run", "setup") as change:
        change.add_user(ADMINISTRATOR, name="Ada Alder")
        make_superuser(change, ADMINISTRATOR)
    with _back_then(42.2):
        passwords.set_password(current(), ADMINISTRATOR, password)
    with _change(42.17, "ada", "The roles that the heads of department agreed", "import") as change:
        change.apply(yaml.safe_load(Path(__file__).with_suffix(".yaml").read_bytes()))
    with _change(42.11, "ada", "The staff list", "import") as change:
        for department, names in PEOPLE.items():
            for place, name in enumerate(names.split(", ")):
                _add_person(change, name, department, leads=place == 0)
    with _change(42.06, "ada", "Bruno and Carmen look after access from now on") as change:
        change.assign("user:bruno", "Access admin")
        change.assign("user:carmen", "Access admin")


def _first_month():
    with _change(38.31, "carmen", "Releases need a second pair of eyes") as change:
        change.add_role(
            "Releaser", description="Puts an app live", system="deploy", inherits=["Developer"]
        )
        change.allow("role:Releaser", "release:deploy.build")
        change.assign("leaders:engineering", "Releaser", domain="Customer apps")
        change.assign("user:eva", "Releaser", domain="app:mobile")
    with _change(36.2, "ada", "Teams give their own roles from now on") as change:
        change.add_owner("leaders:engineering", system="deploy")
        change.add_owner("leaders:warehouse", role="Storekeeper")
        change.update_role("Releaser", max_duration="8h")
        change.add_eligible("department:engineering", "Releaser", domain="app:storefront")
        change.add_eligible("department:company", "Storekeeper")
    with _change(35.08, "ada", "The shop asks before it shows a page") as change:
        change.add_user("shop-app", name="Web shop", service=True)
        change.allow("user:shop-app", "check:rbac")
    with _back_then(35.07):
        tokens.create_token(
            current(), "shop-app", name="Production", expires=_days_ahead(330), actor="ada"
        )
    with _change(31.24, "bruno", "Stock-taking weekend") as change:
        for helper in ("gus", "pablo"):
            change.assign(f"user:{helper}", "Storekeeper", expires=_days_ahead(-27))
    with _change(27.15, "carmen", "Trainees sell, but customers' details stay private") as change:
        change.add_role("Trainee", description="A seller in the first weeks", inherits=["Seller"])
        change.deny("role:Trainee", ["read:shop.customer", "export:shop.customer"])
    with _change(24.33, "bruno", "Isa starts today") as change:
        _add_person(change, "Isa Ironwood", "company")
        change.assign("user:isa", "Trainee", expires=_days_ahead(6))
    with _change(20.12, "carmen", "The spring fair's mailing") as change:
        change.allow("user:farah", "export:shop.customer", expires=_days_ahead(-13))
    with _change(17.27, "bruno", "Whoever approves an invoice must not have written it") as change:
        change.deny("role:Controller", "update:books.invoice")
    with _change(15.05, "bruno", "Nils has left the company") as change:
        change.update_user("nils", enabled=False)


def _last_fortnight():
    with _change(12.21, "carmen", "Support should settle complaints on the spot") as mistake:
        mistake.allow("role:Support agent", "*:shop.order")
    with _change(12.02, "ada", "That let them delete orders too") as change:
        change.undo(mistake.revision)
    with _change(11.3, "carmen", "Refunds only, this time") as change:
        change.allow("role:Support agent", "refund:shop.order")
    with _change(9.14, "bruno", "Rosa keeps the handbook tidy") as change:
        change.allow("user:rosa", ["edit:wiki.page", "delete:wiki.comment"])
    with _change(8.26, "carmen", "Disputed: nobody refunds it until the lawyers answer") as change:
        change.deny("signed-in", "refund:shop.order", objects="shop.order:1042")
    with _change(6.18, "bruno", "Cooling off after the thread about parking") as change:
        change.deny("user:hugo", "post:wiki.comment", expires=_days_ahead(-5))
    with suppress(NotAllowed), _change(5.4, "shop-app", "A faulty script", "api") as change:
        change.allow("user:shop-app", "*:shop.*")
    with _change(4.09, "carmen", "Emil stands in while Dara is on holiday") as change:
        change.assign("user:emil", "Sales manager", expires=_days_ahead(10))
        change.deny("user:emil", "export:shop.customer", expires=_days_ahead(10))
    with _change(2.23, "ada", "The year-end audit starts next month") as change:
        change.add_role("Auditor", description="Reads the books and changes nothing")
        change.allow("role:Auditor", ["read:books.*", "read:shop.order", "view:shop.report"])
        change.assign("user:bea", "Auditor", expires=_days_ahead(45))
        change.assign("user:amir", "Auditor", expires=_days_ahead(45))
    with _change(1.1, "bruno", "Zoe runs this month's payroll") as change:
        change.allow("user:zoe", "*:books.payroll", expires=_days_ahead(3))
    with _change(0.9, "bruno", "The auditors asked for it") as change:
        # Sales managers have both through "*:shop.order", so Dara and Emil break it at once.
        change.add_separation(
            "Refunds",
            description="Whoever pays an order back must not be able to delete it",
            permissions=["refund:shop.order", "delete:shop.order"],
            exempt=[{"user": ADMINISTRATOR, "reason": "A superuser has every permission"}],
        )
    with _change(0.13, "carmen", "Kept posting adverts for his band") as change:
        change.deny("user:leo", "post:wiki.comment", expires=_days_ahead(1))


def _two_customers():
    customers = {
        "dealer:spokes": ("Buyer", "Purchasing", "Tove Tamarack", "Uri Umbrella"),
        "dealer:pedals": ("Mechanic", "Workshop", "Vik Viburnum", "Wren Walnut"),
    }
    with _change(0.125, "ada", "Dealers look after their own people") as change:
        for tenant, (_role, _team, *people) in customers.items():
            for name in people:
                change.add_user(_id_of(name), name=name, email=f"{_id_of(name)}@example.com")
            change.allow(f"user:{_id_of(people[0])}", DEALER_KEYS, domain=tenant)
            change.add_owner(f"user:{_id_of(people[0])}", tenant=True, domain=tenant)
    for tenant, (role, team, administrator, member) in customers.items():
        with _change(0.12, _id_of(administrator), f"For our {team.lower()}") as change:
            change.add_role(f"{tenant}/{role}", domain=tenant)
            change.allow(f"role:{tenant}/{role}", DEALER_KEYS[: 2 if role == "Buyer" else 1])
            change.add_department(f"{tenant}/{team}", name=team, domain=tenant)
            change.update_user(_id_of(member), departments=[f"{tenant}/{team}"])
            change.assign(f"department:{tenant}/{team}", f"{tenant}/{role}", domain=tenant)


def _this_morning(rbac):
    with _back_then(0.1):
        review = rbac.reviews.start("Before the year-end audit", actor="ada", due=_days_ahead(12))
        first = next(item for item in rbac.reviews.items(review.id) if item.holder == "user:bea")
        rbac.reviews.decide(first.id, "yusuf", "keep", "She prepares the audit")
    with _back_then(0.03):
        rbac.requests.create(
            "finn",
            "Releaser",
            reason="The fix for the basket is ready, and Eva is away",
            duration=timedelta(hours=2),
            domain="app:storefront",
        )


def main():
    password = secrets.token_urlsafe(12)
    with TemporaryDirectory(prefix="rbac-admin-demo-") as folder:
        logging.disable(logging.WARNING)  # The story's own mistakes are not news.
        app = build(folder, password)
        logging.disable(logging.NOTSET)
        print("A demo of Example Bicycles, a made-up company. Ctrl+C stops and deletes it.")
        for user, who in SIGN_INS.items():
            print(f"Sign in as {user} with the password {password} - {who}")
        options = ["--log-level", "warning", *sys.argv[1:]]
        serve(options, obj=ScriptInfo(create_app=lambda: app, set_debug_flag=False))


if __name__ == "__main__":
    main()
