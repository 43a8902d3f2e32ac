"""``flask init``: the portal's tables, some made-up rows, and the policy."""

import secrets
from pathlib import Path

import click
import yaml
from alembic import command
from alembic.config import Config
from flask.cli import with_appcontext
from werkzeug.security import generate_password_hash

from .extensions import db, rbac
from .models import App, Doc, Folder, Order, Project, Tenant, User

HERE = Path(__file__).parent
POLICIES = [
    HERE.parent / "policies" / "company.yaml",
    HERE / "tenants.yaml",
    HERE / "documents.yaml",
]

PEOPLE = {
    "admin": "Ada Admin",
    "engineer": "Eli Engineer",
    "sales-lead": "Lena Lead",
    "seller": "Sam Seller",
    "acme-admin": "Alba Acme",
    "globex-admin": "Gus Globex",
    "writer": "Wen Writer",
    "guest": "Gil Guest",
}
TENANTS = [("acme", "Acme", "Team"), ("globex", "Globex", "Enterprise")]
APPS = {"M": "Mobile shop", "N": "Newsletter", "P": "Payroll"}
# Customer, amount, region, owner and department.
ORDERS = [
    ("Alder Bakery", 1200, "north", "seller", "21"),
    ("Birch Books", 450, "north", "seller", "21"),
    ("Cedar Cycles", 3100, "east", "seller", "21"),
    ("Dogwood Dental", 880, "south", "sales-lead", "20"),
    ("Elm Electric", 5400, "east", "sales-lead", "20"),
    ("Fir Furniture", 2300, "north", None, "21"),
    ("Ginkgo Games", 760, "west", "engineer", "11"),
    ("Hazel Hotels", 9900, "west", None, "1"),
]


def add_documents(acme, globex):
    launch = Project(name="Spring launch", tenant=acme)
    plans = Folder(name="Plans", project=launch)
    db.session.add(plans)
    db.session.flush()  # The policy file names the first project by its id.
    finance = Folder(name="Finance", project=Project(name="Back office", tenant=acme))
    research = Folder(name="Research", project=Project(name="Moonshot", tenant=globex))
    for name, folder, text in [
        ("Timeline", plans, "We announce in March, and ship in April."),
        ("Slogans", Folder(name="Drafts", parent=plans), "Lighter than last year."),
        ("Press list", Folder(name="Press", project=launch), "Call the trade papers first."),
        ("Budget", finance, "A tenth more for travel."),
        ("Findings", research, "The second prototype flew."),
    ]:
        db.session.add(Doc(name=name, folder=folder, text=text))


def add_own_roles():
    """Each customer's administrator makes a role and a team, within the guards."""
    for tenant, role, keys, team in [
        ("acme", "Proofreader", ["read:folder", "read:doc"], "Marketing"),
        ("globex", "Researcher", ["read:folder", "read:doc", "edit:doc"], "Laboratory"),
    ]:
        domain = f"tenant:{tenant}"
        with rbac.change(actor=f"{tenant}-admin", reason="Our own way of working") as change:
            change.add_role(f"{domain}/{role}", domain=domain)
            change.allow(f"role:{domain}/{role}", keys)
            change.add_department(f"{domain}/{team}", name=team, domain=domain)
            change.assign(f"department:{domain}/{team}", f"{domain}/{role}", domain=domain)


@click.command()
@click.option("--password", help="For every account. The default is a random one.")
@with_appcontext
def init(password):
    """Create the tables and the demonstration's data."""
    command.upgrade(Config(HERE / "alembic.ini"), "head")
    password = password or secrets.token_urlsafe(9)
    hashed = generate_password_hash(password)

    # One transaction: leaving the block commits our rows together with the policy.
    with rbac.change(reason="Set up the portal") as change:
        if db.session.scalar(db.select(User)):
            raise click.ClickException(
                f"Already set up. To start again, delete {db.engine.url.database}."
            )
        for policy in POLICIES:
            change.apply(yaml.safe_load(policy.read_text(encoding="utf-8")))
        change.add_role("administrator", superuser=True)
        change.assign("user:admin", "administrator")
        for username, name in PEOPLE.items():
            db.session.add(User(username=username, name=name, password_hash=hashed))
        db.session.add_all(App(id=id, name=name) for id, name in APPS.items())
        add_documents(*(Tenant(id=id, name=name, plan=plan) for id, name, plan in TENANTS))
        columns = ("customer", "amount", "region", "owner", "dept")
        db.session.add_all(Order(**dict(zip(columns, row, strict=True))) for row in ORDERS)
    add_own_roles()
    click.echo(f"Sign in as {', '.join(PEOPLE)}, with the password {password}")
