"""Running a measurement on an earlier commit and on the working tree, in one run.

    with release.unpacked() as earlier:
        old = release.call(earlier, measure, 1000)
        new = release.call(release.WORKING_TREE, measure, 1000)

The measuring function is always today's, so its module may import only what both commits have.
"""

import io
import pickle
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

T = TypeVar("T")

COMMIT = "5239037"
WORKING_TREE = Path(__file__).resolve().parent.parent


@contextmanager
def unpacked(commit: str = COMMIT) -> Iterator[Path]:
    """The commit's files, from git, in a scratch folder that lasts as long as the block."""
    archive = subprocess.run(
        ["git", "archive", commit], cwd=WORKING_TREE, capture_output=True, check=False
    )
    if archive.returncode:
        raise SystemExit(f"Commit {commit} cannot be read: {archive.stderr.decode().strip()}")
    with TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extraction_filter = getattr(tarfile, "data_filter", None)
            files.extractall(folder)
        yield Path(folder)


def call(tree: Path, function: Callable[..., T], *arguments: object) -> T:
    """Call a benchmark's top-level function in a new process, with the tree's ``rbac_admin``.

    The arguments and the result are pickled, so keep them to the standard library's types.
    """
    spec = sys.modules[function.__module__].__spec__
    assert spec is not None, "Run a benchmark with python -m."
    with TemporaryDirectory() as folder:
        exchange = Path(folder, "call")
        exchange.write_bytes(pickle.dumps((spec.name, function.__name__, arguments)))
        command = [sys.executable, "-m", "benchmarks.release", str(tree), str(exchange)]
        subprocess.run(command, cwd=WORKING_TREE, check=True)
        result: T = pickle.loads(exchange.read_bytes())
    return result


def _answer(tree: Path, exchange: Path) -> None:
    sys.path.insert(0, str(tree))
    found = Path(import_module("rbac_admin").__file__ or "").parent.parent
    sys.path.remove(str(tree))  # Or the measuring function would be that commit's too.
    if not found.samefile(tree):
        raise SystemExit(f"rbac_admin came from {found}, not from {tree}.")
    module, name, arguments = pickle.loads(exchange.read_bytes())
    exchange.write_bytes(pickle.dumps(getattr(import_module(module), name)(*arguments)))


if __name__ == "__main__":
    _answer(*map(Path, sys.argv[1:]))
