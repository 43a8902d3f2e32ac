"""Follows docs/tutorial.md in an empty folder: its files, commands, clicks and tables, in order."""

import re
import runpy
import shlex
import subprocess
import sys

import pytest

from tests.support.hosts import ROOT
from tests.support.screens import look

STEP = re.compile(
    r"```(?P<language>\w+)\n(?P<code>.*?)```"
    r"|^\| `(?P<user>\w+)` \| `(?P<path>\S+)` \| (?P<status>\d+) \|"
    r"|Sign in as `(?P<owner>\w+)` and open `(?P<page>\S+)`.*?Press \*\*(?P<link>.*?)\*\*"
    r".*?type `(?P<person>\w+)`.*?press \*\*(?P<button>.*?)\*\*",
    re.DOTALL | re.MULTILINE,
)
FILES = {"python": "app.py", "yaml": "policy.yaml"}


@pytest.mark.slow
def test_from_an_empty_folder_to_a_tenant_administrator(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    running, printed, tried = {}, [], 0

    def run(line):
        words = [sys.executable, "-m", *shlex.split(line)]
        done = subprocess.run(words, env={"PYTHONPATH": str(ROOT)}, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        printed.append(done.stdout)

    def stop():
        with running["app"].app_context():
            running["db"].engine.dispose()
        running.clear()

    def signed_in(user):
        if not running:  # Only new code needs a restart.
            running.update(runpy.run_path(str(tmp_path / "app.py"), run_name="app"))
        client = running["app"].test_client()
        assert client.get(f"/as/{user}", follow_redirects=True).status_code == 200
        return client

    for step in STEP.finditer((ROOT / "docs/tutorial.md").read_text("utf-8")):
        if step["language"] == "sh":
            for line in step["code"].splitlines():
                run(line)
        elif step["language"]:
            with open(FILES[step["language"]], "a", encoding="utf-8") as file:
                file.write(step["code"])
            if step["language"] == "python" and running:
                stop()
        elif step["user"]:
            reply = signed_in(step["user"]).get(step["path"])
            assert reply.status_code == int(step["status"]), step[0]
            tried += 1
        else:
            page = look(signed_in(step["owner"]), step["page"])
            assert "Roles I manage" in page
            [link] = [a for a in page.element.all("a") if a.text == step["link"]]
            form = page.follow(link.label)
            assert re.findall(r'<option[^>]* value="(tenant:\w+)"', form.response.text) == [
                "tenant:acme"
            ]
            form.press(step["button"], person=step["person"])

    assert tried == 12
    assert "reader" in printed[-5]
    assert "note:4, in folder:4, in folder:3" in printed[-2]
    roles = look(signed_in("mia"), "/rbac/tenant?domain=tenant:acme").follow("Roles")
    matrix = roles.follow("New role").press("Create role", name="Auditor")
    cells = {name: matrix.values(name) for name in ("row", "column")} | {"cell.0.0": "ua"}
    assert "1 cell was saved" in matrix.submit("Review and save", **cells).confirm()
    run("flask rbac assign ann tenant:acme/Auditor --domain folder:1")
    log = look(signed_in("ann"), "/rbac/audit").response.text
    assert [words for words in ("Mia", "Undo", "Check access") if words not in log] == []
    stop()
