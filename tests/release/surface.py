"""Reading the public surface of whichever ``rbac_admin`` is importable, and comparing two.

Run as a script, it prints the record. It imports nothing from ``tests``, so that it can read an
older release. A surface maps a line such as ``route host GET /rbac/`` to the facts about it.
"""

import inspect
import json
import pkgutil
import tempfile
from importlib import import_module
from importlib.metadata import entry_points

import click
import msgspec
from flask import Flask
from flask_login import LoginManager
from flask_sqlalchemy import SQLAlchemy

import rbac_admin
from rbac_admin import testing
from rbac_admin.support.settings import SettingsGroup

# Building an app calls none of these addresses.
_LOOPBACK = "http://127.0.0.1:9"
EVERY_PART = {
    "SECRET_KEY": "surface",
    "SQLALCHEMY_DATABASE_URI": "sqlite://",
    "RBAC_PUBLIC_URL": _LOOPBACK,
    "RBAC_DINGTALK_APP_KEY": "key",
    "RBAC_DINGTALK_APP_SECRET": "secret",
    "RBAC_DINGTALK_TOKEN": "token",
    "RBAC_DINGTALK_AES_KEY": "a" * 43,
    "RBAC_DINGTALK_BASE_URL": _LOOPBACK,
    "RBAC_OIDC_ISSUER": _LOOPBACK,
    "RBAC_OIDC_CLIENT_ID": "id",
    "RBAC_OIDC_CLIENT_SECRET": "secret",
    "RBAC_WECHAT_APP_ID": "id",
    "RBAC_WECHAT_APP_SECRET": "secret",
    "RBAC_WECHAT_SERVICE_APP_ID": "service",
    "RBAC_WECHAT_SERVICE_APP_SECRET": "secret",
    "RBAC_WECHAT_OPEN_URL": _LOOPBACK,
    "RBAC_WECHAT_API_URL": _LOOPBACK,
    "RBAC_LDAP_URL": "ldap://127.0.0.1:9",
    "RBAC_LDAP_BASE_DN": "dc=example,dc=com",
    "RBAC_SCIM_TOKEN": "s" * 40,
    "RBAC_WEBHOOK_URL": _LOOPBACK,
    "RBAC_WEBHOOK_SECRET": "whsec_" + "a" * 32,
}


def read():
    host = Flask("host", static_folder=None)
    host.config.update(EVERY_PART)
    db = SQLAlchemy(host)
    LoginManager(host)
    rbac = rbac_admin.RBAC(host)
    with tempfile.TemporaryDirectory() as folder:
        standalone = rbac_admin.create_app({**EVERY_PART, "RBAC_DATA_DIR": folder})
    (script,) = entry_points(group="console_scripts", name="rbac-admin")
    with host.app_context():
        surface = dict(_names(rbac))
        surface.update(_commands("flask rbac", host.cli.get_command(None, "rbac")))
        db.engine.dispose()
    surface.update(_commands("rbac-admin", script.load()))
    surface.update(_settings())
    surface.update(_routes("host", host))
    surface.update(_routes("standalone", standalone))
    surface.update({f"template {name}": {} for name in standalone.jinja_env.list_templates()})
    return surface


def _names(rbac):
    for module in rbac_admin, testing:
        for name in module.__all__:
            value = getattr(module, name)
            yield f"name {module.__name__}.{name}", _facts(value)
            if inspect.isclass(value):
                yield from _members(name, value, dir(value))
    # Attributes that only an instance has, and the classes that a caller meets only as results.
    with rbac.change() as change:
        change.allow("user:ann", "read:rbac")
    decision = rbac.explain("ann", "read:rbac")
    yield from _members("Change", rbac_admin.Change, rbac_admin.Change.__annotations__)
    for name, value in {
        "InvalidChange": rbac_admin.InvalidChange("wrong"),
        "InvalidChange.problems[]": rbac_admin.InvalidChange("wrong").problems[0],
        "Impact": change.impact,
        "Impact.shifts[]": change.impact.shifts[0],
        "Change.diff[]": change.diff[0],
        "Decision.rules[]": decision.rules[0],
        "RBAC.verify_audit()": rbac.verify_audit(),
        "RBAC.requests": rbac.requests,
        "RBAC.reviews": rbac.reviews,
    }.items():
        yield from _members(name, type(value), dir(value))


def _members(owner, kind, names):
    built_in = [base for base in kind.__mro__ if base.__module__ == "builtins"]
    for name in names:
        if not name.startswith("_") and not any(hasattr(base, name) for base in built_in):
            yield f"name {owner}.{name}", _facts(getattr(kind, name, None))


def _facts(value):
    facts = {}
    if inspect.isclass(value) and issubclass(value, Exception):
        facts["bases"] = [base.__name__ for base in value.__mro__[1:-2]]
        value = value.__init__
    if inspect.isclass(value) or inspect.isfunction(value):
        parameters = inspect.signature(value).parameters.values()
        facts["arguments"] = [_parameter(p) for p in parameters if p.name != "self"]
    return facts


def _parameter(parameter):
    kind = parameter.kind.name.lower()
    if kind.startswith("var_"):  # No caller can use its name.
        return {"names": ["*" if kind == "var_positional" else "**"], "kind": kind, "default": ""}
    default = {} if parameter.default is parameter.empty else {"default": repr(parameter.default)}
    return {"names": [parameter.name], "kind": kind, **default}


def _commands(path, command):
    context = click.Context(command)
    yield f"command {path}", {"arguments": [_option(param) for param in command.params]}
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from _commands(f"{path} {name}", command.get_command(context, name))


def _option(param):
    info = param.to_info_dict()
    kind = "flag" if info.get("is_flag") else info["param_type_name"]
    facts = {"names": [*param.opts, *param.secondary_opts], "kind": kind}
    if param.multiple or param.nargs != 1:
        facts["takes"] = "many" if param.multiple or param.nargs < 0 else param.nargs
    if choices := info["type"].get("choices"):
        facts["choices"] = [str(choice) for choice in choices]
    if not param.required:
        default = bool(info["default"]) if kind == "flag" else info["default"]
        facts["default"] = "computed" if callable(default) else repr(default)
    return facts


def _settings():
    # Every module, so that a group counts wherever it lives and however late it is loaded.
    for module in pkgutil.walk_packages(rbac_admin.__path__, "rbac_admin."):
        if ".migrations" not in module.name and not module.name.endswith("__main__"):
            import_module(module.name)
    for group in SettingsGroup.__subclasses__():
        if group.__module__.startswith("rbac_admin."):
            for field in msgspec.structs.fields(group):
                made = field.default_factory is not msgspec.NODEFAULT
                default = field.default_factory() if made else field.default
                yield f"setting RBAC_{field.name.upper()}", {"default": str(default)}


def _routes(where, app):
    for rule in app.url_map.iter_rules():
        for method in rule.methods - {"HEAD", "OPTIONS"}:
            yield f"route {where} {method} {rule.rule}", {"endpoint": rule.endpoint}


def breaks(old, new):
    """Each way in which a program written against ``old`` could fail on ``new``."""
    found = []
    for line, facts in old.items():
        faults = _changes(facts, new[line]) if line in new else ["is gone"]
        found += [f"{line}: {fault}" for fault in faults]
    return found


def _changes(old, new):
    for fact, was in old.items():
        now = new.get(fact)
        if fact == "arguments" and now is not None:
            yield from _argument_changes(was, now)
        elif isinstance(was, list) and now is not None:
            yield from (f"{item} is gone from its {fact}" for item in was if item not in now)
        elif was != now and (was, now) != ("keyword_only", "positional_or_keyword"):
            yield f"its {fact} was {was}, and is {now}"


def _argument_changes(old, new):
    added = list(new)
    for was in old:
        name = was["names"][0]
        now = next((each for each in new if set(each["names"]) & set(was["names"])), None)
        if now is None:
            yield f"{name} is gone"
            continue
        added = [each for each in added if each is not now]
        yield from (f"{name}: {fault}" for fault in _changes(was, now))
        if "choices" in now and "choices" not in was:
            yield f"{name} is now limited to some choices"
        if _position(was, old) not in (None, _position(now, new)):
            yield f"{name} has moved"
    yield from (
        f"{each['names'][0]} is new and required" for each in added if "default" not in each
    )


def _position(argument, arguments):
    ordered = [a for a in arguments if "positional" in a["kind"] or a["kind"] == "argument"]
    return ordered.index(argument) if argument in ordered else None


if __name__ == "__main__":
    lines = [f"{json.dumps(line)}: {json.dumps(facts)}" for line, facts in sorted(read().items())]
    print("{\n" + ",\n".join(lines) + "\n}")
