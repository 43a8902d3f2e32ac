"""Moves a populated Flask-Security app by following docs/moving.md."""

import re
import shlex
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path

import flask_security
from flask_login import FlaskLoginClient

from rbac_admin.store.worker import stop_all
from tests.support.converting import command
from tests.support.hosts import ROOT
from tests.support.old_apps import security_app

PAGE = (ROOT / "docs/moving.md").read_text("utf-8")
ROLES = {"admin": [], "clerk": ["read:order"], "analyst": ["read:order", "export"], "guest": []}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@contextmanager
def deployed(*code):
    """The app as it starts with this code, on the one database."""
    with security_app(f"sqlite:///{Path('instance/app.db').absolute()}") as site:
        site.app.test_client_class = FlaskLoginClient
        site.names = {**vars(flask_security), **vars(site)}
        exec("\n".join(code), site.names)
        yield site
        if "rbac" in site.names:
            stop_all(site.app, 30)


def follow(site, script):
    printed = ""
    for line in script.splitlines():
        line, _arrow, file = line.partition(" > ")
        program, *arguments = shlex.split(line, comments=True)
        if program == "flask":
            result = site.app.test_cli_runner().invoke(args=arguments)
        else:
            result = command(*arguments)
        assert result.exit_code == 0, f"{line}\n{result.output}"
        if file:
            Path(file).write_bytes(result.stdout_bytes)
        printed += result.output
    return printed


def replies(site):
    """For a visitor and each user, the status of each route, and what the order page offers."""
    with site.app.app_context():
        users = site.db.session.scalars(site.db.select(site.User)).all()
    found = {}
    for user in (None, *users):
        client = site.app.test_client(user=user)
        orders, settings = client.get("/orders"), client.post("/settings")
        found[user and user.id] = orders.status_code, orders.json, settings.status_code
    return found


def test_a_flask_security_app_moves_with_the_same_statuses(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("instance").mkdir()
    Path("cases.yaml").write_text(*blocks("yaml"))
    extension, write_paths, shadowed, switched = blocks("python")
    converting, comparing, testing = blocks("sh")
    original = re.sub(r"rbac\.shadow\(.*", "old", re.sub(r"@require\(.*\n", "", shadowed))

    with deployed(original) as site:
        with site.app.app_context():
            roles = [site.datastore.create_role(name=n, permissions=p) for n, p in ROLES.items()]
            sets = [held for size in range(5) for held in combinations(roles, size)]
            for number, held in enumerate(sets):
                site.add_user(f"active{number}", list(held))
                site.add_user(f"inactive{number}", list(held), active=False)
            site.datastore.commit()
        before = replies(site)
    assert {reply[0] for reply in before.values()} == {200, 302, 403}
    assert {reply[2] for reply in before.values()} == {200, 302, 403}

    with deployed(extension, write_paths, shadowed) as site:
        follow(site, converting)
        assert replies(site) == before
        printed = follow(site, comparing)
        agreed, compared = re.search(r"(\d+) of (\d+) checks agreed", printed).groups()
        assert int(agreed) == int(compared) > 2 * len(sets)
        assert re.search(r"(?m)^/orders .* UNGUARDED \(shadow: read:order\)$", printed)

    with deployed(extension, write_paths, switched) as site:
        assert replies(site) == before
        assert "No longer open" in follow(site, comparing.splitlines()[-1])
        assert "2 passed, 0 failed." in follow(site, testing)
        with site.app.app_context():
            user, rbac = site.datastore.find_user(email="active2@example.com"), site.names["rbac"]
            assert rbac.can(user, "read:order")
            site.names["ban"](user)
            site.db.session.rollback()
            assert (user.active, rbac.explain(user.id, "read:order").reason) == (
                False,
                "user_disabled",
            )
