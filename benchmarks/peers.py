"""The other products, each set up in its quickest known way."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cedarpy
from casbin import FastEnforcer
from flask import Flask
from flask_security import Security, SQLAlchemyUserDatastore
from flask_security.models import fsqla_v3
from flask_sqlalchemy import SQLAlchemy

from benchmarks.workloads import ACTIONS, NewCheck, NewChecks, Workload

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


@dataclass
class Cedar:
    """Policies and entities, both parsed beforehand, and how to word a check for them."""

    policies: cedarpy.PolicySet
    entities: cedarpy.Entities
    request: Callable[[NewCheck], dict[str, Any]]

    def ask_all(self, requests: list[dict[str, Any]]) -> list[bool]:
        ask, policies, entities = cedarpy.is_authorized, self.policies, self.entities
        return [ask(request, policies, entities).allowed for request in requests]


def _uid(kind: str, name: object) -> dict[str, str]:
    return {"type": kind, "id": str(name)}


def _entity(kind: str, name: object, roles: list[str], **attrs: object) -> object:
    return {"uid": _uid(kind, name), "parents": [_uid("Role", r) for r in roles], "attrs": attrs}


def _link(kind: str, name: str) -> object:
    return {"__entity": _uid(kind, name)}


def _request(user: str, action: str, kind: str, resource: object) -> dict[str, Any]:
    return {
        "principal": _uid("User", user),
        "action": _uid("Action", action),
        "resource": _uid(kind, resource),
    }


def _parsed(policies: str, data: list[object]) -> tuple[cedarpy.PolicySet, cedarpy.Entities]:
    return cedarpy.PolicySet.from_str(policies), cedarpy.Entities.from_json_str(json.dumps(data))


def _for_each_action(condition: str) -> str:
    return "".join(
        f'permit(principal, action == Action::"{action}", resource) '
        f"when {{ {condition.format(action=action)} }};"
        for action in ACTIONS
    )


def _users_and_resources(case: NewChecks) -> list[object]:
    """In each domain, a resource lists for each action the roles that allow it there."""
    domains = {domain for held in case.roles_of.values() for _role, domain in held}
    holders: dict[str, dict[str, list[object]]] = {}
    for domain in domains:
        for role, keys in case.keys_of.items():
            for action, resource in (key.split(":") for key in keys):
                lists = holders.setdefault(f"{domain}/{resource}", {a: [] for a in ACTIONS})
                lists[action].append(_link("Role", f"{domain}/{role}"))
    return [
        *(_entity("Resource", name, [], **lists) for name, lists in holders.items()),
        *(_entity("User", u, [f"{d}/{r}" for r, d in held]) for u, held in case.roles_of.items()),
    ]


def cedar_by_action(case: NewChecks) -> Cedar:
    def request(check: NewCheck) -> dict[str, Any]:
        action, resource = check.key.split(":")
        return _request(check.user, action, "Resource", f"{check.domain}/{resource}")

    policies = _for_each_action("principal in resource.{action}")
    return Cedar(*_parsed(policies, _users_and_resources(case)), request)


def cedar_with_owners(case: NewChecks) -> Cedar:
    """Even the new orders are parsed beforehand, which an app could not do."""
    orders = [check.obj for checks in case.rounds for check in checks]
    data = _users_and_resources(case)
    data += [_entity("Order", o["id"], [], owner=_link("User", o["owner"])) for o in orders]
    policies = _for_each_action(
        'resource.owner == principal && principal in Resource::"None/order".{action}'
    )
    return Cedar(
        *_parsed(policies, data),
        lambda check: _request(check.user, check.key.split(":")[0], "Order", check.obj["id"]),
    )


def cedar_in_one_policy(workload: Workload) -> Cedar:
    """Cedar tries every policy, so one for each of many actions would only slow it down."""
    holders: dict[str, list[object]] = {}
    for role, keys in workload.keys_of.items():
        for key in keys:
            holders.setdefault(key, []).append(_link("Role", role))
    data = [_entity("Role", role, []) for role in workload.keys_of]
    data += [_entity("Key", key, [], holders=roles) for key, roles in holders.items()]
    data += [_entity("User", user, roles) for user, roles in workload.roles_of.items()]
    policy = "permit(principal, action, resource) when { principal in resource.holders };"
    return Cedar(*_parsed(policy, data), lambda c: _request(c.user, "use", "Key", c.key))


def cedar_nested(
    users: list[str], docs: list[int], ways: list[list[str]], given: list[dict[str, str]]
) -> tuple[Cedar, list[dict[str, Any]]]:
    """One policy: a document is in one of the domains that its user lists. With the requests."""
    parents = {}
    for doc, way in zip(docs, ways, strict=True):
        parents |= dict(zip([f"doc:{doc}", *way], way, strict=False))
    data: list[object] = [
        {"uid": _uid("Thing", name), "parents": [_uid("Thing", parent)], "attrs": {}}
        for name, parent in parents.items()
    ]
    data += [_entity("User", a["to"], [], views=[_link("Thing", a["domain"])]) for a in given]
    policy = "permit(principal, action, resource) when { resource in principal.views };"
    asked = zip(users, docs, strict=True)
    requests = [_request(f"user:{user}", "read", "Thing", f"doc:{doc}") for user, doc in asked]
    return Cedar(*_parsed(policy, data), dict), requests


def cedar(workload: Workload) -> Ask:
    side, action = cedar_in_one_policy(workload), _uid("Action", "use")
    policies, entities = side.policies, side.entities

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
        webauthn = None  # Where that package is installed, the mixin would want a model for it.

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
