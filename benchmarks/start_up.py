"""What a host pays to import us and to make an app, beside an earlier commit. All is CPU time."""

import json
import os
import statistics
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import release
from benchmarks.harness import duration, slow_rounds, table, verify

_ROUNDS = 7

# A script, since ``release.call`` would have imported rbac_admin before the clock started.
_MEASURE = """
import json, statistics
from time import process_time

start = process_time()
import flask, flask_sqlalchemy, sqlalchemy
theirs = process_time() - start
import rbac_admin
from rbac_admin import RBAC, require
ours = process_time() - start - theirs
import flask_login

def fresh(**config):
    start = process_time()
    app = flask.Flask("host")
    app.config.update(SECRET_KEY="key", SQLALCHEMY_DATABASE_URI="sqlite://", **config)
    flask_sqlalchemy.SQLAlchemy(app)
    flask_login.LoginManager(app)
    rbac = RBAC(app)
    app.get("/orders")(require("read:order")(lambda: ""))
    with app.app_context():
        answer = rbac.can("ann", "read:order")
        spent = process_time() - start
        with rbac.change() as change:
            change.allow("user:ann", "read:order")
        answers.add((answer, rbac.can("ann", "read:order")))
    return spent

answers = set()
times = {"theirs": theirs, "ours": ours, "first": fresh()}
times["later"] = statistics.median(fresh() for _ in range(7))
times["bare"] = statistics.median(fresh(RBAC_PAGES=False) for _ in range(3))
print(json.dumps([rbac_admin.__file__, list(answers), times]))
"""


def _measure(tree: Path, bytecode: str) -> dict[str, float]:
    environment = {**os.environ, "PYTHONPATH": str(tree), "PYTHONPYCACHEPREFIX": bytecode}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-c", _MEASURE]
    done = subprocess.run(command, cwd=tree, env=environment, stdout=subprocess.PIPE, check=True)
    file, answers, times = json.loads(done.stdout)
    verify("the import", Path(file).parent.parent.samefile(tree), True)
    verify("a fresh app", answers, [[False, True]])
    return times


def run() -> None:
    with release.unpacked() as earlier, TemporaryDirectory() as bytecode:
        trees = (earlier, release.WORKING_TREE)
        # The first round only fills the bytecode cache.
        rounds = [
            [_measure(tree, bytecode) for tree in trees] for _ in range(slow_rounds(_ROUNDS) + 1)
        ][1:]
    old, new = (
        {name: statistics.median(each[name] for each in runs) for name in runs[0]}
        for runs in zip(*rounds, strict=True)
    )
    shares = [f"{duration(t['ours'])} ({t['ours'] / t['theirs']:.2f}× theirs)" for t in (old, new)]
    apps = {
        "The first in-memory app of a process, to its first check": "first",
        "Each later one": "later",
        "Each later one, with `RBAC_PAGES=False`": "bare",
    }
    table(
        "Start-up",
        ["CPU time", f"commit {release.COMMIT}", "now"],
        [
            ["`import rbac_admin`, after Flask and SQLAlchemy", *shares],
            *(
                [title, duration(old[k]), f"{duration(new[k])} ({new[k] / old[k]:.2f}×)"]
                for title, k in apps.items()
            ),
        ],
    )
