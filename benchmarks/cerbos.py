"""Finding Cerbos's executable, and installing it where there is none."""

import shutil
import subprocess
from pathlib import Path

from tests.support.hosts import ROOT

_PACKAGE = "cerbos@0.51.0"
_PREFIX = ROOT / ".venv" / "cerbos"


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
