"""Notices by email, webhook, chat and signal, through an outbox that is saved with the event.

A feature defines a ``Kind`` and calls ``notify`` inside its change; docs/notifications.md has an
example. With no channel configured that does nothing, and imports no more of this package.
"""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from rbac_admin.changes.transaction import Transaction
from rbac_admin.installation import Installation, current
from rbac_admin.notifications.notices import Kind, Notice

if TYPE_CHECKING:
    from rbac_admin.notifications.courier import Courier

__all__ = ["Kind", "Notice", "install", "notify"]

_KEY = "rbac_admin.notifications"


def notify(change: Transaction, notices: Notice | Callable[[], Iterable[Notice]]) -> None:
    """Queue notices with the change's log entry: both are saved, or neither.

    A function is called under the writers' lock, and only if notices have somewhere to go.
    """
    if (installation := current()).sends_notices:
        courier = install(installation)
        change.on_save(
            lambda connection: courier.queue(
                connection, [notices] if isinstance(notices, Notice) else notices()
            )
        )


def install(installation: Installation) -> "Courier":
    """The app's courier, made on the first call. Raises ``SetupError`` for a bad setting."""
    extensions = installation.app.extensions
    if _KEY not in extensions:
        from rbac_admin.notifications.courier import Courier

        made = Courier(installation)
        if extensions.setdefault(_KEY, made) is made:
            made.attach()
    courier: Courier = extensions[_KEY]
    return courier
