"""Who is really there, while a host lets one person act as another."""

from collections.abc import Callable
from contextvars import ContextVar

from flask import current_app, has_request_context

from rbac_admin.support.errors import NotAllowed
from rbac_admin.support.i18n import _

# In ``app.extensions``, if the host has "log in as": a function that gives the real person's id.
REAL_USER = "rbac_admin.real_user"
# The kind of the audit log's fact that names both people.
ACTED_AS = "acted_as"

# For a job, which outlasts the request that started it.
behind_job: ContextVar[str | None] = ContextVar("rbac_real_user", default=None)


def real_user() -> str | None:
    """None unless the caller is acting as someone else."""
    if not has_request_context():
        return behind_job.get()
    ask: Callable[[], str | None] | None = current_app.extensions.get(REAL_USER)
    return ask() if ask else None


def require_in_person() -> None:
    """A vote or a credential would outlast the acting, and count as the other person's own."""
    if real_user() is not None:
        raise NotAllowed(
            _(
                "While you act as someone else, you cannot decide a request, review access or set "
                "a credential."
            )
        )
