"""Running Cerbos, and installing it where there is none."""

import json
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

from tests.support import servers
from tests.support.hosts import ROOT

_PACKAGE = "cerbos@0.51.0"
_PREFIX = ROOT / ".venv" / "cerbos"

# The rules of each resource.
Rules = Mapping[str, list[dict[str, Any]]]


class Missing(Exception):
    """Says why there is no Cerbos to run."""


def executable(given: str | None) -> str:
    """The one given, else the one on ``PATH``, else a copy from npm that is kept in ``.venv``."""
    if found := shutil.which(given or "cerbos"):
        return _native(Path(found))
    if given:
        raise Missing(f"{given} is not an executable")
    ours = _PREFIX / "node_modules" / ".bin" / "cerbos"
    if not ours.exists():
        if not shutil.which("npm"):
            raise Missing("there is no Cerbos on PATH or in --cerbos, and no npm to install it")
        print(f"\nInstalling {_PACKAGE} with npm.", flush=True)
        command = ["npm", "install", "--no-audit", "--no-fund", "--prefix", str(_PREFIX), _PACKAGE]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise Missing(f"npm could not install {_PACKAGE}: {done.stderr.strip()[:300]}")
    return _native(ours)


def _native(found: Path) -> str:
    """npm's command is a script, whose server would go on running after the script is stopped."""
    modules = found.resolve().parent.parent
    return str(next(modules.glob("@cerbos/cerbos-*/cerbos-*"), found))


@contextmanager
def serving(executable: str, folder: Path, policies: Rules) -> Iterator[str]:
    """Yields the loopback address of a Cerbos with its defaults."""
    (folder / "policies").mkdir()
    for resource, rules in policies.items():
        policy = {"version": "default", "resource": resource, "rules": rules}
        document = {"apiVersion": "api.cerbos.dev/v1", "resourcePolicy": policy}
        (folder / "policies" / f"{resource}.json").write_text(json.dumps(document))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"127.0.0.1:{listener.getsockname()[1]}"
    config = {
        "server": {"httpListenAddr": address, "grpcListenAddr": f"unix:{folder}/cerbos.sock"},
        "storage": {"driver": "disk", "disk": {"directory": str(folder / "policies")}},
        "telemetry": {"disabled": True},
    }
    (folder / "cerbos.yaml").write_text(json.dumps(config))
    command = [executable, "server", f"--config={folder}/cerbos.yaml", "--log-level=error"]
    with servers.running(command, env={**os.environ, "CERBOS_NO_TELEMETRY": "1"}) as process:
        for _attempt in range(600):
            with suppress(OSError):
                build_opener(ProxyHandler({})).open(f"http://{address}/_cerbos/health").close()
                break
            if process.poll() is not None:
                raise SystemExit("Cerbos did not start.")
            time.sleep(0.1)
        yield address
