"""Print a pip constraint that holds each dependency at the lower bound in pyproject.toml."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
requirements = list(project["dependencies"])
for extra, listed in project["optional-dependencies"].items():
    if extra not in ("test", "lint", "bench"):
        requirements += listed
bounds = {}
for requirement in requirements:
    bounded = re.fullmatch(r"([\w.-]+)(\[.*\])?>=([\d.]+)([,;].*)?", requirement)
    if not bounded:
        raise SystemExit(f"{requirement} needs a lower bound in pyproject.toml.")
    bounds.setdefault(bounded[1], []).append(bounded[3])
# The extras are installed together, so where two name one package the higher bound holds.
for name, versions in bounds.items():
    print(f"{name}=={max(versions, key=lambda version: [*map(int, version.split('.'))])}")
