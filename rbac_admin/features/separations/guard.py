"""Separation of duties: no actor's change may bring two keys of a separation to one person.

A violation is new if, at some moment from now on, someone who is not exempt has a pair of keys
that they would not have had then, or were exempt for. So stating a separation that people break
already makes none, while prolonging a violation or adding a third key to it does.
"""

from collections.abc import Hashable, Iterator, Mapping
from datetime import datetime
from itertools import combinations
from typing import NamedTuple

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.sentences import describe_record, describe_target, some_of
from rbac_admin.engine.explain import Finding
from rbac_admin.engine.formula import NO
from rbac_admin.engine.keys import (
    ANONYMOUS,
    ESCALATE_RBAC,
    READ_RBAC,
    SIGNED_IN,
    UPDATE_RBAC,
    quoted,
)
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Assignment, User, has_expired, owner_of
from rbac_admin.engine.subject import NOBODY, Subject, user_subject
from rbac_admin.features.separations.candidates import Candidates
from rbac_admin.features.separations.records import Exemption, Separation, exemptions_from
from rbac_admin.features.separations.violations import ask, held_together, path_to_key, violations
from rbac_admin.owners.delegations import lasts_as_long
from rbac_admin.queries import holders
from rbac_admin.queries.host_people import shown_as
from rbac_admin.store.reader import NO_HOLDINGS
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import EscalationError, NotAllowed, SeparationError
from rbac_admin.support.i18n import _, ngettext

_MAX_WARNINGS = 10
# The id of a host's user who has no record here. No real id can be this.
_ANYONE = "\0"


class _Conflict(NamedTuple):
    keys: tuple[str, str]
    since: datetime


class _Breach(NamedTuple):
    holder: str
    subject: Subject
    separation: str
    conflict: _Conflict


def guard(comparison: Comparison, actor: str | None, renamed: Mapping[str, str]) -> list[str]:
    """Refuse an actor's change that makes a new violation. Otherwise return any warnings."""
    before, after = comparison.before, comparison.after
    if (
        not (before.policy.named(Separation) or after.policy.named(Separation))
        or not comparison.deltas
    ):
        return []
    if actor is not None and before.policy is not after.policy:
        _guard_loosening(comparison, actor)
    if not after.policy.named(Separation):
        return []
    search = _Search(comparison, renamed)
    if actor is not None and (breach := next(search.breaches(), None)):
        raise SeparationError(_refusal(comparison, breach, actor))
    breaches = list(search.breaches()) if actor is None else []
    warnings = [_sentence(comparison, breach) for breach in breaches[:_MAX_WARNINGS]]
    if more := len(breaches[_MAX_WARNINGS:]):
        warnings.append(
            ngettext(
                "This makes %(num)s more violation of a separation of duties.",
                "This makes %(num)s more violations of a separation of duties.",
                more,
            )
        )
    return [*warnings, *search.already_broken(breaches)]


def objection(state: PolicyState, assignment: Assignment, viewer: str) -> str | None:
    """Why the assignment would raise ``SeparationError``, in words that the viewer may read."""
    if not state.policy.named(Separation):
        return None
    draft, user = Draft(state), owner_of(assignment)
    draft.put(assignment)
    if user and draft.get(User, user) is None:
        draft.put(User(user))
    deltas = draft.deltas()
    comparison = Comparison(state, state.after(deltas), deltas)
    breach = next(_Search(comparison, {}).breaches(), None)
    return _refusal(comparison, breach, viewer) if breach else None


def describe_path(finding: Finding) -> str:
    """The holders after the person, such as "department 10 → role payer"."""
    through = [holder for holder in finding.path if not holder.startswith("user:")]
    return " → ".join(map(describe_target, through)) or _("a rule of their own")


def _guard_loosening(comparison: Comparison, actor: str) -> None:
    for delta in comparison.deltas:
        old, new = delta.before, delta.after
        if isinstance(new, Exemption):
            if isinstance(old, Exemption) and lasts_as_long(old.expires, new.expires):
                continue
            if new.user == actor:
                raise NotAllowed(_("Nobody can exempt themselves. Ask another administrator."))
            message = _(
                "Adding or prolonging %(what)s needs escalate:rbac.", what=describe_record(new)
            )
        elif isinstance(old, Separation):
            # Renaming a key loosens it too: the old key could be added again, outside the
            # separation.
            if isinstance(new, Separation) and set(old.permissions) <= set(new.permissions):
                continue
            message = _(
                "Removing the separation %(name)s, or removing or renaming one of its keys, "
                "needs escalate:rbac.",
                name=quoted(old.name),
            )
        else:
            continue
        if not comparison.before.can(actor, ESCALATE_RBAC):
            raise EscalationError(message)


class _Terms:
    """One separation, compared before and after the change."""

    def __init__(self, comparison: Comparison, now: Separation, renamed: Mapping[str, str]) -> None:
        self._before, self._after = comparison.before.policy, comparison.after.policy
        self._now = comparison.now
        self.separation = now
        was = self._before.named(Separation).get(now.name)
        self._old_keys = set(was.permissions if was else ())
        self._old_names = {
            key: renamed.get(f"permission:{key}", f":{key}").partition(":")[2]
            for key in now.permissions
        }
        lost, gained = self._old_keys - {*now.permissions}, {*now.permissions} - self._old_keys
        # An undo or a file renames a key without saying so.
        if (
            not renamed
            and len(lost) == len(gained) == 1
            and gained.isdisjoint(self._before.permissions)
        ):
            self._old_names[gained.pop()] = lost.pop()
        self.is_wider = not self._old_keys.issuperset(self._old_names.values())
        self._exemptions = [
            {one.user: one for one in exemptions_from(policy, now.name)}
            for policy in (self._before, self._after)
        ]

    def exemptions_of(self, user: str | None) -> tuple[Exemption | None, Exemption | None]:
        old, new = self._exemptions
        return old.get(user or ""), new.get(user or "")

    def new_conflict(self, old: Subject, new: Subject) -> tuple[_Conflict | None, bool]:
        """The first new conflict for this user, and whether it depended on a grant's limits."""
        exemptions = self.exemptions_of(new.id)
        moment: datetime | None = self._now
        limited = False
        while moment:
            asked: list[Question] = []
            was_exempt, is_exempt = (one and not has_expired(one, moment) for one in exemptions)
            has = [] if is_exempt else self._pairs(self._after, new, moment, asked)
            had = self._pairs(self._before, old, moment, asked) if has else []
            limited = limited or any(question.met_a_limit for question in asked)
            for pair in has:
                names = {self._old_names[key] for key in pair}
                if pair not in had or (was_exempt and names <= self._old_keys):
                    return _Conflict(pair, moment), limited
            ends = [q.next_expiry for q in asked] + [one.expires for one in exemptions if one]
            moment = min((end for end in ends if end and end > moment), default=None)
        return None, limited

    def _pairs(
        self, policy: Policy, subject: Subject, moment: datetime, asked: list[Question]
    ) -> list[tuple[str, str]]:
        """The pairs of keys that the subject has together, under their new names."""
        names = {key if policy is self._after else old: key for key, old in self._old_names.items()}
        lists, questions = held_together(policy, subject, names, moment)
        asked += questions
        return [
            (names[one], names[other]) for held in lists for one, other in combinations(held, 2)
        ]


class _Search:
    def __init__(self, comparison: Comparison, renamed: Mapping[str, str]) -> None:
        self._comparison = comparison
        self._candidates = Candidates(comparison)
        separations = comparison.after.policy.named(Separation)
        self._terms = [_Terms(comparison, separations[n], renamed) for n in sorted(separations)]

    def breaches(self) -> Iterator[_Breach]:
        before, after = self._comparison.before.policy, self._comparison.after.policy
        if self._candidates.reaches_many and self._candidates.anyone_could_have_two():
            anyone = user_subject(after, _ANYONE, NO_HOLDINGS)
            for holder, subject in ((SIGNED_IN, anyone), (ANONYMOUS, NOBODY)):
                for terms in self._terms:
                    if conflict := terms.new_conflict(subject, subject)[0]:
                        yield _Breach(holder, subject, terms.separation.name, conflict)
        everyone = self._candidates.holdings
        if not everyone:
            return
        roles = {a.role for sides in everyone.values() for side in sides for a in side.assignments}
        roles = set(filter(self._candidates.has_a_say, roles))
        personal = len(everyone) > 1 and any(map(holders.personal_fields, (before, after)))
        exempt = {
            one.user
            for policy in (before, after)
            for name in policy.named(Separation)
            for one in exemptions_from(policy, name)
        }
        known: dict[Hashable, list[tuple[_Conflict | None, bool]]] = {}
        for user in sorted(everyone):
            old, new = everyone[user]
            equivalence_key: Hashable = user
            if user not in exempt:
                equivalence_key = (
                    holders.equivalence_key(old, roles),
                    holders.equivalence_key(new, roles),
                )
            results = known.get(equivalence_key)
            if results is None:
                sides = user_subject(before, user, old), user_subject(after, user, new)
                results = [terms.new_conflict(*sides) for terms in self._terms]
                # Reuse the result for equivalent users, unless a scope may depend on their id or
                # email.
                if not (personal and any(limited for _conflict, limited in results)):
                    known[equivalence_key] = results
            for terms, (conflict, _limited) in zip(self._terms, results, strict=True):
                if conflict:
                    subject = user_subject(after, user, new)
                    yield _Breach(f"user:{user}", subject, terms.separation.name, conflict)

    def already_broken(self, told: list[_Breach]) -> Iterator[str]:
        """Warn of those whose existing access breaks a separation the change adds or widens."""
        wider = [terms.separation for terms in self._terms if terms.is_wider]
        if not wider:
            return
        after = self._comparison.after
        unsaved = {user: new for user, (_old, new) in self._candidates.holdings.items()}
        known = {(breach.subject.id, breach.separation) for breach in told}
        people: dict[str, list[str]] = {}
        for user, name, _keys in violations(after, wider, unsaved):
            if (user, name) not in known:
                people.setdefault(name, []).append(user)
        for name, users in people.items():
            users[:_MAX_WARNINGS] = [shown_as(after, user) for user in users[:_MAX_WARNINGS]]
            yield _(
                "The separation %(name)s is broken already by %(people)s. They keep their access, "
                "and are listed as violations.",
                name=quoted(name),
                people=some_of(users),
            )


def _refusal(comparison: Comparison, breach: _Breach, viewer: str) -> str:
    state = comparison.before
    if state.can(viewer, READ_RBAC) or state.can(viewer, UPDATE_RBAC):
        return f"{_sentence(comparison, breach)} {_advice(comparison, breach)}"
    # The separation, the other key and its path all lie outside what an owner may see.
    named = any(delta.record.target == breach.holder for delta in comparison.deltas)
    return _(
        "A separation of duties does not let %(who)s have this together with their other access. "
        "An administrator can see why.",
        who=_who(state, breach) if named else _("someone whom this reaches"),
    )


def _advice(comparison: Comparison, breach: _Breach) -> str:
    if not breach.holder.startswith("user:"):
        return _("Take one of them away: only a named person can be exempted.")
    keys, since = breach.conflict
    _allowed, question = ask(comparison.after.policy, breach.subject, keys[0], since)
    if question.steps(breach.subject).superuser != NO:
        return _(
            "A superuser has every key, so first exempt the person from each separation, which "
            "needs escalate:rbac. Or give them a role with only the keys that they need."
        )
    return _("Take one of them away, or have the person exempted for as long as both last.")


def _who(state: PolicyState, breach: _Breach) -> str:
    user = breach.holder.removeprefix("user:")
    return describe_target(user if user == breach.holder else f"user:{shown_as(state, user)}")


def _sentence(comparison: Comparison, breach: _Breach) -> str:
    (one, other), since = breach.conflict
    first, second = (
        describe_path(path_to_key(comparison.after.policy, breach.subject, key, since))
        for key in (one, other)
    )
    sentence = _(
        "This breaks the separation %(name)s: %(who)s would have both %(one)s (through %(first)s) "
        "and %(other)s (through %(second)s).",
        name=quoted(breach.separation),
        who=_who(comparison.after, breach),
        one=one,
        first=first,
        other=other,
        second=second,
    )
    if since == comparison.now:
        return sentence
    time = f"{since:%Y-%m-%d %H:%M} UTC"
    later = _("That begins at %(time)s, with an expiry.", time=time)
    return f"{sentence} {later}"
