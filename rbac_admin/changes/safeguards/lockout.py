"""The lock-out guard: somebody must stay able to administer access."""

from collections.abc import Callable, Collection, Mapping, Sequence

from rbac_admin.changes.affected import Comparison
from rbac_admin.engine.compare import first_denied
from rbac_admin.engine.keys import CREATE_RBAC, ESCALATE_RBAC, READ_RBAC, UPDATE_RBAC
from rbac_admin.engine.records import Holdings, User, owner_of
from rbac_admin.engine.subject import user_subject
from rbac_admin.queries.holders import possible_holders
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import LockoutError
from rbac_admin.support.i18n import N_, _

# Returns those of the users who could sign in, were the policy in that state.
CanSignIn = Callable[[PolicyState, Collection[str]], Collection[str]]

# The pages need both keys in one person. If nobody has both, each key must still keep a holder.
_BOTH = (UPDATE_RBAC, READ_RBAC)
_KEPT = ((UPDATE_RBAC,), (READ_RBAC,), _BOTH)
_NO_ADMINISTRATOR = N_(
    "This leaves no administrator: no enabled person has a lasting %(keys)s any more."
)
# What nobody can do once the last holder of some keys is gone. The gravest comes first.
_WARNED = {
    (UPDATE_RBAC,): _NO_ADMINISTRATOR,
    _BOTH: _NO_ADMINISTRATOR,
    (ESCALATE_RBAC, UPDATE_RBAC): N_(
        "This leaves no enabled person with a lasting %(keys)s, so no administrator can give "
        "access that they do not have themselves, or give this back."
    ),
    (CREATE_RBAC,): N_(
        "This leaves no enabled person with a lasting %(keys)s, so nobody can add a user or a role."
    ),
}


def guard(comparison: Comparison, actor: str, can_sign_in: CanSignIn | None = None) -> None:
    """Raise ``LockoutError`` if the change takes away the last administrator."""
    before, after = comparison.before, comparison.after
    # If sign-in counts, any change matters: giving someone a key can suspend their password.
    if can_sign_in is None and not any(map(comparison.concerns, _BOTH)):
        return
    if _anyone(after, _BOTH, can_sign_in, {actor: after.reader.holdings(actor)}):
        return
    if _anyone(after, _BOTH, can_sign_in):
        return
    # If only services or temporary administrators were left before the change, refusing is no help.
    for keys in _KEPT:
        if not _anyone(after, keys) and _anyone(before, keys):
            raise LockoutError(
                _(
                    "This would leave no enabled person with a lasting %(keys)s, so nobody could "
                    "administer access. Give it to someone else first.",
                    keys=" + ".join(keys),
                )
            )
    if can_sign_in:
        for keys in _KEPT:
            if not _anyone(after, keys, can_sign_in) and _anyone(before, keys, can_sign_in):
                raise _nobody_could_sign_in()


def warnings(comparison: Comparison) -> list[str]:
    """Warn of what ``guard`` lets through: a trusted change, or the loss of the last superuser."""
    before, after = comparison.before, comparison.after
    added = {d.after.id for d in comparison.deltas if not d.before and type(d.after) is User}
    deltas = [delta for delta in comparison.deltas if owner_of(delta.record) not in added]
    others = Comparison(before, after, deltas) if added else comparison
    if not (concerned := [keys for keys in _WARNED if any(map(others.concerns, keys))]):
        return []
    # A change to some users' own records can take keys from nobody else.
    edited = {owner_of(delta.record) for delta in deltas}
    among = None if None in edited else before.reader.many_holdings(set(filter(None, edited)))
    if among is None and _anyone(after, (ESCALATE_RBAC, CREATE_RBAC, *_BOTH)):
        return []
    for keys in concerned:
        if _anyone(before, keys, among=among) and not _anyone(after, keys):
            return [_(_WARNED[keys], keys=" + ".join(keys))]
    return []


def guard_sign_in(state: PolicyState, user: str, can_sign_in: CanSignIn) -> None:
    """Raise ``LockoutError`` if the user is the last administrator who can sign in.

    Call it under the writers' lock, before removing the user's last way to sign in.
    """
    own = {user: state.reader.holdings(user)}
    for keys in _KEPT:
        if _anyone(state, keys, can_sign_in, own):
            others = {u: h for u, h in possible_holders(state, keys[0]).items() if u != user}
            if not _anyone(state, keys, can_sign_in, others):
                raise _nobody_could_sign_in()


def has_administrator(state: PolicyState) -> bool:
    """Whether an enabled person has a lasting ``update:rbac``, able to sign in or not."""
    return _anyone(state, [UPDATE_RBAC])


def _anyone(
    state: PolicyState,
    keys: Sequence[str],
    can_sign_in: CanSignIn | None = None,
    among: Mapping[str, Holdings] | None = None,
) -> bool:
    """Whether some enabled person has all the keys for good."""
    users = possible_holders(state, keys[0]) if among is None else among
    keeping = (user for user, holdings in users.items() if _keeps(state, user, holdings, keys))
    if can_sign_in is None:
        return any(keeping)
    found = list(keeping)
    return bool(found and can_sign_in(state, found))


def _keeps(state: PolicyState, user: str, holdings: Holdings, keys: Sequence[str]) -> bool:
    if holdings.user is None or holdings.user.service:
        return False
    subject = user_subject(state.policy, user, holdings)
    return not any(first_denied(state.policy, subject, key, state.now()) for key in keys)


def _nobody_could_sign_in() -> LockoutError:
    return LockoutError(
        _(
            "This would leave no administrator who can sign in. Give another administrator a "
            "password first."
        )
    )
