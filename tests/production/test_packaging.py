"""Installed into a clean environment, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import urllib.request
import venv

import pytest

from tests.support import servers
from tests.support.hosts import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.unmigrated]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def read(url):
    with urllib.request.urlopen(url, timeout=60) as response:
        return response.read().decode()


@pytest.fixture
def repository(tmp_path):
    """A git repository of the checkout as it stands, committed or not."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    copy = tmp_path / "source"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "instance", "__pycache__"))
    who = [
        "-c",
        "user.name=Test",
        "-c",
        "user.email=test@example.com",
        "-c",
        "commit.gpgsign=false",
    ]
    for step in (["init"], ["add", "."], [*who, "commit", "-m", "Copy"]):
        run("git", *step, cwd=copy)
    return copy


def test_the_wheel_and_a_git_url_serve_pages_assets_and_the_check(repository, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", repository)
    [wheel] = (tmp_path / "dist").glob("*.whl")
    venv.create(tmp_path / "env")
    python, command = (tmp_path / "env" / "bin" / name for name in ("python", "rbac-admin"))
    env = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHONPATH", "RBAC_"))}
    pip = [sys.executable, "-m", "pip", "--python", python]

    for number, source in enumerate([wheel, f"git+{repository.as_uri()}"]):
        run(*pip, "install", "--no-compile", source, env=env)
        (folder := tmp_path / f"site{number}").mkdir()
        there = {"cwd": folder, "env": env}
        with servers.announcing([command, "serve", "--port", "0"], **there) as (address, output):
            page = read(next(line.strip() for line in output if "/first-run" in line))
            assert "devops" in page
            assets = re.findall(r'(?:href|src)="(/assets/[^"#]+)', page)
            assert {asset.partition("?")[0].rpartition(".")[2] for asset in assets} >= {"css", "js"}
            assert all(read(address + asset) for asset in assets)
            chinese = urllib.request.Request(
                f"{address}/sign-in", headers={"Accept-Language": "zh"}
            )
            assert "登录" in read(chinese)

            run(command, "apply", ROOT / "examples/policies/community.yaml", **there)
            token = run(command, "token", "create", "automation", **there).strip()
            check = {"user": "muted", "permission": "comment:post"}
            reply = servers.call(address, token, "check", check)
            assert reply == (200, {"allowed": False, "reason": "denied"})
        run(*pip, "uninstall", "--yes", "rbac-admin", env=env)
