"""``rbac.reviews``: the Python API for access reviews."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from rbac_admin.changes.operations import Change
from rbac_admin.features.reviews import closing, deciding, evidence, starting, stored
from rbac_admin.features.reviews.records import Item, Review
from rbac_admin.features.reviews.since_start import with_changes
from rbac_admin.features.reviews.tables import items
from rbac_admin.installation import Installation, current
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _


class Reviews:
    """Access reviews. Without an ``actor`` the caller is trusted, as in ``rbac.change``.

    An id that names nothing raises ``InvalidChange``.
    """

    @property
    def _installation(self) -> Installation:
        (installation := current()).set_up()
        return installation

    def start(
        self,
        name: str,
        *,
        actor: object = None,
        roles: Iterable[str] | None = None,
        system: str | None = None,
        department: str | None = None,
        due: datetime | None = None,
    ) -> Review:
        """Fix the list at the present revision, choose the reviewers and tell them.

        Each choice narrows the list. An actor needs ``update:rbac``. Raises ``InvalidChange`` if a
        choice is unknown, ``due`` has passed or nothing is selected.
        """
        chosen = [roles] if isinstance(roles, str) else list(roles or ())
        if roles is not None and not chosen:
            raise InvalidChange(_("These choices select nothing, so no review was started."))
        choices = starting.Choices(chosen, system, department)
        return starting.start(self._installation, name, choices, actor=actor, due=due)

    def get(self, id: int) -> Review:
        """The review as it stands now."""
        with self._installation.database.reading() as connection:
            return stored.review(connection, id)

    def items(self, id: int) -> list[Item]:
        """Every item, ordered by holder, under the names that it had at the start."""
        review = self.get(id)
        with self._installation.database.reading() as connection:
            found = stored.read_items(connection, items.c.review == id)
        return found if review.closed else with_changes(self._installation.store.latest(), found)

    def decide(self, item_id: int, actor: object, decision: str, reason: str = "") -> Item:
        """Record "keep" or "remove", and give the item. A removal is an ordinary change, at once.

        One that would give someone access is not made: the item keeps no ``decision``, and its
        ``reviewers`` become the administrators. Raises ``NotAllowed`` for anyone but a reviewer or
        an administrator and for the person concerned, and ``ConflictError`` if the item is decided
        or the review closed.
        """
        return deciding.decide(self._installation, [item_id], actor, decision, reason)[0]

    def preview_close(self, id: int, actor: object = None) -> Change:
        """The unsaved change, with ``diff`` and ``impact``, that would remove the unanswered."""
        return closing.close(self._installation, id, actor, remove_unanswered=True, dry_run=True)

    def close(self, id: int, actor: object = None, *, remove_unanswered: bool = False) -> Review:
        """End the review, and seal its evidence's digest in the log. An actor needs update:rbac.

        ``remove_unanswered`` leaves the actor's own access, and memberships that a directory owns.
        """
        closing.close(self._installation, id, actor, remove_unanswered=remove_unanswered)
        return self.get(id)

    def evidence(self, id: int) -> dict[str, Any]:
        """The review and its ``items``, fit for JSON. ``digest`` is None until it is closed."""
        return evidence.as_dict(self.get(id), self.items(id))
