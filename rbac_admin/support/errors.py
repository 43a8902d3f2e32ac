"""Every error that the package raises on purpose."""

from collections.abc import Iterable
from typing import NamedTuple

from werkzeug.exceptions import Forbidden


class RBACError(Exception):
    """The base of our errors. The message is fit to show to an administrator."""


class Problem(NamedTuple):
    """One fault in the input, with its place (``roles[2].inherits``) where there is one."""

    message: str
    place: str = ""

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InvalidChange(RBACError):
    """A change or a file is malformed, or would break the policy. ``problems`` lists why."""

    def __init__(self, problems: str | Iterable[Problem]) -> None:
        #: Each fault, with its ``message`` and its ``place``.
        self.problems = [Problem(problems)] if isinstance(problems, str) else list(problems)
        super().__init__("\n".join(map(str, self.problems)))


class TooLarge(InvalidChange):
    """A file is past ``RBAC_MAX_FILE_BYTES``, or a change past ``RBAC_MAX_CHANGE_RECORDS``."""


class InvalidCheck(RBACError, ValueError):
    """A question cannot be answered as it was asked."""


class NotAllowed(RBACError):
    """The actor lacks the permission that the change needs."""


class Denied(RBACError, Forbidden):
    """``ensure`` found that the user is not allowed the key. In a request it is a 403."""

    #: The path of the form that asks for a role which would allow it; None if the user may ask
    #: for none. The 403 that a guard raises has the same attribute.
    request_url: str | None = None
    #: What an administrator can search for to see why; None unless denials are kept. The 403 that
    #: a guard raises has the same attribute.
    reference: str | None = None
    # False for one that the host has built itself.
    _is_reported = False

    def __init__(self, message: str, user: str | None, key: str, reason: str) -> None:
        super().__init__(message)
        #: As given, since a task queue rebuilds an error from them.
        self.args = (message, user, key, reason)
        #: The user's id; None for someone who is not signed in.
        self.user = user
        #: The key that was asked about.
        self.key = key
        #: Why not, as in ``Decision.reason``.
        self.reason = reason

    def __str__(self) -> str:
        return str(self.description)


class EscalationError(RBACError):
    """The change would give someone more than the actor holds."""


class LockoutError(RBACError):
    """The change would leave nobody able to administer access."""


class SeparationError(RBACError):
    """The change would let someone have two keys that a separation of duties keeps apart."""


class ConflictError(RBACError):
    """What the change builds on was changed by someone else."""


class Unavailable(RBACError):
    """The policy cannot be read or written. Requests answer 503, and nothing is allowed."""


class SetupError(RBACError, RuntimeError):
    """The app is not set up in a way that we can work with. The message names the fix."""
