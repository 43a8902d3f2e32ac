"""Roles that would replace users' overrides, and the change that makes one."""

import msgspec

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.operations import Change
from rbac_admin.engine.keys import UPDATE_RBAC
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Assignment, Grant, Holdings, Membership, Rule
from rbac_admin.engine.subject import user_subject
from rbac_admin.features.cleanup import mining
from rbac_admin.features.cleanup.denies import Denies
from rbac_admin.store.jobs import Progress
from rbac_admin.store.state import PolicyState
from rbac_admin.support.bulk import collector_paused
from rbac_admin.support.errors import ConflictError, InvalidCheck
from rbac_admin.support.i18n import _


class RoleSuggestion(msgspec.Struct, frozen=True):
    """Each of the ``users`` has an override for each of the ``permissions``. Both are sorted."""

    users: tuple[str, ...]
    permissions: tuple[str, ...]

    @property
    def replaces(self) -> int:
        """How many overrides the role would replace."""
        return len(self.users) * len(self.permissions)

    def accept(self, change: Change, name: str) -> None:
        """In this change, create the role, give it to the users and remove their overrides.

        Nobody gains or loses anything. Raises ``ConflictError`` if the policy has changed so that
        someone might. Accepting a suggestion that overlaps this one is no such change.
        """
        change.add_role(name)
        role = fields.name(name)
        change._run(lambda draft: self._replace_overrides(draft, role))

    def _replace_overrides(self, draft: Draft, role: str) -> None:
        draft.needs.add(UPDATE_RBAC)
        draft.preload_users(self.users)
        # What the change has done so far counts, since it may have accepted other suggestions.
        policy = draft.base.policy.with_deltas(draft.deltas())
        denies = Denies(policy, draft.base.now())
        for user in self.users:
            holder, holdings = f"user:{user}", _holdings_in(draft, user)
            denied = denies.outranked_by_overrides(user_subject(policy, user, holdings))
            for pattern in self.permissions:
                override = Rule(holder, pattern)
                has_it = draft.current(override) == override
                if denies.meet(denied, pattern) or not (
                    has_it or _has_by_role(policy, holdings, pattern)
                ):
                    message = _(
                        "This suggestion is out of date: the role could change whether %(user)s "
                        "has %(key)s. Look for roles again.",
                        user=user,
                        key=pattern,
                    )
                    raise ConflictError(message)
                if has_it:
                    draft.delete(override)
            draft.put(Assignment(holder, role))
        for pattern in self.permissions:
            draft.put(Rule(f"role:{role}", pattern))


@collector_paused()
def suggest_roles(
    state: PolicyState,
    min_people: int = 3,
    min_permissions: int = 2,
    progress: Progress | None = None,
) -> list[RoleSuggestion]:
    """Suggest roles, starting with the one that replaces the most overrides."""
    for name, value in (("min_people", min_people), ("min_permissions", min_permissions)):
        if type(value) is not int or value < 1:
            raise InvalidCheck(f"{name} must be a whole number of 1 or more, not {value!r}.")
    report = progress or Progress()
    report(_("Reading overrides"))
    replaceable = _replaceable_overrides(state)
    users, patterns = sorted(replaceable), sorted(set[str]().union(*replaceable.values()))
    position = {pattern: number for number, pattern in enumerate(patterns)}
    rows = [mining.mask_of(position[pattern] for pattern in replaceable[user]) for user in users]
    stage = _("Looking for roles")
    report(stage)
    roles = mining.mine(rows, min_people, min_permissions, lambda *done: report(stage, *done))
    return [
        RoleSuggestion(
            tuple(users[user] for user in mining.bits(role.users)),
            tuple(patterns[pattern] for pattern in mining.bits(role.permissions)),
        )
        for role in roles
    ]


def _replaceable_overrides(state: PolicyState) -> dict[str, list[str]]:
    """Each user's overrides that a role could replace.

    One that overlaps a deny is left out: an override outranks a role's deny, and a role does not.
    """
    policy, denies = state.policy, Denies(state.policy, state.now())
    found = {}
    for user, holdings in state.reader.many_holdings().items():
        if plain := [r.pattern for r in holdings.rules if r.effect == "allow" and _is_plain(r)]:
            roles_only = msgspec.structs.replace(holdings, rules=())
            denied = denies.outranked_by_overrides(user_subject(policy, user, roles_only))
            found[user] = [pattern for pattern in plain if not denies.meet(denied, pattern)]
    return found


def _is_plain(grant: Grant) -> bool:
    return not (grant.expires or grant.domain or grant.objects)


def _holdings_in(draft: Draft, user: str) -> Holdings:
    """The user's memberships and assignments, which decide the denies that reach them."""
    target = f"user:{user}"
    return Holdings(
        None, tuple(draft.about(target, Membership)), tuple(draft.about(target, Assignment))
    )


def _has_by_role(policy: Policy, holdings: Holdings, pattern: str) -> bool:
    """Whether an assigned role allows the pattern, as after accepting an overlapping suggestion."""
    return any(
        Rule(f"role:{given.role}", pattern)
        in policy.rules.get(f"role:{given.role}", {}).get(pattern, ())
        for given in holdings.assignments
        if given.active and _is_plain(given)
        if (role := policy.roles.get(given.role)) and role.enabled
    )
