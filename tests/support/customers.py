"""Two customers in the nested host. Mia administers org 1, and Gus org 2."""

import pytest

from tests.support.nested import plant

# In every name of org 2's, so that a reply can be searched for it.
THEIRS = "zqzqzq"
POLICY = {
    "version": 1,
    "permissions": [
        {"key": "read:doc", "description": "Read a document"},
        {"key": "purge:doc", "description": "Delete a document for good"},
    ],
    "roles": [
        {"name": "org-admin", "inherits": ["editor"]},
        {"name": "purger"},
        {"name": f"org:2/{THEIRS}-role", "domain": "org:2", "description": THEIRS},
    ],
    "departments": [
        {"id": "staff"},
        {"id": f"org:2/{THEIRS}-team", "name": f"{THEIRS} team", "domain": "org:2"},
    ],
    "users": [
        *({"id": id, "name": id.title(), "email": f"{id}@example.com"} for id in ("mia", "cat")),
        {"id": "bob", "name": "Bob", "email": "bob@example.com", "departments": ["staff"]},
        {"id": "gus", "name": f"Gus {THEIRS}"},
        {"id": THEIRS, "email": "far@example.com", "departments": [f"org:2/{THEIRS}-team"]},
    ],
    "rules": [
        {"to": "role:purger", "allow": "purge:doc"},
        {"to": f"role:org:2/{THEIRS}-role", "allow": "read:doc"},
    ],
    "assignments": [
        {"to": "user:mia", "role": "org-admin", "domain": "org:1"},
        {"to": "user:gus", "role": "org-admin", "domain": "org:2"},
        {"to": "user:bob", "role": "viewer", "domain": "doc:41"},
        {
            "to": f"department:org:2/{THEIRS}-team",
            "role": f"org:2/{THEIRS}-role",
            "domain": "org:2",
        },
    ],
    "owners": [
        {"to": "role:org-admin", "tenant": True},
        {"to": "role:org-admin", "role": "viewer"},
    ],
}
AUDITOR, DESIGN = "org:1/Auditor", "org:1/design"


def open_for_business(host):
    tree = plant(host)
    host.apply(POLICY)
    return tree


def furnish(rbac):
    """Bob is in the team Design, which has the role Auditor in project 7."""
    with rbac.change(actor="mia") as change:
        change.add_role(AUDITOR, domain="org:1")
        change.allow(f"role:{AUDITOR}", "read:doc")
        change.add_department(DESIGN, name="Design", domain="org:1")
        change.update_user("bob", departments=[DESIGN])
        change.assign(f"department:{DESIGN}", AUDITOR, domain="project:7")
    return change


def move_project(tree, project, org):
    tree.db.session.get(tree.Project, project).org_id = org
    tree.db.session.commit()


@pytest.fixture
def customers(host):
    """On SQLite, inside an app context."""
    tree = open_for_business(host)
    with host.app.app_context():
        yield tree


@pytest.fixture
def any_customers(any_host):
    tree = open_for_business(any_host)
    with any_host.app.app_context():
        yield tree
