"""The manual keeps up with the product."""

import re
from importlib import import_module

import click
import pytest
from flask import Flask
from flask_login import FlaskLoginClient, LoginManager
from flask_sqlalchemy import SQLAlchemy

import rbac_admin
from rbac_admin.cli.main import main
from rbac_admin.support.settings import SettingsGroup
from rbac_admin.testing import granted
from tests.support.hosts import ROOT, Person

PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}


def page(name):
    return PAGES[ROOT / name]


def test_the_readmes_code_guards_a_view(tmp_path):
    [code] = re.findall(r"```python\n(.*?)```", page("README.md"), re.DOTALL)
    app = Flask("readme")
    app.config.update(SECRET_KEY="test", SQLALCHEMY_DATABASE_URI=f"sqlite:///{tmp_path / 'a.db'}")
    app.test_client_class = FlaskLoginClient
    db = SQLAlchemy(app)

    class User(db.Model):
        id = db.mapped_column(db.String(40), primary_key=True)
        username = db.mapped_column(db.String(40))

    with app.app_context():
        db.create_all()
    LoginManager(app).user_loader(Person)
    exec(code.replace("...", "return 'saved'"), {"app": app, "User": User})
    ann = app.test_client(user=Person("ann"))
    assert [client.post("/settings").status_code for client in (app.test_client(), ann)] == [
        401,
        403,
    ]
    with granted(app, "ann", "update:settings", "read:rbac"):
        assert (ann.post("/settings").text, ann.get("/rbac/").status_code) == ("saved", 200)


def test_the_settings_in_the_manual_are_those_that_exist(standalone):
    # A feature that is off has not imported its settings.
    for path in (ROOT / "rbac_admin").rglob("*.py"):
        if "(SettingsGroup" in path.read_text(encoding="utf-8"):
            import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    groups = SettingsGroup.__subclasses__()
    existing = {f"RBAC_{field.upper()}" for group in groups for field in group.__struct_fields__}
    named = set(re.findall(r"RBAC_(?!TEST_)[A-Z_]*[A-Z]\b", "\n".join(PAGES.values())))
    assert named == existing


def commands(group, prefix=""):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name, command


def test_every_command_is_documented_and_every_option_has_help():
    rows = re.findall(r"^\| `([a-z -]*[a-z])\b.*?` \|(.*)", page("docs/commands.md"), re.MULTILINE)
    existing = dict(commands(main))
    assert sorted(name for name, _text in rows) == sorted(existing)
    for name, text in rows:
        command = existing[name]
        options = [param for param in command.params if isinstance(param, click.Option)]
        assert command.help, name
        assert [o.opts for o in options if o.hidden or not o.help] == [], name
        flags = {flag for o in options for flag in (*o.opts, *o.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", text)) <= flags, name


def test_every_public_name_is_documented():
    words = set(re.findall(r"\w+", page("docs/python.md")))
    methods = [name for name in dir(rbac_admin.RBAC) if name[0] != "_" and name != "init_app"]
    assert {*rbac_admin.__all__, *methods} <= words


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    assert path.name == "README.md" or f"(docs/{path.name})" in page("README.md")
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", PAGES[path]):
        target = (path.parent / file).resolve() if file else path
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
