"""Print a pip constraint that holds each dependency at the lower bound in pyproject.toml."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
requirements = list(project["dependencies"])
for extra, listed in project["optional-dependencies"].items():
    if extra not in ("test", "lint", "bench"):
        requirements += listed
for requirement in dict.fromkeys(requirements):
    bounded = re.fullmatch(r"([\w.-]+)(\[.*\])?>=([\d.]+)(;.*)?", requirement)
    if not bounded:
        raise SystemExit(f"{requirement} needs a lower bound in pyproject.toml.")
    print(f"{bounded[1]}=={bounded[3]}")
