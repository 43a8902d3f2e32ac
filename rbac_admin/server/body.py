"""A request's body while it arrives, under either server."""

import json
import logging
from contextlib import suppress
from io import BytesIO
from tempfile import TemporaryFile
from typing import IO

PROBLEM_JSON = "application/problem+json"


def unavailable(detail: str) -> str:
    return json.dumps(
        {"type": "about:blank", "title": "Service Unavailable", "status": 503, "detail": detail}
    )


NO_ROOM = unavailable("The server has no room for a request of this size now. Try again later.")

_MAX_IN_MEMORY = 2**19

log = logging.getLogger("rbac_admin.server")


class Body:
    """In memory, or in a temporary file once it is large. The methods are those waitress calls.

    If the disk is full, the rest is counted and dropped: a caller who is cut off while still
    sending would never read the refusal.
    """

    def __init__(self) -> None:
        self._file: IO[bytes] = BytesIO()
        self._size = 0
        self.is_lost = False

    def __len__(self) -> int:
        return self._size

    def append(self, data: bytes) -> None:
        self._size += len(data)
        if self.is_lost:
            return
        try:
            if self._size > _MAX_IN_MEMORY and isinstance(self._file, BytesIO):
                data, self._file = self._file.getvalue() + data, TemporaryFile()  # noqa: SIM115
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            log.error("A request's body cannot be kept in a temporary file: %s", error)
            self.is_lost = True
            self.close()

    def getfile(self) -> IO[bytes]:
        self._file.seek(0)
        return self._file

    def close(self) -> None:
        with suppress(OSError):  # Closing tries once more to write what did not fit.
            self._file.close()
