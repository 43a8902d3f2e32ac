"""All that one user may do, with the keys that hold only for some objects."""

from collections.abc import Iterator
from typing import NamedTuple

from rbac_admin.engine import explain
from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.formula import YES, Truth, all_of, is_possible
from rbac_admin.engine.keys import quoted, split_holder
from rbac_admin.engine.question import Question
from rbac_admin.engine.records import Permission
from rbac_admin.errors import InvalidCheck
from rbac_admin.i18n import _
from rbac_admin.store.state import PolicyState


class Held(NamedTuple):
    permission: Permission
    # Whether a check that names no object is allowed. Some objects may be denied all the same.
    outright: bool
    sources: tuple[str, ...]
    data_range: Truth


def held_by(
    state: PolicyState, user: str | None, system: str | None, domain: str | None
) -> Iterator[Held]:
    """In the order of the keys."""
    if system is not None and system not in state.policy.systems:
        raise InvalidCheck(_("There is no system %(name)s.", name=quoted(system)))
    subject = state.subject(user)
    for key in state.possible_keys(subject, system, domain):
        try:
            held = _held(state.question(subject, key, domain))
        except RecursionError:
            message = _("The data range of %(key)s is nested too deeply to be listed.", key=key)
            raise InvalidCheck(message) from None
        if held:
            yield held


def _held(plain: Question) -> Held | None:
    permission = plain.policy.permissions[plain.key]
    any_object = Question(plain.policy, plain.subject, plain.key, plain.now, plain.domain, ANY)
    if plain.answer()[0]:
        data_range = any_object.truth() if plain.met_a_limit else YES
        return Held(permission, True, explain.sources(plain), data_range)
    if plain.met_a_limit and is_possible(data_range := any_object.truth()):
        return Held(permission, False, _sources_within(any_object, data_range), data_range)
    return None


def _sources_within(question: Question, data_range: Truth) -> tuple[str, ...]:
    """The kinds of holding whose allows cover some object of the range."""
    kinds: set[str] = set()
    for finding in explain.findings(question, (True, "granted")):
        rule = finding.rule
        if finding.outcome not in ("decided", "lost") or (rule and rule.effect == "deny"):
            continue
        limits = [question.applies(grant, False) for grant in (rule, finding.assignment) if grant]
        if is_possible(data_range & all_of(limits)):
            kinds |= _kinds_of(finding)
    return tuple(kind for kind in explain.SOURCES if kind in kinds)


def _kinds_of(finding: explain.Finding) -> set[str]:
    if finding.rule is None:
        return {"superuser"}
    own = split_holder(finding.rule.holder)[0]
    kinds = {{"user": "direct", "signed-in": "everyone", "anonymous": "everyone"}.get(own, own)}
    if any(holder.startswith(("department:", "leaders:")) for holder in finding.path):
        kinds.add("department")
    return kinds
