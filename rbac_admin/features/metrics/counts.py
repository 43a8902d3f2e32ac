"""Numbers that each worker keeps in a memory-mapped file, so that any worker can read them all.

prometheus-client's own multi-process mode is switched on for the whole process by a variable that
must be set before it is imported, and leaves a file for every worker that ever ran. So we use only
its file format. A worker locks the first free file, and carries on from the counts of the last
worker that had it. The lock also tells who is alive.
"""

import fcntl
import json
import logging
import os
import secrets
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from hashlib import blake2b
from itertools import count
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple
from weakref import WeakSet, finalize

from prometheus_client import mmap_dict

from rbac_admin.installation import Installation
from rbac_admin.support.errors import SetupError

# A metric's name, and then its labels' values.
Key = tuple[str, ...]

# It has no type hints.
MmapedDict: Any = mmap_dict.MmapedDict

log = logging.getLogger("rbac_admin.metrics")

_everyone: "WeakSet[SharedCounts]" = WeakSet()


class Worker(NamedTuple):
    number: str
    is_alive: bool
    values: dict[Key, float]


def folder_for(installation: Installation, given: str | None) -> Path:
    """By default one that every worker of this app and database arrives at by itself."""
    database = installation.database
    identity = secrets.token_hex() if database.has_one_connection else str(database.engine.url)
    digest = blake2b(f"{os.getuid()} {installation.app.name} {identity}".encode(), digest_size=8)
    folder = Path(given or Path(tempfile.gettempdir(), f"rbac-metrics-{digest.hexdigest()}"))
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Anyone can make a folder of that name first.
        if not given and folder.lstat().st_uid != os.getuid():
            raise PermissionError("It belongs to another account.")
    except OSError as error:
        raise SetupError(f"Metrics cannot use {folder}. Set RBAC_METRICS_DIR. {error}") from None
    return folder.absolute()


class SharedCounts:
    def __init__(self, folder: Path, not_inherited: Collection[Key]) -> None:
        self._folder = folder
        self._not_inherited = not_inherited
        self._release: finalize[..., SharedCounts] | None = None
        self._begin_in_this_process()
        _everyone.add(self)

    def _begin_in_this_process(self) -> None:
        if self._release:
            self._release()  # A fork's copy. The parent keeps its lock.
        self._lock = Lock()
        self._file: Any = None
        self._has_failed = False
        # Each key as the file has it, and its value.
        self._cells: dict[Key, tuple[str, list[float]]] = {}

    def add(self, *amounts: tuple[Key, float], replace: bool = False) -> None:
        """It never raises: a full disk must not stop checks."""
        with self._lock:
            try:
                file = self._file or self._claim()
                for key, amount in amounts:
                    if (cell := self._cells.get(key)) is None:
                        name = json.dumps(key)
                        cell = self._cells[key] = name, [file.read_value(name)[0]]
                    name, value = cell
                    value[0] = amount if replace else value[0] + amount
                    file.write_value(name, value[0], 0.0)
            except OSError as error:
                if not self._has_failed:
                    log.error("Metrics cannot be kept in %s: %s", self._folder, error)
                self._has_failed = True

    def _claim(self) -> Any:
        with self._alone():
            self._drop_earlier_run()
            paths = (self._folder / f"worker-{number}.counts" for number in count())
            path = next(path for path in paths if not _is_held(path))
            file = MmapedDict(str(path))
            for key in self._not_inherited:
                file.write_value(json.dumps(key), 0.0, 0.0)
            held = os.open(path, os.O_RDONLY)
            fcntl.flock(held, fcntl.LOCK_EX)
        self._file, self._release = file, finalize(self, _close, file, held)
        self._release.atexit = False  # Another thread may still be counting.
        return file

    def _drop_earlier_run(self) -> None:
        """With no worker alive the run is over, unless one server has replaced them all at once."""
        note, parent, own = self._folder / "last-worker", str(os.getppid()), str(os.getpid())
        last_parent, _space, last = (note.read_text() if note.exists() else "").partition(" ")
        is_sibling = last_parent == parent and last != own
        if not is_sibling and not any(map(_is_held, files := self._files())):
            for path in files:
                path.unlink()
        note.write_text(f"{parent} {own}")

    def workers(self) -> list[Worker]:
        with self._alone():
            return [
                Worker(path.stem.removeprefix("worker-"), _is_held(path), _read(path))
                for path in self._files()
            ]

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob("worker-*.counts"))

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """Testing a file's lock takes it for a moment, which another worker must not see."""
        folder = os.open(self._folder, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            yield
        finally:
            os.close(folder)


def _is_held(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False


def _read(path: Path) -> dict[Key, float]:
    # A worker can be killed between making its file and giving it a size.
    rows = MmapedDict.read_all_values_from_file(str(path)) if path.stat().st_size else ()
    return {tuple(json.loads(name)): value for name, value, *_rest in rows}


def _close(file: Any, held: int) -> None:
    file.close()
    os.close(held)


def _leave_to_the_parent() -> None:
    for counts in _everyone:
        counts._begin_in_this_process()


os.register_at_fork(after_in_child=_leave_to_the_parent)
