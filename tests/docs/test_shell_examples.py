"""Runs the manual's shell examples: each page's in order, in an empty installation of its own."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
from click.testing import CliRunner

from rbac_admin.console import main
from tests.support.hosts import ROOT
from tests.support.servers import running
from tests.support.standalone import PASSWORD

# Their commands need the app that the page builds, so a test of its own runs them all.
OWN_TEST = {
    "tutorial.md": "test_tutorial.py",
    "flask.md": "test_flask_guide.py",
    "moving.md": "test_moving.py",
}
# How a command starts, and why it is not run here. Every other command is.
NOT_RUN = {
    "make ": "It installs packages, or runs this suite.",
    "pip install ": "It installs packages.",
    "rbac-admin sync dingtalk": "It needs DingTalk.",
    "rbac-admin sync ldap": "It needs the reader's own directory server.",
    "flask rbac assign 1 administrator": "test_readme.py runs it in the README's app.",
}
# How a server's command starts, what moves it to a free port, and a page that it must answer.
SERVERS = {
    "rbac-admin serve": ("--port 0 --workers 1", "/healthz"),
    "gunicorn ": ("--bind 127.0.0.1:0 --no-control-socket", "/healthz"),
    "flask --app examples/host run": ("--port 0", "/rbac/healthz"),
}
ADDRESS = "127.0.0.1:8000"
# The name under which a page's commands read its first block in that language.
FILES = {"csv": "people.csv", "yaml": "policy.yaml"}


def blocks(page):
    """(language, text), without the indent of a block in a list."""
    found = re.findall(r"(?ms)^( *)```(\w*)\n(.*?)^\1```", page.read_text("utf-8"))
    return [(language, re.sub(rf"(?m)^{indent}", "", text)) for indent, language, text in found]


def examples(page):
    """(command, the output that the page shows for it)."""
    for language, text in blocks(page):
        text = text.replace("\\\n", "")
        if language == "console":
            yield from re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", text)
        elif language in ("sh", "bash", "shell"):
            yield from ((line, "") for line in text.splitlines() if line)


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("examples/*/*.md")]
    if page.name not in OWN_TEST
]


def to_run(page):
    return [each for each in examples(page) if not each[0].startswith(tuple(NOT_RUN))]


class Terminal:
    """Keeps what one command leaves for the next: its variables, and a running server."""

    def __init__(self, stack, monkeypatch):
        self.stack, self.monkeypatch, self.address = stack, monkeypatch, None

    def run(self, line):
        for start, (options, path) in SERVERS.items():
            if line.startswith(start):
                return self.serve(line, options, path)
        if line.startswith("rbac-admin ") and not re.search(r"[$<>|&;]", line):
            result = CliRunner().invoke(main, shlex.split(line, comments=True)[1:])
            assert result.exit_code == 0, f"{line}\n{result.output}"
            return result.stdout
        return self.in_shell(line)

    def in_shell(self, line):
        if "curl " in line:
            assert self.address, "The page has started no server."
            assert set(re.findall(r"https?://([^/\s]+)", line)) == {ADDRESS}
            line = line.replace(ADDRESS, self.address)
        # The next command is in another shell, so every variable is exported and read back.
        command = ["bash", "-aec", f"{line}\nenv -0 > .variables"]
        done = subprocess.run(command, input="", capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
        variables = dict(v.split("=", 1) for v in Path(".variables").read_text().split("\0") if v)
        for name in re.findall(r"\b([A-Z_]+)=", line):
            self.monkeypatch.setenv(name, variables[name])
        return done.stdout

    def serve(self, line, options, path):
        words = shlex.split(line.replace(ADDRESS, "127.0.0.1:0"), comments=True)
        command = [word for word in words if word != "&"] + options.split()
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        process = self.stack.enter_context(running(command, **output))
        found = (re.search(r"http://(127\.0\.0\.1:[1-9]\d*)", said) for said in process.stdout)
        self.address = next(filter(None, found))[1]
        with build_opener(ProxyHandler({})).open(f"http://{self.address}{path}") as reply:
            assert reply.status == 200
        return ""


@pytest.fixture
def terminal(tmp_path, monkeypatch):
    """In a folder with the clone's examples, and the password file that a reader would write."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("instance"))
    Path("password.txt").write_text(PASSWORD)
    Path(".curlrc").write_text('fail-with-body\nsilent\nshow-error\nnoproxy = "*"\n')
    for name in [name for name in os.environ if name.startswith(("RBAC_", "FLASK_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("CURL_HOME", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    look_up = socket.getaddrinfo

    def only_loopback(host, *arguments, **options):
        assert host == "127.0.0.1", f"An example would reach {host}."
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    with ExitStack() as stack:
        yield Terminal(stack, monkeypatch)


@pytest.mark.slow
@pytest.mark.unmigrated
@pytest.mark.parametrize(
    "path", list(filter(to_run, PAGES)), ids=lambda p: str(p.relative_to(ROOT))
)
def test_a_pages_examples_work(path, terminal):
    for language, text in reversed(blocks(path)):
        if language in FILES:
            Path(FILES[language]).write_text(text, "utf-8")
    for command, shown in to_run(path):
        assert shown.strip() in terminal.run(command), command
    # An app must start with the settings that the page made.
    assert terminal.run("rbac-admin upgrade")


def test_every_exception_is_still_needed():
    commands = [command for page in PAGES for command, _shown in examples(page)]
    assert [s for s in [*NOT_RUN, *SERVERS] if not any(c.startswith(s) for c in commands)] == []
    for page, test in OWN_TEST.items():
        assert f"docs/{page}" in Path(__file__).with_name(test).read_text("utf-8")
