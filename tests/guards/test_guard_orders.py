"""A guard holds wherever it stands among the decorators of real extensions."""

import functools
import logging
import re
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations

import apiflask
import flask_restful.fields
import flask_restx
import flask_smorest
import marshmallow
import pytest
from flask import (
    Blueprint,
    Response,
    abort,
    after_this_request,
    redirect,
    render_template_string,
    request,
    stream_with_context,
)
from flask.views import MethodView
from flask_admin import Admin, BaseView, expose
from flask_caching import Cache
from flask_classful import FlaskView
from flask_cors import CORS, cross_origin
from flask_limiter import Limiter
from flask_login import login_required, login_user
from flask_sock import Sock
from flask_socketio import Namespace, SocketIO
from flask_sqlalchemy import SQLAlchemy
from werkzeug.exceptions import HTTPException

from rbac_admin import RBAC, SetupError, require
from rbac_admin.guards.discovery import declared_keys, routes
from tests.support.hosts import Person
from tests.support.redirects import MOVED

KEY, SECRET = "read:payroll", "the-payroll"
JSON = {"Accept": "application/json"}
ORIGIN = "http://127.0.0.1:8111"
PREFLIGHT = {"Origin": ORIGIN, "Access-Control-Request-Method": "GET"}


class Pay(marshmallow.Schema):
    text = marshmallow.fields.String()


@pytest.fixture
def app(host):
    return host.app


@pytest.fixture
def cache(app):
    return Cache(app, config={"CACHE_TYPE": "SimpleCache"})


def allow_ann(host):
    """By a wildcard, which covers only the keys that have reached the catalogue."""
    host.apply(rules=[{"to": "user:ann", "allow": "*:payroll"}])
    return [host.client(user) for user in (None, "bob", "ann")]


def assert_holds(host, paths, ran=()):
    """Refused, allowed, refused again with any cache full, and still allowed."""
    visitor, bob, ann = allow_ann(host)
    listed = {route.rule: list(map(str, route.guards)) for route in routes(host.app)}

    def check(path):
        assert listed[path] == [KEY], path
        for _round in range(2):
            runs = len(ran)
            replies = [c.get(path, headers=h) for c in (visitor, bob) for h in (JSON, {})]
            statuses = [reply.status_code for reply in replies]
            assert statuses in ([401, MOVED, 403, 403], [MOVED, MOVED, 403, 403]), path
            assert statuses[0] == 401 or "login" in path
            assert replies[2].json["permission"] == KEY, path
            assert not any(SECRET in f"{reply.text}{reply.headers}" for reply in replies), path
            assert len(ran) == runs, path
            reply = ann.get(path, headers=JSON)
            assert (reply.status_code, SECRET in reply.text) == (200, True), path

    # Playwright leaves an event loop running in the main thread, which async views cannot share.
    with ThreadPoolExecutor(1) as thread:
        list(thread.map(check, paths))


def in_every_order(make_view, **decorators):
    """Each decorator is made from the path, which names the order from the inside out."""
    paths = []
    for order in permutations({"guard": None, **decorators}):
        path = "/" + "-".join(order)
        view = make_view(path)
        for name in order:
            view = (require(KEY) if name == "guard" else decorators[name](path))(view)
        paths.append((path, view))
    return paths


def function(ran, reply=SECRET):
    def make(path):
        def view(*_self):
            ran.append(path)
            return reply

        view.__name__ = view.__qualname__ = path.strip("/").replace("-", "_")
        return view

    return make


def bare(view):
    def wrapper(*args, **kwargs):
        return view(*args, **kwargs)

    return wrapper


def bare_cache(view):
    kept = []

    def wrapper():
        if not kept:
            kept.append(view())
        return kept[0]

    return wrapper


class ObjectCache:
    def __init__(self, view):
        self.view, self.kept = view, None

    def __call__(self):
        self.kept = self.kept or self.view()
        return self.kept


def swallow(view):
    @functools.wraps(view)
    def wrapper():
        try:
            return view()
        except Exception:
            return "Something went wrong"

    return wrapper


def route(app):
    return lambda path: app.get(path, endpoint=path)


def inside_the_route(paths, name):
    return [path for path, _view in paths if path.index(name) < path.index("route")]


@pytest.mark.parametrize("kind", ["cached", "memoize", "lru", "bare", "object"])
@pytest.mark.thorough
def test_caches_with_cors_and_bare_wrappers(host, app, cache, kind):
    make = {"cached": cache.cached(), "memoize": cache.memoize(), "lru": functools.cache}
    make |= {"bare": bare_cache, "object": ObjectCache}
    ran = []
    others = {"cors": lambda _: cross_origin()} if kind in ("cached", "bare") else {}
    paths = in_every_order(
        function(ran), route=route(app), cache=lambda _: make[kind], bare=lambda _: bare, **others
    )
    assert_holds(host, [path for path, _view in paths], ran)


@pytest.mark.thorough
def test_sign_in_limits_and_a_decorator_that_catches_everything(host, app):
    limiter, ran = Limiter(lambda: "all", app=app, storage_uri="memory://"), []
    paths = in_every_order(
        function(ran),
        route=route(app),
        login=lambda _: login_required,
        limit=lambda _: limiter.limit("1000/hour"),
        swallow=lambda _: swallow,
    )
    assert_holds(host, [path for path, _view in paths], ran)


def test_async_views(host, app, cache):
    def make(_path):
        async def view():
            return SECRET

        return view

    paths = in_every_order(make, route=route(app), cache=lambda _: cache.cached())
    assert_holds(host, [path for path, _view in paths])


def test_a_stream_does_not_begin(host, app, cache):
    ran = []

    def lines():
        ran.append(True)
        yield SECRET

    def lazily(view):
        @functools.wraps(view)
        def later():
            yield from view()

        return functools.wraps(view)(lambda: Response(stream_with_context(later())))

    app.add_url_rule("/plain", "plain", require(KEY)(lambda: lines()))
    app.add_url_rule("/cached", "cached", cache.cached()(require(KEY)(lambda: lines())))
    app.add_url_rule("/lazy", "lazy", lazily(require(KEY)(lambda: lines())))
    assert_holds(host, ["/plain", "/cached", "/lazy"], ran)


def rest_extension(name, app):
    """Its base class, its class decorator for a path, and its marshalling decorator."""
    if name == "restx":
        api = flask_restx.Api(app, doc=False)
        marshal = api.marshal_with(api.model("Pay", {"text": flask_restx.fields.String}))
        return flask_restx.Resource, lambda path: api.route(path, endpoint=path), marshal
    api = flask_restful.Api(app)
    marshal = flask_restful.marshal_with({"text": flask_restful.fields.String})
    return flask_restful.Resource, lambda path: api.resource(path, endpoint=path), marshal


@pytest.mark.parametrize("name", ["restx", "restful"])
def test_resources(host, app, cache, name):
    (base, add, marshal), ran = rest_extension(name, app), []
    make = function(ran, {"text": SECRET})
    methods = in_every_order(
        make, marshal=lambda _: marshal, cache=lambda _: cache.cached(), bare=lambda _: bare
    )
    for path, get in methods:
        add(path)(type("Pay", (base,), {"get": get}))
    classes = in_every_order(lambda path: type("Pay", (base,), {"get": make(path)}), route=add)
    attached = {
        "/decorators": {"decorators": [require(KEY), cache.cached()]},
        "/method": {"method_decorators": [require(KEY), marshal, cache.cached()]},
        "/made-anew": {"method_decorators": [lambda get: require(KEY)(get), cache.cached()]},
    }
    if name == "restful":
        attached["/by-verb"] = {"method_decorators": {"get": [require(KEY)]}}
    for path, attributes in attached.items():
        add(path)(type("Pay", (base,), {"get": make(path), **attributes}))
    paths = [*dict(methods), *dict(classes), *attached]
    # These extensions word every HTTP error as JSON, but leave our redirect and problems alone.
    assert_holds(host, paths, ran)


def test_smorest(host, app, cache):
    app.config.update(API_TITLE="Pay", API_VERSION="1", OPENAPI_VERSION="3.0.3")
    api, pay, ran = flask_smorest.Api(app), flask_smorest.Blueprint("pay", __name__), []
    make = function(ran, [{"text": SECRET}])
    functions = in_every_order(
        make,
        route=pay.route,
        response=lambda _: pay.response(200, Pay(many=True)),
        page=lambda _: pay.paginate(flask_smorest.Page),
        cache=lambda _: cache.cached(),
    )
    classes = in_every_order(
        lambda path: type("Pay", (MethodView,), {"get": make(path)}), route=pay.route
    )
    api.register_blueprint(pay)
    # smorest itself needs its paging beneath its response.
    usable = [
        p for p in dict(functions) if p.index("page") < p.index("response") < p.index("route")
    ]
    assert_holds(host, [*usable, *dict(classes)], ran)


def test_apiflask():
    app = apiflask.APIFlask("host")
    app.config["SQLALCHEMY_DATABASE_URI"] = "sqlite://"
    SQLAlchemy(app)
    rbac = RBAC(app, current_user=lambda: request.args.get("user"))
    make = function([], {"text": SECRET})
    functions = in_every_order(make, route=route(app), output=lambda _: app.output(Pay))
    classes = in_every_order(
        lambda path: type("Pay", (MethodView,), {"get": make(path)}),
        route=lambda path: app.route(path, endpoint=path),
    )
    with app.app_context(), rbac.change() as change:
        change.allow("user:ann", "*:payroll")
    for path, _view in functions + classes:
        queries = ("", "?user=bob", "?user=ann")
        replies = [app.test_client().get(path + query, headers=JSON) for query in queries]
        assert [reply.status_code for reply in replies] == [401, 403, 200], path


def test_inheritance_classful_and_admin(host, app, cache):
    @require(KEY)
    class Guarded(MethodView):
        def get(self):
            return SECRET

    class OwnDecorators(Guarded):
        decorators = (cache.cached(),)

    class Other(MethodView):
        decorators = (bare,)

    class Mixed(Other, Guarded):
        pass

    class Parent(MethodView):
        @require(KEY)
        def get(self):
            return SECRET

    class Child(Parent):
        @cache.cached()
        def get(self):
            return super().get()

    class Static(MethodView):
        @require(KEY)
        @staticmethod
        def get():
            return SECRET

    @require(KEY)
    class WholeView(FlaskView):
        def index(self):
            return SECRET

    class PartView(FlaskView):
        @cache.cached()
        @require(KEY)
        def index(self):
            return SECRET

    @require(KEY)
    class Report(BaseView):
        @expose("/")
        def index(self):
            return SECRET

    kinds = (Guarded, OwnDecorators, Mixed, Child, Static)
    for kind in kinds:
        app.add_url_rule(f"/{kind.__name__}", view_func=kind.as_view(kind.__name__))
    WholeView.register(app)
    PartView.register(app)
    Admin(app).add_view(Report())
    assert_holds(host, [*(f"/{k.__name__}" for k in kinds), "/whole/", "/part/", "/admin/report/"])


def test_blueprints_registered_twice_and_guarded_hooks(host, app, cache):
    paths = []
    for way in ("protect", "view", "hook", "above"):
        blueprint = Blueprint(way, __name__)
        view = function([])(way)
        blueprint.get("/")(cache.cached()(require(KEY)(view) if way == "view" else view))
        if way == "protect":
            host.rbac.protect(blueprint, KEY)
        elif way == "hook":
            blueprint.before_request(require(KEY)(lambda: None))
        elif way == "above":
            require(KEY)(blueprint.before_request(lambda: None))
        for name in (way, f"{way}2"):
            app.register_blueprint(blueprint, name=name, url_prefix=f"/{name}")
            paths.append(f"/{name}/")
    assert_holds(host, paths)


def test_a_blueprint_may_be_protected_once_the_app_is_serving(host, app):
    blueprint = Blueprint("late", __name__)
    blueprint.get("/x")(lambda: SECRET)
    app.register_blueprint(blueprint)
    bob = host.client("bob")
    assert bob.get("/x").text == SECRET
    host.rbac.protect(blueprint, KEY)
    assert bob.get("/x").status_code == 403


def test_a_memoized_helper_guards_the_views_that_call_it_and_no_others(host, app, cache):
    @cache.memoize()
    @require(KEY)
    def total():
        return SECRET

    @require("update:payroll")
    def plain():
        return SECRET

    app.add_url_rule("/calls", "calls", lambda: f"Total: {total()}")
    app.add_url_rule("/clears", "clears", lambda: str(cache.delete_memoized(total)))
    app.add_url_rule("/maybe", "maybe", lambda: f"{plain()}" if request.args else "open")
    assert_holds(host, ["/calls"])
    _visitor, bob, ann = allow_ann(host)
    paths = ("/clears", "/maybe", "/maybe?all=1")
    assert [bob.get(path, headers=JSON).status_code for path in paths] == [200, 200, 403]
    assert ann.get("/maybe?all=1").text == SECRET


def test_a_guard_does_not_spread_to_a_view_that_a_decorator_falls_back_on(host, app):
    def or_else(fallback):
        return lambda view: lambda: fallback() if request.args else view()

    @app.get("/soon")
    def soon():
        return "Soon"

    app.add_url_rule("/new", "new", require(KEY)(or_else(soon)(lambda: SECRET)))
    assert_holds(host, ["/new"])
    assert host.client().get("/soon").text == "Soon"


def test_a_cached_redirect_or_error_is_the_views_reply_too(host, app, cache):
    views = {"/away": lambda: redirect(f"/{SECRET}"), "/gone": lambda: abort(404, SECRET)}
    for path, view in views.items():
        app.add_url_rule(path, path, cache.cached()(require(KEY)(view)))
    visitor, bob, ann = allow_ann(host)
    assert [ann.get(path).status_code for path in views] == [MOVED, 404]
    for path in views:
        assert visitor.get(path).location.startswith("/login")
        assert bob.get(path).status_code == 403


def test_a_sign_in_decorator_above_runs_first_and_keeps_its_reply(host, app, cache):
    def single_sign_on(view):
        @functools.wraps(view)
        def wrapper():
            if "X-User" not in request.headers:
                return redirect("/sso")
            login_user(Person(request.headers["X-User"]))
            return view()

        return wrapper

    app.get("/x")(single_sign_on(cache.cached()(require(KEY)(lambda: SECRET))))
    allow_ann(host)
    replies = [host.client().get("/x", headers={"X-User": user}) for user in ("ann", "bob")]
    assert [reply.status_code for reply in replies] == [200, 403]
    assert host.client().get("/x").location == "/sso"


def test_a_cache_above_a_guard_on_an_object(host, app, cache):
    def shifted(view):
        return functools.wraps(view)(lambda id: view(id=id + 1))

    def loaded(view):
        return functools.wraps(view)(lambda id: view(row=id) if id else abort(404))

    by_id = require(KEY, obj="id")(lambda id: SECRET)
    app.add_url_rule("/pay/<int:id>", "pay", cache.cached()(by_id))
    app.add_url_rule("/shifted/<int:id>", "shifted", cache.cached()(shifted(by_id)))
    by_row = require(KEY, obj="row")(lambda row: SECRET)
    app.add_url_rule("/loaded/<int:id>", "loaded", cache.cached()(loaded(by_row)))
    _visitor, bob, ann = allow_ann(host)
    host.apply(rules=[{"to": "user:bob", "allow": KEY, "objects": "payroll:1"}])
    for path in ("/pay/1", "/pay/2", "/shifted/1", "/loaded/2"):
        assert ann.get(path).text == SECRET
    assert [bob.get(p).status_code for p in ("/pay/1", "/pay/2", "/loaded/0")] == [200, 403, 404]
    for name, id in (("shifted", 1), ("loaded", 2)):
        with pytest.raises(SetupError, match=name):
            bob.get(f"/{name}/{id}")


def test_a_callable_gets_only_the_arguments_that_it_takes(host, app):
    seen = []
    callables = [
        lambda: seen.append(()),
        lambda id: seen.append((id,)),
        lambda *, year, page=1: seen.append((year, page)),
        lambda **every: seen.append(every),
    ]
    for number, each in enumerate(callables):
        view = require(KEY, obj=each)(lambda year, id: SECRET)
        app.add_url_rule(f"/{number}/<year>/<id>", str(number), view)
    ann = allow_ann(host)[2]
    assert [ann.get(f"/{number}/y/i").text for number in range(4)] == [SECRET] * 4
    assert seen == [(), ("i",), ("y", 1), {"year": "y", "id": "i"}]


@pytest.mark.parametrize("whole_app", [False, True])
def test_a_preflight_succeeds_without_the_view(host, app, whole_app):
    ran, closed = [], Blueprint("closed", __name__)
    cors = (lambda view: view) if whole_app else cross_origin()
    if whole_app:
        CORS(app)
    paths = in_every_order(
        function(ran),
        route=lambda path: app.route(path, endpoint=path, methods=["GET", "OPTIONS"]),
        cors=lambda _: cors,
        login=lambda _: login_required,
    )
    closed.route("/closed", methods=["GET", "OPTIONS"])(cors(function(ran)("closed")))
    host.rbac.protect(closed, KEY)
    app.register_blueprint(closed)
    visitor, bob, ann = allow_ann(host)
    for path in ["/closed", *inside_the_route(paths, "cors")]:
        for client in (visitor, ann):
            reply = client.options(path, headers=PREFLIGHT)
            assert (reply.status_code, reply.text) == (200, ""), path
            assert reply.headers.getlist("Access-Control-Allow-Origin") == [ORIGIN], path
        refusal = bob.get(path, headers={**JSON, "Origin": ORIGIN})
        assert refusal.status_code == 403
        assert refusal.headers.getlist("Access-Control-Allow-Origin") == [ORIGIN], path
    assert not ran


def test_a_refusal_follows_the_options_of_cross_origin_and_not_the_apps(host, app):
    CORS(app, origins=ORIGIN, expose_headers="X-App")
    cors = cross_origin(origins=ORIGIN, expose_headers="X-View", automatic_options=False)
    app.route("/x", methods=["GET", "OPTIONS"])(cors(require(KEY)(lambda: SECRET)))
    bob = allow_ann(host)[1]
    for method in ("GET", "OPTIONS"):
        ours, other = (
            bob.open("/x", method=method, headers={**JSON, "Origin": origin})
            for origin in (ORIGIN, "http://127.0.0.1:8112")
        )
        assert (ours.status_code, other.status_code) == (403, 403)
        assert ours.headers.getlist("Access-Control-Expose-Headers") == ["X-View"]
        assert "Access-Control-Allow-Origin" not in other.headers


def test_a_preflight_is_not_given_a_cached_page(host, app, cache):
    app.route("/x", methods=["GET", "OPTIONS"])(cache.cached()(require(KEY)(lambda: SECRET)))
    visitor, _bob, ann = allow_ann(host)
    assert ann.get("/x").text == SECRET
    assert visitor.options("/x", headers=PREFLIGHT).text == ""


def test_socket_events(host, app, cache):
    socketio, ran = SocketIO(app, async_mode="threading"), []
    events = in_every_order(
        function(ran), on=socketio.on, cache=lambda _: cache.memoize(), bare=lambda _: bare
    )

    @require(KEY)
    class Room(Namespace):
        def on_say(self):
            return SECRET

    @require(KEY)
    @socketio.on("connect", namespace="/closed")
    def connect():
        pass

    @require(KEY, obj="id")
    @socketio.on("open")
    def open_one(id):
        return SECRET

    socketio.on_namespace(Room("/room"))
    clients = allow_ann(host)

    def sockets(namespace):
        return [socketio.test_client(app, namespace, flask_test_client=c) for c in clients]

    for namespace, names in (("/", dict(events)), ("/room", ["say"])):
        visitor, bob, ann = sockets(namespace)
        for event in [*names] * 2:
            runs = len(ran)
            acks = [s.emit(event, namespace=namespace, callback=True) for s in (visitor, bob)]
            assert ([ack["status"] for ack in acks], len(ran)) == ([401, 403], runs), event
            assert ann.emit(event, namespace=namespace, callback=True) == SECRET, event
    assert [s.is_connected("/closed") for s in sockets("/closed")] == [False, False, True]

    host.apply(rules=[{"to": "user:bob", "allow": KEY, "objects": "payroll:1"}])
    socketio.on_error_default(lambda error: f"ours: {error.code}")
    bob = sockets("/")[1]
    assert [bob.emit("open", id, callback=True) for id in (1, 2)] == [SECRET, "ours: 403"]
    assert ("/room", "say", ("EVENT",)) in [route[:3] for route in routes(app)]


def test_a_guard_that_cannot_hold_stops_start_up_and_names_the_view(app):
    sock = Sock(app)

    def above_a_route_that_returns_nothing():
        @require(KEY)
        @sock.route("/feed")
        def feed(ws):
            pass

    with pytest.raises(SetupError, match=r"guard of feed \(.*test_guard_orders"):
        above_a_route_that_returns_nothing()
    with pytest.raises(SetupError, match="Payroll is not a view class"):
        require(KEY)(type("Payroll", (), {}))


def test_a_websocket_is_refused_before_its_handshake(host, app):
    Sock(app).route("/feed")(require(KEY)(lambda ws: ws.send(SECRET)))
    assert KEY in declared_keys(app)
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", **JSON}
    replies = [client.get("/feed", headers=upgrade) for client in allow_ann(host)[:2]]
    assert [reply.status_code for reply in replies] == [401, 403]


def test_the_setting_hands_json_refusals_to_the_host(make_host):
    host = make_host(RBAC_RAISE_REFUSALS=True)
    cache = Cache(host.app, config={"CACHE_TYPE": "SimpleCache"})
    host.app.get("/x")(cache.cached()(require(KEY)(lambda: SECRET)))
    host.app.errorhandler(HTTPException)(lambda error: ({"ours": error.code}, error.code))
    visitor, bob, ann = allow_ann(host)
    assert [c.get("/x", headers=JSON).json for c in (visitor, bob)] == [
        {"ours": 401},
        {"ours": 403},
    ]
    assert ann.get("/x").text == SECRET
    assert bob.get("/rbac/api/v1/audit").json["permission"] == "read:rbac"


def test_routes_tells_login_required_from_open(app):
    app.add_url_rule("/mine", "mine", bare(login_required(lambda: "")))
    app.add_url_rule("/open", "open", lambda: "")
    result = app.test_cli_runner().invoke(args=["rbac", "routes", "--strict"])
    needs = dict(re.findall(r"^(/\S+) .* (\S+)$", result.stdout, re.MULTILINE))
    assert (needs["/mine"], needs["/open"], result.exit_code) == ("login_required", "UNGUARDED", 1)


@pytest.mark.parametrize("debug", [True, False])
def test_debug_mode_logs_who_was_refused_and_why(host, app, caplog, debug):
    app.get("/x")(require(KEY)(lambda: SECRET))
    app.debug = debug
    with caplog.at_level(logging.WARNING, "rbac_admin.denials"):
        host.client("bob").get("/x")
    with app.app_context():
        why = host.rbac.explain("bob", KEY).message
    logged = [(r.rbac["user"], r.rbac["explanation"]) for r in caplog.records if hasattr(r, "rbac")]
    assert logged == ([("bob", why)] if debug else [])


def test_nothing_of_a_cached_reply_reaches_a_refused_caller(host, app, cache):
    def with_cookie():
        response = Response(SECRET, headers={"X-Total": SECRET})
        response.set_cookie("pay", SECRET)
        return response

    def replaying_headers(view):
        kept = []

        @functools.wraps(view)
        def wrapper():
            if not kept:
                kept.append(view())

            @after_this_request
            def add(response):
                response.headers["X-Total"] = kept[0]
                return response

            return kept[0]

        return wrapper

    views = {
        "cookie": (with_cookie, cache.cached()),
        "limited": (lambda: ({"left": SECRET}, 429), cache.cached()),
        "challenge": (lambda: (SECRET, 401, {"X-Total": SECRET}), cache.cached()),
        "moved": (lambda: ("", 302, {"Location": f"/{SECRET}"}), cache.cached()),
        "later": (lambda: SECRET, replaying_headers),
        "stream": (lambda: Response(iter([SECRET])), functools.cache),
    }
    for name, (view, caching) in views.items():
        app.add_url_rule(f"/{name}", name, caching(require(KEY)(view)))
    app.errorhandler(403)(lambda _error: (render_template_string(f"{{{{ can({KEY!r}) }}}}"), 403))
    _visitor, bob, ann = allow_ann(host)
    for name in views:
        allowed, refused = ann.get(f"/{name}"), bob.get(f"/{name}")
        assert SECRET in f"{allowed.text}{allowed.headers}", name
        assert (refused.status_code, refused.text) == (403, "False"), name
        assert SECRET not in str(refused.headers), name
