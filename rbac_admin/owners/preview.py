"""A change as it is shown to an owner who may not read the policy."""

from collections.abc import Iterator
from functools import cached_property

from msgspec.structs import replace

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.tenant_rules import is_left_behind
from rbac_admin.engine.keys import SIGNED_IN, holder_name, short_name, user_of
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Assignment, Holdings, User, has_expired
from rbac_admin.engine.subject import user_subject
from rbac_admin.owners.assignment_edits import goes_beyond
from rbac_admin.owners.listings import holds_in
from rbac_admin.owners.role_guard import Owner
from rbac_admin.support.i18n import N_, _

_KEPT = N_(
    "%(name)s still has the role %(role)s in another way, such as through a department. Only an "
    "administrator can end that."
)
_KEPT_IN_A_TENANT = N_(
    "%(name)s still has the role %(role)s in another way, such as through a team."
)


class OwnersView(Comparison):
    """A comparison in which each person holds only the owner's roles, within the owner's limits.

    The true impact would leak their other access: a key that they do not gain is one they had.
    """

    def __init__(self, whole: Comparison, actor: str) -> None:
        deltas = [delta for delta in whole.deltas if not isinstance(delta.record, User)]
        super().__init__(whole.before, whole.after, deltas)
        self._whole = whole
        self._owner = Owner(whole.before, whole.after, actor)
        self._is_in_a_tenant = any(one.tenant for one in self._owner.delegations)
        named = [delta.record for delta in deltas if isinstance(delta.record, Assignment)]
        self._named = {assignment.identity for assignment in named}
        self._domains = {assignment.domain for assignment in named if assignment.domain}

    @cached_property
    def holdings(self) -> dict[str, tuple[Holdings, Holdings]]:
        before, after = self._policies
        if any(delegation.among for delegation in self._owner.delegations):
            self.before.preload(self._whole.holdings)
        seen = {
            user: (self._seen(before, user, old), self._seen(after, user, new))
            for user, (old, new) in self._whole.holdings.items()
        }
        return {user: sides for user, sides in seen.items() if any(s.assignments for s in sides)}

    def _seen(self, policy: Policy, user: str, holdings: Holdings) -> Holdings:
        own = [a for a in holdings.assignments if self._is_covered(a)]
        # What everyone signed in has is counted without being listed here.
        others = self._by_other_ways(policy, user, holdings, skip=SIGNED_IN)
        return Holdings(User(user), (), (*own, *others))

    def _is_covered(self, assignment: Assignment) -> bool:
        return assignment.identity in self._named or self._owner.covers(assignment)

    def _by_other_ways(
        self, policy: Policy, user: str, holdings: Holdings, skip: str = ""
    ) -> Iterator[Assignment]:
        """The owner's roles as the user has them by a department, or in a wider domain.

        Each is restated as one that the owner could have given, so it tells of nothing else.
        """
        for given in user_subject(policy, user, holdings).assignments(policy):
            if given.holder == skip or (user_of(given.holder) and self._is_covered(given)):
                continue
            if is_left_behind(self.before, given):
                continue
            for domain in {given.domain, *holds_in(self.before, given, self._domains)}:
                if self._owner.covers(own := replace(given, holder=f"user:{user}", domain=domain)):
                    yield own

    def _kept_roles(self) -> Iterator[str]:
        """A warning for each role that is taken away or cut short to no effect."""
        for delta in self.deltas:
            old = delta.before
            if not isinstance(old, Assignment) or not goes_beyond(old, delta.after):
                continue
            user = holder_name(old.holder)
            if not old.holder.startswith("user:") or user not in self._whole.holdings:
                continue
            holdings = self._whole.holdings[user][1]
            if any(
                other.role == old.role
                and other.domain in (None, old.domain)
                and other.objects in (None, old.objects)
                for other in self._by_other_ways(self.after.policy, user, holdings)
                if other.active and not has_expired(other, self.now)
            ):
                role = (
                    short_name(old.role) if self.before.policy.tenant_of(old.related) else old.role
                )
                message = _(_KEPT_IN_A_TENANT) if self._is_in_a_tenant else _(_KEPT)
                yield message % {
                    "name": (holdings.user and holdings.user.name) or user,
                    "role": role,
                }

    def warnings(
        self, gain_warnings: list[str], suspended: dict[str, str]
    ) -> tuple[list[str], dict[str, str]]:
        """The same warnings, without the permissions and the other people that they name."""
        gain = _("By this, someone gains access that they did not have before it was taken away.")
        return [*([gain] if gain_warnings else []), *self._kept_roles()], {
            user: _(
                "This suspends the sign-in of %(user)s until an administrator confirms it.",
                user=user,
            )
            for user in suspended
            if user in self.holdings
        }
