"""Fills a database through Flask-AppBuilder at random, and prints whom it then allows what.

python -m tests.support.appbuilder URL SEED
"""

import json
import random
import sys

from flask import Flask, g
from flask_appbuilder import AppBuilder
from flask_appbuilder.models.sqla.base import SQLA
from flask_login import login_user

VIEWS = ["SQL Lab", "SQLLab", "[db].[table](id:1)", "DAG:etl", "*", "a, 50%", "数据"]
TOO_LONG = ("can_list", "x" * 250)
BUILTIN = {"Lister": [["SQL.*", "can_l"]], "Replaced": [["DAG.*", ".*"]]}


def main(url, seed):
    rng, app = random.Random(seed), Flask("old")
    app.config.update(SECRET_KEY="test", SQLALCHEMY_DATABASE_URI=url, FAB_ROLES=BUILTIN)
    app.config.update(FAB_ADD_SECURITY_VIEWS=False, RATELIMIT_ENABLED=False)
    with app.app_context():
        db = SQLA(app)
        manager = AppBuilder(app, db.session).sm
        pairs = [(action, view) for action in ("can_list", "can edit") for view in VIEWS]
        made = [manager.add_permission_view_menu(*pair) for pair in pairs]
        roles = [manager.add_role(name) for name in ("Public", "Replaced", *"abcdef")]
        for role in roles:
            role.permissions = rng.sample(made, rng.randint(1, 4))
        manager.add_permission_role(roles[-1], manager.add_permission_view_menu(*TOO_LONG))
        roles.append(manager.add_role("Lister"))
        groups = [manager.add_group(f"group {n}", "", "", rng.sample(roles, 2)) for n in range(3)]
        for n in range(15):
            own = rng.sample(roles, n % 3)
            user = manager.add_user(f"u{n}", "A", "B", f"{n}@x.test", own, hashed_password="none")
            user.groups, user.active = rng.sample(groups, rng.randint(0, 2)), n % 5 > 0
        db.session.commit()
        stored = db.session.query(manager.permissionview_model)
        every, allowed = [(one.permission.name, one.view_menu.name) for one in stored], []
        for name in (None, *(f"u{n}" for n in range(15))):
            with app.app_context(), app.test_request_context():
                g._jwt_extended_jwt_user = {"loaded_user": None}  # The request has no token.
                if name:
                    g.user = manager.find_user(name)
                    login_user(g.user, force=True)
                allowed.append((name, [pair for pair in every if manager.has_access(*pair)]))
    print(json.dumps({"builtin": BUILTIN, "allowed": allowed}))


if __name__ == "__main__":
    main(*sys.argv[1:])
