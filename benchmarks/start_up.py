"""What a host pays to import us and to make an app. All is CPU time."""

import json
import os
import statistics
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import duration, slow_rounds, table, verify
from tests.support.hosts import ROOT

_ROUNDS = 7

# A script, since this process has imported rbac_admin already.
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


def _measure(bytecode: str) -> dict[str, float]:
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONPYCACHEPREFIX": bytecode}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-c", _MEASURE]
    done = subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, check=True)
    file, answers, times = json.loads(done.stdout)
    verify("the import", Path(file).parent.parent.samefile(ROOT), True)
    verify("a fresh app", answers, [[False, True]])
    return times


def run() -> None:
    with TemporaryDirectory() as bytecode:
        # The first round only fills the bytecode cache.
        rounds = [_measure(bytecode) for _ in range(slow_rounds(_ROUNDS) + 1)][1:]
    titles = {
        "theirs": "Importing Flask and SQLAlchemy",
        "ours": "`import rbac_admin`, after those",
        "first": "A fresh in-memory app, to its first check",
        "later": "Each later one",
        "bare": "Each later one, with `RBAC_PAGES=False`",
    }
    rows = [
        [title, duration(statistics.median(each[name] for each in rounds))]
        for name, title in titles.items()
    ]
    table("Start-up", ["case", "CPU time"], rows)
