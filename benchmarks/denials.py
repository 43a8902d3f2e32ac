"""What kept denials, metrics and a guard in the shadow add to a request."""

import time
from collections.abc import Callable
from itertools import count
from pathlib import Path

from flask import Flask
from werkzeug.test import EnvironBuilder

from benchmarks import views
from benchmarks.harness import duration, in_turns, slow_rounds, table, verify
from rbac_admin import require

_REQUESTS = 200
# The path, and the status that it must give.
_CASES = {
    "allowed": ("/", "200"),
    "refused, the same check": ("/closed", "403"),
    "refused, a new object each time": ("/closed/{}", "403"),
}


def _app(folder: Path, switch: str) -> Flask:
    config = {"RBAC_RECORD_DENIALS": switch, "RBAC_METRICS": switch, "RBAC_METRICS_DIR": folder}
    url = f"sqlite:///{folder / f'denials-{switch}.db'}"
    app = views.host(url, guarded=True, loads_user=True, **config)
    app.add_url_rule("/closed", "closed", require("read:data9")(lambda: "ok"))
    app.add_url_rule("/closed/<id>", "row", require("read:data9", obj="id")(lambda id: "ok"))
    app.add_url_rule("/shadow", "shadow", require("read:data0", shadow=True)(lambda: "ok"))
    return app


def _requests(app: Flask, path: str, status: str) -> Callable[[], float]:
    """CPU time, which counts the writing thread too. Every round ends with a write."""
    client, numbers = app.test_client(), count()
    client.get("/in")
    headers = {"Cookie": f"session={client.get_cookie('session').value}"}
    environ = EnvironBuilder(headers=headers, environ_base=client.environ_base).get_environ()

    def run() -> float:
        statuses = set()
        start = time.process_time()
        for _request in range(_REQUESTS):
            asked = {**environ, "PATH_INFO": path.format(next(numbers))}
            b"".join(app(asked, lambda line, _headers: statuses.add(line[:3])))
        with app.app_context():
            app.extensions["rbac"].shutdown()
        elapsed = time.process_time() - start
        verify(path, statuses, {status})
        return elapsed / _REQUESTS

    return run


def _row(name: str, without: Callable[[], float], with_it: Callable[[], float]) -> list[str]:
    off, on = in_turns({"off": without, "on": with_it}, slow_rounds(61)).values()
    return [name, duration(off), duration(on), f"{on / off - 1:+.1%}"]


def run(folder: Path) -> None:
    off, on = _app(folder, "off"), _app(folder, "on")
    rows = [_row(name, _requests(off, *c), _requests(on, *c)) for name, c in _CASES.items()]
    guarded, shadowed = _requests(off, "/", "200"), _requests(off, "/shadow", "200")
    rows.append(_row("`shadow=True`, beside a real guard", guarded, shadowed))
    title = "Kept denials and metrics, in a guarded request's CPU time"
    table(title, ["request", "off", "on", "adds"], rows)
