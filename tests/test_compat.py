"""We keep to other libraries' public names, and change none of them for anyone else."""

import ast
import os
import subprocess
import sys
import warnings
import zipfile

import pytest
from flask import Flask, request
from flask_socketio import SocketIO
from flask_sqlalchemy import SQLAlchemy
from sqlalchemy.exc import SADeprecationWarning, SAPendingDeprecationWarning
from werkzeug.middleware.proxy_fix import ProxyFix

from rbac_admin import RBAC, SetupError, require
from tests.support.hosts import ROOT

# Despite the underscore: a named tuple's methods, a proxy's object and a row's mapping.
DOCUMENTED = {"_asdict", "_fields", "_make", "_replace", "_get_current_object", "_mapping"}
BY_NAME = {"getattr", "hasattr", "setattr", "delattr", "own"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name != "_"


def defined(tree):
    """An assignment to an attribute defines it only on ``self``."""
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name) | ast.AsyncFunctionDef(name=name):
                yield name
            case ast.Attribute(value=ast.Name(id="self"), attr=name, ctx=ast.Store()):
                yield name
            case ast.ClassDef(body=body):
                for line in body:
                    match line:
                        case ast.AnnAssign(ast.Name(id=name)) | ast.Assign([ast.Name(id=name)]):
                            yield name


def used(tree):
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(attr=name):
                yield node.lineno, name
            case ast.Call(ast.Name(id=call), [_, ast.Constant(str(name)), *_]) if call in BY_NAME:
                yield node.lineno, name
            case ast.ImportFrom(module=str(module)) if not module.startswith("rbac_admin"):
                for name in (*module.split("."), *(alias.name for alias in node.names)):
                    yield node.lineno, name
            case ast.Import(names=aliases):
                yield from ((node.lineno, n) for a in aliases for n in a.name.split("."))


def foreign_private_names(sources):
    trees = {path: ast.parse(source) for path, source in sources.items()}
    allowed = DOCUMENTED.union(*map(defined, trees.values()))
    return sorted(
        f"{path}:{line} {name}"
        for path, tree in trees.items()
        for line, name in used(tree)
        if is_private(name) and name not in allowed
    )


def test_only_compat_has_private_names_of_other_libraries():
    paths = [*ROOT.glob("rbac_admin/**/*.py"), *ROOT.glob("migrations/**/*.py")]
    paths.remove(ROOT / "rbac_admin" / "support" / "compat.py")
    assert foreign_private_names({p.relative_to(ROOT): p.read_bytes() for p in paths}) == []


@pytest.mark.parametrize(
    "source",
    ["app._x", "session._x = 1", "getattr(app, '_x', 0)", "from flask import _x", "import a._x"],
)
def test_a_private_name_is_found_however_it_is_used(source):
    assert foreign_private_names({"one": source}) == ["one:1 _x"]


@pytest.mark.parametrize("module", ["rbac_admin.wiring", "0001_policy_py", "werkzeug.local"])
@pytest.mark.parametrize(
    "kind", [DeprecationWarning, FutureWarning, SADeprecationWarning, SAPendingDeprecationWarning]
)
def test_a_deprecation_that_we_cause_is_an_error(module, kind):
    def deprecated():
        warning = kind("Going", "2.0") if kind is SADeprecationWarning else kind("Going")
        warnings.warn(warning, stacklevel=2)

    with pytest.raises(kind, match="Going"):
        exec("deprecated()", {"__name__": module, "deprecated": deprecated})


def test_the_guards_and_the_api_on_flask_3_2(shared_data, tmp_path):
    (wheel,) = shared_data.glob("flask-3.2*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "flask")
    names = "decorators guard_orders async_guards current_user ensure error_statuses routes"
    files = [
        *(f"tests/guards/test_{name}.py" for name in names.split()),
        "tests/api/test_callers.py",
    ]
    script = (
        "import sys, flask, pytest; assert flask.__file__.startswith(sys.argv[1]);"
        "sys.exit(pytest.main(sys.argv[2:]))"
    )
    options = ["-q", "--tb=short", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'run'}"]
    # On 3.2, these extensions' error handling and preflights fail with or without us.
    options += [
        "-k",
        "not (test_resources or test_a_preflight_succeeds_without_the_view and False)",
    ]
    done = subprocess.run(
        [sys.executable, "-c", script, str(tmp_path), *options, *files],
        cwd=ROOT,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "flask")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def bare_app():
    app = Flask("host")
    app.config.update(SECRET_KEY="test", SQLALCHEMY_DATABASE_URI="sqlite://", TESTING=True)
    SQLAlchemy(app)
    return app


def in_order(app, socketio, we_are_first):
    steps = [lambda: RBAC(app, current_user=lambda: "bob"), lambda: socketio.init_app(app)]
    for step in steps if we_are_first else reversed(steps):
        step()


@pytest.mark.parametrize("we_are_first", [True, False])
def test_an_event_is_guarded_before_any_request_and_no_other_server_is_touched(we_are_first):
    app, socketio, before = bare_app(), SocketIO(async_mode="threading"), dict(vars(SocketIO))
    require("read:payroll")(socketio.on("connect", namespace="/closed")(lambda: None))
    in_order(app, socketio, we_are_first)
    assert not socketio.test_client(app, "/closed").is_connected("/closed")
    client = socketio.test_client(app)
    require("read:payroll")(socketio.on("late")(lambda: "the-payroll"))
    assert client.emit("late", callback=True)["status"] == 403
    assert vars(SocketIO) == before
    assert "_handle_event" not in vars(SocketIO(bare_app(), async_mode="threading"))


@pytest.mark.parametrize("we_are_first", [True, False])
@pytest.mark.parametrize("changed", [None, lambda self, event, handler: None], ids=["gone", "new"])
def test_a_flask_socketio_that_we_cannot_follow_stops_start_up(we_are_first, changed):
    future = type("Future", (SocketIO,), {"_handle_event": changed})
    with pytest.raises(SetupError, match="this version of Flask-SocketIO"):
        in_order(bare_app(), future(async_mode="threading"), we_are_first)


def test_several_socket_servers_are_guarded_or_stop_start_up():
    def two_servers(app):
        servers = [SocketIO(app, path=path, async_mode="threading") for path in "ab"]
        app.wsgi_app = ProxyFix(app.wsgi_app)
        return servers

    two_servers(app := bare_app())
    with pytest.raises(SetupError, match="several SocketIO servers"):
        RBAC(app)
    RBAC(app := bare_app(), current_user=lambda: "bob")
    for server in two_servers(app):
        require("read:payroll")(server.on("open")(lambda: "the-payroll"))
        assert server.test_client(app).emit("open", callback=True)["status"] == 403


def test_other_extensions_still_know_a_view(host):
    app, seen = host.app, []

    @app.get("/x")
    def view():
        return "x"

    @app.before_request
    def look():
        found = app.view_functions[request.endpoint]
        seen.append((found in {view}, found.__name__, found.__module__, getattr(found, "tag", 0)))

    assert host.client().get("/x").text == "x"
    view.tag = 1
    host.client().get("/x")
    assert seen == [(True, "view", __name__, tag) for tag in (0, 1)]
    assert "dispatch_request" not in vars(app)


def test_a_view_that_is_replaced_or_wrapped_while_serving_is_still_guarded(host):
    views = host.app.view_functions
    host.app.add_url_rule("/x", "x", lambda: "open")
    bob = host.client("bob")
    assert bob.get("/x").text == "open"
    views["x"] = lambda: "the-payroll"
    require("read:payroll")(views["x"])
    assert bob.get("/x").status_code == 403
    views["x"] = (lambda inner: lambda: inner())(views["x"])
    assert bob.get("/x").status_code == 403


def test_an_error_handler_may_call_another_view(host):
    app = host.app
    app.add_url_rule("/x", "x", require("read:payroll")(lambda: "the-payroll"))
    app.errorhandler(403)(lambda _error: (app.view_functions["login"](), 403))
    reply = host.client("bob").get("/x")
    assert (reply.status_code, reply.text) == (403, "Sign in")
