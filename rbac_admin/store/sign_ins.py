"""What the write path asks of the accounts, which lie in a layer above it."""

from collections.abc import Collection

from sqlalchemy import Connection

from rbac_admin.store.state import PolicyState


class SignIns:
    """The answers where there are no accounts. ``accounts/change_hooks.py`` has the real ones."""

    def check_caller(self, state: PolicyState, actor: str) -> None:
        """Raise ``NotAllowed`` if this request's credential is suspended in the state."""

    def setters(self, actor: str) -> list[str]:
        """The limited administrators who could be using the actor's credential in this request."""
        return []

    def suspended_by(self, before: PolicyState, after: PolicyState) -> dict[str, str]:
        """A warning for each user whose credentials the step from before to after suspends."""
        return {}

    def end_tokens(self, connection: Connection, users: Collection[str]) -> None:
        """For people whom the host has deleted, who need not have a record here."""

    def before_write(self, connection: Connection, before: PolicyState) -> None:
        """Called in a change's transaction, under the writers' lock, before anything is written."""
