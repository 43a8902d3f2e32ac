"""Whether a change does more than its form says, and so is shown before it is saved."""

from collections.abc import Iterator
from datetime import datetime

from msgspec.structs import replace

from rbac_admin.changes.sentences import describe_record
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import is_wildcard, user_of
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Assignment, Grant, Rule, System, User, has_expired, owner_of
from rbac_admin.pages.kit import names, summaries, times
from rbac_admin.store.kinds import kind_of
from rbac_admin.support.i18n import _

_SHOWN = 5


def needs_preview(change: Transaction) -> bool:
    """``change`` is a dry run."""
    return bool(
        change.gain_warnings
        or change.suspended
        or _replaced(change)
        or _moved_domains(change)
        or _gives_power(change)
        or _reaches_others(change)
    )


def consequences(change: Transaction) -> Iterator[str]:
    """What the impact cannot show, since it compares only the present moment and whole keys."""
    for old, new in _replaced(change)[:_SHOWN]:
        yield _("This replaces %(what)s.", what=describe_record(summaries.by_name(old), times.when))
        if new.expires and (old.expires is None or old.expires > new.expires):
            time = times.when(new.expires)
            ends = _("The new one ends %(time)s, and the old one does not come back.", time=time)
            yield f"{ends} {_outcome(change, new, new.expires)}" if isinstance(new, Rule) else ends
    for system, resource in _moved_domains(change):
        yield _(
            "Checks in %(system)s stop naming the resource %(resource)s. Allows and denies that "
            "are limited to one may stop applying, for anyone who has them.",
            system=system,
            resource=resource,
        )


def _replaced(change: Transaction) -> list[tuple[Grant, Grant]]:
    """Each grant that has not expired, with the one that takes its place."""
    now = change.base.now()
    pairs: list[tuple[Grant, Grant]] = []
    removed: list[Grant] = []
    added: dict[tuple[str, str], Grant] = {}
    for delta in change.diff:
        old, new = delta.before, delta.after
        if isinstance(old, Grant) and isinstance(new, Grant):
            # Switching a role on or off loses nothing: it can be switched back.
            if not (isinstance(new, Assignment) and old == replace(new, active=not new.active)):
                pairs.append((old, new))
        elif isinstance(old, Grant):
            removed.append(old)
        elif isinstance(new, Grant):
            added[new.holder, new.related] = added[new.holder, new.KIND] = new
    # Other limits or another pattern make another record. So does a rename, which replaces nothing.
    if not any(kind_of(delta.record).is_named for delta in change.diff if not delta.after):
        for old in removed:
            if heir := added.get((old.holder, old.related)) or added.get((old.holder, old.KIND)):
                pairs.append((old, heir))
    return [(old, new) for old, new in pairs if not has_expired(old, now)]


def _outcome(change: Transaction, rule: Rule, end: datetime) -> str:
    """What holds once the rule has ended. Only one person's plain check has one answer."""
    user = user_of(rule.holder)
    if user and not (is_wildcard(rule.pattern) or rule.domain or rule.objects):
        after = change.base.after(list(change.diff))
        question = Question(after.policy, after.subject(user), rule.pattern, end, None, None)
        allowed, reason = question.answer()
        about = {"name": names.holder(rule.holder).label, "key": rule.pattern}
        if not question.met_a_limit and reason != "domain_required":
            if allowed:
                return _("From then on, %(name)s is allowed %(key)s.", **about)
            return _("From then on, %(name)s is denied %(key)s.", **about)
    return _("From then on, the other rules and roles decide.")


def _moved_domains(change: Transaction) -> list[tuple[str, str]]:
    """The systems that get another domain resource, each with the one that it had."""
    return [
        (old.name, old.domain)
        for old, new in ((delta.before, delta.after) for delta in change.diff)
        if isinstance(old, System) and isinstance(new, System)
        if old.domain and old.domain != new.domain
    ]


def _gives_power(change: Transaction) -> bool:
    # Someone who is disabled gains nothing yet, so the impact would miss their superuser role.
    superuser_roles = change.base.policy.superuser_roles
    given = (delta.after for delta in change.diff if delta.before is None)
    if any(isinstance(one, Assignment) and one.role in superuser_roles for one in given):
        return True
    impact = change.impact
    return bool(impact.handovers) or any(shift.administrative for shift in impact.shifts)


def _reaches_others(change: Transaction) -> bool:
    """Whether answers flip for anyone but the one person who is added, or whose grant is edited."""
    impact = change.impact
    affected = [user for shift in impact.shifts for user in shift.users]
    if impact.signed_in or impact.anonymous or affected[1:]:
        return True
    only_theirs = all(owner_of(delta.record) in affected for delta in change.diff)
    direct = any(
        isinstance(delta.record, Grant) or (isinstance(delta.after, User) and not delta.before)
        for delta in change.diff
    )
    return bool(affected) and not (only_theirs and direct)
