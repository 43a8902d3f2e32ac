"""The other products, each set up in its quickest known way. Each gives ``ask(user, key)``."""

import json
from collections.abc import Callable
from pathlib import Path

import cedarpy
from casbin import FastEnforcer
from flask import Flask
from flask_security import Security, SQLAlchemyUserDatastore
from flask_security.models import fsqla_v3
from flask_sqlalchemy import SQLAlchemy

from benchmarks.workloads import Workload

Ask = Callable[[str, str], bool]

_CASBIN_MODEL = """
[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.obj == p.obj && r.act == p.act && g(r.sub, p.sub)
"""


def floor(workload: Workload) -> Ask:
    sets = {role: frozenset(keys) for role, keys in workload.keys_of.items()}
    users = {user for user, _key, _answer in workload.checks}
    held = {u: frozenset().union(*(sets[role] for role in workload.roles_of[u])) for u in users}
    return lambda user, key: key in held[user]


def casbin(workload: Workload, folder: Path) -> Ask:
    model, policy = folder / "casbin.conf", folder / "casbin.csv"
    model.write_text(_CASBIN_MODEL)
    parts = {key: key.split(":")[::-1] for keys in workload.keys_of.values() for key in keys}
    lines = [f"p, {r}, {', '.join(parts[k])}" for r, keys in workload.keys_of.items() for k in keys]
    lines += [f"g, {user}, {role}" for user, roles in workload.roles_of.items() for role in roles]
    policy.write_text("\n".join(lines))
    enforcer = FastEnforcer(str(model), str(policy), cache_key_order=[1, 2])
    enforcer.logger.disabled = True  # It would log each denial.
    return lambda user, key: enforcer.enforce(user, *parts[key])


def cedar(workload: Workload) -> Ask:
    def entity(kind: str, name: str, parents: list[dict[str, str]], **attrs: object) -> object:
        return {"uid": {"type": kind, "id": name}, "parents": parents, "attrs": attrs}

    holders: dict[str, list[object]] = {}
    for role, keys in workload.keys_of.items():
        for key in keys:
            holders.setdefault(key, []).append({"__entity": {"type": "Role", "id": role}})
    data = [entity("Role", role, []) for role in workload.keys_of]
    data += [entity("Key", key, [], holders=roles) for key, roles in holders.items()]
    data += [
        entity("User", user, [{"type": "Role", "id": role} for role in roles])
        for user, roles in workload.roles_of.items()
    ]
    entities = cedarpy.Entities.from_json_str(json.dumps(data))
    policies = cedarpy.PolicySet.from_str(
        "permit(principal, action, resource) when { principal in resource.holders };"
    )
    action = {"type": "Action", "id": "use"}

    def ask(user: str, key: str) -> bool:
        request = {
            "principal": {"type": "User", "id": user},
            "action": action,
            "resource": {"type": "Key", "id": key},
        }
        return cedarpy.is_authorized(request, policies, entities).allowed

    return ask


def flask_security(workload: Workload, folder: Path) -> tuple[Flask, Ask]:
    """It keeps nothing between requests, so each check includes loading the user."""
    path = folder / "flask-security.db"
    path.unlink(missing_ok=True)
    app = Flask("flask_security_peer")
    app.config.update(
        SECRET_KEY="benchmark",
        SECURITY_PASSWORD_SALT="benchmark",
        SECURITY_JOIN_USER_ROLES=False,
        SQLALCHEMY_DATABASE_URI=f"sqlite:///{path}",
    )
    db = SQLAlchemy(app)
    fsqla_v3.FsModels.set_db_info(db)
    links = fsqla_v3.FsModels.roles_users
    db.Index("roles_by_user", links.c.user_id, links.c.role_id)

    class Role(db.Model, fsqla_v3.FsRoleMixin):
        pass

    class User(db.Model, fsqla_v3.FsUserMixin):
        pass

    store = SQLAlchemyUserDatastore(db, User, Role)
    Security(app, store)
    role_ids = {role: number for number, role in enumerate(workload.keys_of)}
    users = list(enumerate(workload.roles_of.items()))
    with app.app_context():
        db.create_all()
        insert = db.session.execute
        insert(
            db.insert(Role),
            [
                {"id": n, "name": str(n), "permissions": workload.keys_of[r]}
                for r, n in role_ids.items()
            ],
        )
        insert(
            db.insert(User),
            [{"id": n, "email": u, "fs_uniquifier": u, "active": True} for n, (u, _) in users],
        )
        insert(
            links.insert(),
            [{"user_id": n, "role_id": role_ids[r]} for n, (_, roles) in users for r in roles],
        )
        db.session.commit()
    return app, lambda user, key: store.find_user(fs_uniquifier=user).has_permission(key)
