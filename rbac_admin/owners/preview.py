"""A change as it is shown to an owner who may not read the policy."""

from functools import cached_property

from rbac_admin.changes.affected import Comparison
from rbac_admin.engine.records import Assignment, Holdings, User
from rbac_admin.owners.role_guard import Owner
from rbac_admin.support.i18n import _


class OwnersView(Comparison):
    """A comparison in which each person holds only the assignments that the owner covers.

    The true impact would leak their other access: a key that they do not gain is one they had.
    """

    def __init__(self, whole: Comparison, actor: str) -> None:
        deltas = [delta for delta in whole.deltas if not isinstance(delta.record, User)]
        super().__init__(whole.before, whole.after, deltas)
        self._whole = whole
        self._owner = Owner(whole.before, whole.after.policy, actor)
        self._named = {d.record.identity for d in deltas if isinstance(d.record, Assignment)}

    @cached_property
    def holdings(self) -> dict[str, tuple[Holdings, Holdings]]:
        seen = {
            user: (self._covered(user, old), self._covered(user, new))
            for user, (old, new) in self._whole.holdings.items()
        }
        return {user: sides for user, sides in seen.items() if any(s.assignments for s in sides)}

    def _covered(self, user: str, holdings: Holdings) -> Holdings:
        own = (
            a for a in holdings.assignments if a.identity in self._named or self._owner.covers(a)
        )
        return Holdings(User(user), (), tuple(own))

    def warnings(
        self, gain_warnings: list[str], suspended: dict[str, str]
    ) -> tuple[list[str], dict[str, str]]:
        """The same warnings, without the permissions and the other people that they name."""
        gain = _("By this, someone gains access that they did not have before it was taken away.")
        return [gain] if gain_warnings else [], {
            user: _(
                "This suspends the sign-in of %(user)s until an administrator confirms it.",
                user=user,
            )
            for user in suspended
            if user in self.holdings
        }
