"""A request that the API turns down, and the form in which it says so."""

import msgspec

from rbac_admin.support.errors import Problem


class Refused(Exception):
    def __init__(self, status: int, message: str, place: str = "") -> None:
        self.status = status
        self.problem = Problem(message, place)
        super().__init__(str(self.problem))


class Fault(msgspec.Struct):
    """One fault in the input."""

    message: str
    # Such as checks[3].permission; empty where the fault has no single place.
    place: str


class ProblemDetails(msgspec.Struct):
    """An error, as in RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    problems: list[Fault] | msgspec.UnsetType = msgspec.UNSET
    # On a 403 or a 409: why, for programs.
    reason: str | msgspec.UnsetType = msgspec.UNSET
    permission: str | msgspec.UnsetType = msgspec.UNSET
