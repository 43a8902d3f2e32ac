"""The routes that are read from the pages' source are those that running it would give."""

import sys
from importlib import import_module

import pytest
from flask import Flask

from rbac_admin import pages, route_guards
from rbac_admin.engine.keys import ADMIN_KEYS
from rbac_admin.pages.mounting import outline

# Only a standalone app has these. The routes of the first depend on the settings, and the second
# takes its path from a constant.
IMPORTED = {"external_sign_in", "first_run"}


def facts(blueprint):
    app = Flask("probe", static_folder=None)
    app.register_blueprint(blueprint)
    rules = [(r.rule, r.endpoint, sorted(r.methods), r.defaults) for r in app.url_map.iter_rules()]
    hooks = {
        kind: [(f.__module__, f.__name__) for hooks in getattr(app, kind).values() for f in hooks]
        for kind in (
            *("before_request_funcs", "after_request_funcs", "teardown_request_funcs"),
            *("url_value_preprocessors", "url_default_functions", "template_context_processors"),
        )
    }
    handlers = {name: dict(spec) for name, spec in app.error_handler_spec.items() if spec}
    return sorted(rules, key=str), list(route_guards.routes(app)), hooks, handlers


@pytest.mark.parametrize("name", sorted(set(pages.page_names()) - IMPORTED))
def test_an_outline_equals_its_page(name):
    read = outline.outline_of(name)
    assert read, f"Every app would import {name}. See 'When a page is imported' in docs/pages.md."
    assert facts(read) == facts(import_module(f"rbac_admin.pages.{name}").blueprint)


def test_our_views_name_only_built_in_keys(make_standalone):
    app = make_standalone().app
    plans = [
        route_guards.plan_for(app, endpoint, "GET")
        for endpoint in app.view_functions
        if endpoint.startswith("rbac")
    ]
    for name in pages.page_names():
        probe = Flask("probe", static_folder=None)
        probe.register_blueprint(import_module(f"rbac_admin.pages.{name}").blueprint)
        plans += [route_guards.plan_for(probe, each, "GET") for each in probe.view_functions]
    named = {key for plan in plans for guard in (*plan.guards, *plan.called) for key in guard.keys}
    assert "read:rbac" in named
    assert named <= set(ADMIN_KEYS)


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(outline, "_FOLDER", tmp_path)

    def read(text):
        (tmp_path / "new.py").write_text(f'\nblueprint = Blueprint("new", __name__)\n\n{text}')
        return outline.outline_of.__wrapped__("new")

    return read


def test_stacked_and_wrapped_decorators_are_read_without_an_import(read):
    blueprint = read(
        '@blueprint.get("/a")\n@blueprint.route(\n    "/b/<int:n>",\n    methods=["POST"],\n)\n'
        '@require(\n    "read:rbac",\n)\ndef both(n=0):\n    pass\n'
    )
    app = Flask("probe", static_folder=None)
    app.register_blueprint(blueprint)
    assert {(r.rule, r.endpoint, "POST" in r.methods) for r in app.url_map.iter_rules()} == {
        ("/a", "new.both", False),
        ("/b/<int:n>", "new.both", True),
    }
    assert "rbac_admin.pages.new" not in sys.modules


@pytest.mark.parametrize(
    "text",
    [
        "@blueprint.get(PATH)\ndef index():\n    pass\n",
        '@blueprint.get("/a", **MORE)\ndef index():\n    pass\n',
        'blueprint.add_url_rule("/a", view_func=index)\n',
        "@blueprint.errorhandler(404)\ndef missing(error):\n    pass\n",
        'if ON:\n    @blueprint.get("/a")\n    def index():\n        pass\n',
        'protect(blueprint, "read:rbac")\n',
        "def enabled(installation):\n    return False\n",
    ],
)
def test_a_page_that_does_more_is_not_guessed_at(read, text):
    assert read(text) is None
