"""``RBAC(app)`` with RBAC_SERVER_URL."""

from datetime import UTC, datetime

import pytest
from flask import Flask, render_template_string, request
from sqlalchemy import inspect

from rbac_admin import RBAC, SetupError, check_denied, public, require, signed_in, testing
from tests.remote.test_client import Doc, Folder, session  # noqa: F401
from tests.support.api import token_of
from tests.support.hosts import Host
from tests.support.nested import define
from tests.support.receivers import free_port

JSON = {"Accept": "application/json"}


def shop(central, engine=None, **config):
    app = Flask("shop")
    app.config |= {"RBAC_SERVER_URL": central.url, "RBAC_SERVER_TOKEN": central.token}
    app.config |= {"RBAC_SERVER_TIMEOUT": 60, "TESTING": True, **config}
    rbac = RBAC(app, current_user=lambda: request.args.get("as"), engine=engine)

    @app.get("/orders/<int:id>")
    @require("read:order", obj="id")
    def order(id):
        rbac.ensure(request.args["as"], "read:order", obj=id)
        return render_template_string("{{ can('edit:order', obj=id) }}", id=id)

    @app.get("/apps/<name>")
    @require("run:console.build", domain="name")
    def build(name):
        return "Built"

    app.add_url_rule("/me", "me", signed_in(lambda: "Me"))
    app.add_url_rule("/", "home", public(lambda: "Home"))
    return app


@pytest.fixture
def site(central):
    central.host.apply(
        systems=[{"name": "console", "domain": "app"}],
        permissions=["read:order", "edit:order", "run:console.build"],
        users=[{"id": "gone", "enabled": False}],
        rules=[
            {"to": "user:ann", "allow": ["read:order", "edit:order"], "objects": "order:7"},
            {"to": "user:ann", "allow": "run:console.build", "domain": "app:a:b"},
        ],
    )
    return central


def test_guards_and_templates_work_with_one_call_a_request(site):
    app, denials = shop(site, DEBUG=True), []
    with check_denied.connected_to(lambda _app, denial: denials.append(denial), app):
        replies = [
            app.test_client().get(url, headers=JSON)
            for url in (
                *("/orders/7?as=ann", "/orders/8?as=ann", "/orders/7", "/apps/a:b?as=ann"),
                *("/me?as=ann", "/me?as=gone", "/", "/rbac/"),
            )
        ]
    assert [reply.status_code for reply in replies] == [200, 403, 401, 200, 200, 403, 200, 404]
    assert (replies[0].text, replies[1].json["reason"], len(site.calls)) == ("True", "no_rule", 6)
    assert (denials[0]["object"], "central server" in denials[0]["explanation"]) == (
        {"id": 8},
        True,
    )


@pytest.mark.parametrize("wrong", ["RBAC_SERVER_URL", "RBAC_SERVER_TOKEN"])
def test_a_failure_is_a_503_that_tells_a_visitor_no_address(site, wrong, caplog):
    value = f"http://127.0.0.1:{free_port()}"
    client = shop(site, **{wrong: value if wrong.endswith("URL") else "rbac_hush"}).test_client()
    replies = [client.get("/orders/7?as=ann", headers=headers) for headers in (JSON, {})]
    assert [(one.status_code, "127.0" in one.text) for one in replies] == [(503, False)] * 2
    assert ("127.0.0.1" in caplog.text, "hush" in caplog.text) == (True, False)
    assert client.get("/").status_code == 200


def test_refresh_asks_again_whatever_staleness_is_accepted(site):
    app = shop(site, RBAC_MAX_STALENESS=600)
    rbac = app.extensions["rbac"]
    with app.app_context():
        assert not rbac.can("bob", "read:order")
        site.host.apply(rules=[{"to": "user:bob", "allow": "read:order"}])
        assert not rbac.can("bob", "read:order")
        rbac.refresh()
        assert rbac.can("bob", "read:order")
        rbac.shutdown()


def test_what_needs_the_whole_policy_says_where_it_is(site):
    app = shop(site)
    rbac = app.extensions["rbac"]
    for attempt in (
        *(rbac.change, rbac.export, rbac.violations, rbac.verify_audit, rbac.assignments),
        *(rbac.unused, rbac.suggest_roles, lambda: testing.reset(app)),
        lambda: rbac.who_can("read:order"),
        lambda: rbac.snapshot().role_can("clerk", "read:order"),
        lambda: rbac.assignable("ann"),
        lambda: rbac.as_of(datetime.now(UTC)),
        lambda: rbac.requests.create("ann", "clerk", reason="Why not"),
        lambda: rbac.reviews.start("All"),
    ):
        with app.app_context(), pytest.raises(SetupError, match="central server"):
            attempt()
    for command in (
        "upgrade",
        "export",
        "who-can read:order",
        "access ann",
        "assignments",
        "prune",
        *("violations", "separation list", "shadow", "unused", "notifications send"),
    ):
        result = app.test_cli_runner().invoke(args=f"rbac {command}")
        assert (result.exit_code, "central server" in result.output) == (2, True), command
    routes = app.test_cli_runner().invoke(args="rbac routes --strict")
    assert (routes.exit_code, "run:console.build" in routes.output) == (0, True)


def test_it_registers_and_then_nests_with_no_tables_of_ours(central, tmp_path):
    central.host.apply(
        permissions=[{"key": "read:doc", "description": "Read"}],
        rules=[{"to": "user:deploy", "allow": ["create:rbac", "update:rbac", "escalate:rbac"]}],
    )
    url, settings = f"sqlite:///{tmp_path / 'docs.db'}", {"RBAC_SERVER_URL": central.url}
    service = Host(url, RBAC_SERVER_TOKEN=central.token, RBAC_SERVER_TIMEOUT=60, **settings)
    deploy = Host(url, RBAC_SERVER_TOKEN=token_of(central.host, "deploy"), **settings)
    for host in (deploy, service):
        models = define(host)
        host.app.get("/docs")(require("read:doc", "list:doc")(lambda: ""))
    said = [h.app.test_cli_runner().invoke(args="rbac register") for h in (service, deploy, deploy)]
    assert [one.exit_code for one in said] == [2, 0, 0]
    assert ("update:rbac" in said[0].output, "5 records" in said[1].output) == (True, True)
    assert said[2].output == "The server has them all.\n"
    with central.host.app.app_context():
        policy = central.host.rbac.export()
    assert {"key": "read:doc", "description": "Read"} in policy["permissions"]
    assert {"name": "doc", "fields": ["state", "owner"], "within": ["folder"]} in policy[
        "resources"
    ]

    central.host.apply(rules=[{"to": "user:ann", "allow": "read:doc", "domain": "project:7"}])
    db, Doc = service.db, models["doc"]
    with service.app.test_request_context():
        db.session.add_all(
            [models["folder"](id=3, project_id=7), Doc(id=1, folder_id=3), Doc(id=2)]
        )
        db.session.commit()
        assert [service.rbac.can("ann", "read:doc", obj=id) for id in (1, 2)] == [True, False]
        where = service.rbac.filter("ann", "read:doc", Doc)
        assert db.session.scalars(db.select(Doc.id).where(where)).all() == [1]
        db.session.delete(db.session.get(Doc, 2))
        db.session.commit()
        assert [name for name in inspect(db.engine).get_table_names() if "rbac" in name] == []
        db.drop_all()
    assert len(central.calls) == 1
    service.close()
    deploy.close()


def test_registering_takes_no_parent_away(central, tmp_path):
    resources = [{"name": "folder"}, {"name": "doc", "within": ["folder"]}]
    central.host.apply(resources=resources, rules=[{"to": "user:deploy", "allow": "*:rbac"}])
    app = shop(central, RBAC_SERVER_TOKEN=token_of(central.host, "deploy"))
    app.extensions["rbac"].expose(Doc, "doc", fields=["secret"])
    assert app.test_cli_runner().invoke(args="rbac register").exit_code == 0
    with central.host.app.app_context():
        found = central.host.rbac.export()["resources"]
    assert {"name": "doc", "fields": ["secret"], "within": ["folder"]} in found


def test_it_nests_with_plain_sqlalchemy(site, session):  # noqa: F811
    site.host.apply(
        permissions=["read:doc"],
        rules=[{"to": "user:ann", "allow": "read:doc", "domain": "folder:1"}],
    )
    app = shop(site, engine=session.get_bind())
    app.extensions["rbac"].expose(Doc, "doc", within={"folder": "folder_id"})
    app.get("/docs/<id>")(require("read:doc", obj="id")(lambda id: "Read"))
    assert [app.test_client().get(f"/docs/{id}?as=ann").status_code for id in (1, 2)] == [403, 200]


def test_another_spelling_of_a_users_id_is_read_as_with_tables_of_its_own(site):
    own = {"name": "own", "match": {"resource": "order", "field": "owner", "is": "user"}}
    site.host.apply(
        scopes=[own],
        users=[{"id": "08", "enabled": False}],
        rules=[
            *({"to": f"user:{id}", "allow": "edit:order"} for id in (7, 8)),
            {"to": "user:7", "deny": "edit:order", "objects": "own"},
        ],
    )
    app = shop(site)
    rbac = app.extensions["rbac"]
    rbac.expose_users(Folder, label="id")
    with app.app_context():
        owners = [rbac.can("07", "edit:order", obj={"owner": one}) for one in ("07", "7", "9")]
        assert (owners, rbac.can("08", "edit:order")) == ([False, False, True], False)


def test_settings(central, host, make_standalone):
    with pytest.raises(SetupError, match=r"token is missing.*RBAC_SERVER_TOKEN"):
        shop(central, RBAC_SERVER_TOKEN="")
    assert (
        "RBAC_SERVER_URL is not set"
        in host.app.test_cli_runner().invoke(args="rbac register").output
    )
    # The server may well be started with its clients' environment.
    assert make_standalone(RBAC_SERVER_URL=central.url).client().get("/healthz").status_code == 200
