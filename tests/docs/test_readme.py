"""The README's own steps, in an app that has integer ids and Flask-Migrate, and then a browser."""

import re
import runpy
import shlex
import subprocess
import sys

from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.hosts import ROOT

# The app as it was before.
BLOG = """
from flask import Flask, redirect, request
from flask_login import LoginManager, UserMixin, login_user
from flask_migrate import Migrate
from flask_sqlalchemy import SQLAlchemy

app = Flask(__name__)
app.config.update(SECRET_KEY="test", SQLALCHEMY_DATABASE_URI={url!r})
db = SQLAlchemy(app)
Migrate(app, db)
logins = LoginManager(app)
logins.login_view = "login"
logins.user_loader(lambda id: db.session.get(User, int(id)))


class User(UserMixin, db.Model):
    id = db.mapped_column(db.Integer, primary_key=True)
    username = db.mapped_column(db.String(64), unique=True)


@app.route("/login", methods=["GET", "POST"])
def login():
    if request.method == "GET":
        return '<link rel="icon" href="data:,"><form method="post"><input name="name"></form>'
    login_user(db.session.scalar(db.select(User).filter_by(username=request.form["name"])))
    return redirect(request.args["next"])


@app.cli.command()
def begin():
    from flask_migrate import init, migrate, upgrade

    init(), migrate(), upgrade()
    db.session.add_all([User(username="miguel"), User(username="susan")])
    db.session.commit()

"""


def test_from_the_readme_to_a_named_person_with_a_role(tmp_path, serve, page):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    code, command = re.search(r"```python\n(.*?)```.*?```sh\n(.*?)```", readme, re.DOTALL).groups()
    assert len(code.splitlines()) <= 10
    assert len(command.splitlines()) == 1

    def run(line):
        words = [sys.executable, "-m", *shlex.split(line, comments=True)]
        environment = {"PYTHONPATH": str(ROOT)}
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    source = tmp_path / "app.py"
    source.write_text(BLOG.format(url=f"sqlite:///{tmp_path / 'blog.db'}"))
    run("flask begin")
    source.write_text(source.read_text() + code)
    run(command)
    assert "No changes in schema detected" in run("flask db migrate")

    blog = runpy.run_path(str(source))
    app, rbac = blog["app"], blog["rbac"]
    page.goto(serve(app) + "/rbac/")
    page.get_by_role("textbox").fill("miguel")
    page.keyboard.press("Enter")
    side_bar = page.get_by_role("navigation", name="Pages", exact=True)
    side_bar.get_by_role("link", name="Users", exact=True).click()
    page.get_by_role("link", name="susan", exact=True).wait_for()
    assert_accessible(page)
    assert_fits_phone(page)
    with app.app_context():
        assert not rbac.can(2, "update:settings")

    page.get_by_role("link", name="susan", exact=True).click()
    page.get_by_role("group").get_by_role("textbox", name="Role").fill("admin")
    page.get_by_role("option", name="administrator").click()
    page.get_by_role("button", name="Give role", exact=True).click()
    page.get_by_text("Nothing is saved until you confirm.").wait_for()
    page.get_by_role("button", name="Give role", exact=True).click()
    page.get_by_text("susan now has the role administrator.").wait_for()
    side_bar.get_by_role("link", name="Audit log", exact=True).click()
    newest = page.locator(".rbac-entry", has_text="Gave role administrator to user susan")
    assert "miguel" in newest.inner_text()
    with app.app_context():
        assert rbac.can(2, "update:settings")
        blog["db"].engine.dispose()
