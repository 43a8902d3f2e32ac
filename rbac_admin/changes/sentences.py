"""Records and deltas in plain words, for the pages, the commands and error messages."""

from collections.abc import Callable, Sequence
from datetime import datetime

from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN, split_holder
from rbac_admin.engine.records import (
    Assignment,
    Condition,
    Delegation,
    Delta,
    Eligibility,
    Exemption,
    GroupUse,
    Inheritance,
    Membership,
    Ownership,
    Record,
    Rule,
)
from rbac_admin.i18n import N_, _

_NOUNS = {
    "system": N_("system %(name)s"),
    "resource": N_("resource %(name)s"),
    "permission": N_("permission %(name)s"),
    "group": N_("group %(name)s"),
    "role": N_("role %(name)s"),
    "department": N_("department %(name)s"),
    "leaders": N_("the leaders of department %(name)s"),
    "user": N_("user %(name)s"),
    "scope": N_("scope %(name)s"),
    "separation": N_("separation %(name)s"),
}
_FIELDS = {
    "active": N_("active"),
    "approvals": N_("approvals"),
    "avatar": N_("avatar"),
    "deleted": N_("deleted"),
    "departed": N_("left the organisation"),
    "description": N_("description"),
    "domain": N_("domain"),
    "effect": N_("effect"),
    "email": N_("email"),
    "enabled": N_("enabled"),
    "expires": N_("expiry"),
    "fields": N_("fields"),
    "kind": N_("kind"),
    "leader": N_("leader"),
    "match": N_("conditions"),
    "max_duration": N_("longest duration"),
    "name": N_("name"),
    "parent": N_("parent department"),
    "permissions": N_("permissions"),
    "phone": N_("phone"),
    "reason": N_("reason"),
    "route": N_("route"),
    "service": N_("service account"),
    "source": N_("directory"),
    "superuser": N_("superuser"),
    "system": N_("system"),
}
_RELATIONS = {
    "user": N_("%(resource)s whose %(field)s is the user"),
    "email": N_("%(resource)s whose %(field)s is the user's email"),
    "department": N_("%(resource)s whose %(field)s is one of the user's departments"),
    "department_tree": N_("%(resource)s whose %(field)s is one of the user's departments or below"),
}
_SHOWN_VALUES = 10


# Words a moment. The pages pass their own, for the viewer's zone and language.
When = Callable[[datetime], str]


def _in_utc(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M} UTC"


def some_of(names: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    return and_more(_(", ").join(names[:_SHOWN_VALUES]), len(names) - _SHOWN_VALUES)


def and_more(shown: str, more: int) -> str:
    count = f"{more:,}"
    return _("%(values)s and %(n)s more", values=shown, n=count) if more > 0 else shown


def describe_target(target: str) -> str:
    """A holder, or any record's ``target``."""
    if target == SIGNED_IN:
        return _("everyone signed in")
    if target == ANONYMOUS:
        return _("visitors who are not signed in")
    kind, name = split_holder(target)
    return _(_NOUNS[kind], name=name)


def describe_condition(condition: Condition) -> str:
    about = {"resource": condition.resource, "field": condition.field}
    if condition.relation:
        return _(_RELATIONS[condition.relation], **about)
    values = some_of(condition.values) or _("nothing")
    return _("%(resource)s whose %(field)s is %(values)s", values=values, **about)


def describe_record(record: Record, when: When = _in_utc) -> str:
    """A noun phrase, such as "the rule that allows read:order to role seller"."""
    owner = describe_target(record.target)
    if isinstance(record, Rule):
        if record.effect == "allow":
            phrase = _("the rule that allows %(key)s to %(owner)s", key=record.pattern, owner=owner)
        else:
            phrase = _("the rule that denies %(key)s to %(owner)s", key=record.pattern, owner=owner)
        return phrase + _limits(record, when)
    if isinstance(record, Assignment):
        phrase = _("the assignment of role %(role)s to %(owner)s", role=record.role, owner=owner)
        return phrase + _limits(record, when)
    if isinstance(record, Inheritance):
        return _(
            "the link by which %(owner)s inherits %(role)s", owner=owner, role=record.inherited
        )
    if isinstance(record, GroupUse):
        return _("the use of group %(group)s by %(owner)s", group=record.group, owner=owner)
    if isinstance(record, Membership):
        return _(
            "the membership of %(owner)s in department %(id)s", owner=owner, id=record.department
        )
    if isinstance(record, Ownership):
        what = describe_target(record.related)
        phrase = _("the ownership of %(what)s by %(owner)s", what=what, owner=owner)
        return phrase + _limits(record, when)
    if isinstance(record, Eligibility):
        phrase = _("the eligibility of %(owner)s for role %(role)s", owner=owner, role=record.role)
        return phrase + _limits(record, when)
    if isinstance(record, Exemption):
        phrase = _("the exemption of user %(user)s from %(what)s", user=record.user, what=owner)
        return phrase + _limits(record, when)
    return owner


def describe(delta: Delta, when: When = _in_utc) -> str:
    """One sentence for one delta, with the values before and after."""
    record = delta.record
    if delta.before and delta.after:
        edits = _("; ").join(
            _("%(field)s from %(old)s to %(new)s", field=field, old=old, new=new)
            for field, old, new in changed_fields(delta, when)
        )
        if getattr(record, "deleted", False) and not getattr(delta.before, "deleted", False):
            return _(
                "Removed %(what)s, keeping a disabled record", what=describe_record(record, when)
            )
        subject = delta.before if isinstance(record, Rule) else record
        return _("Changed %(what)s: %(edits)s", what=describe_record(subject, when), edits=edits)
    if delta.after is None:
        return _("Removed %(what)s", what=describe_record(record, when))
    return _added(record, when)


def _added(record: Record, when: When) -> str:
    owner = describe_target(record.target)
    if isinstance(record, Rule):
        if record.effect == "allow":
            return _("Allowed %(key)s to %(owner)s", key=record.pattern, owner=owner) + _limits(
                record, when
            )
        return _("Denied %(key)s to %(owner)s", key=record.pattern, owner=owner) + _limits(
            record, when
        )
    if isinstance(record, Assignment):
        return _("Gave role %(role)s to %(owner)s", role=record.role, owner=owner) + _limits(
            record, when
        )
    if isinstance(record, Inheritance):
        return _("Made %(owner)s inherit %(role)s", owner=owner, role=record.inherited)
    if isinstance(record, GroupUse):
        return _("Made %(owner)s use group %(group)s", owner=owner, group=record.group)
    if isinstance(record, Membership):
        if record.leader:
            return _(
                "Made %(owner)s a leader of department %(id)s", owner=owner, id=record.department
            )
        return _("Put %(owner)s in department %(id)s", owner=owner, id=record.department)
    if isinstance(record, Ownership):
        what = describe_target(record.related)
        return _("Made %(owner)s an owner of %(what)s", owner=owner, what=what) + _limits(
            record, when
        )
    if isinstance(record, Eligibility):
        phrase = _("Let %(owner)s ask for role %(role)s", owner=owner, role=record.role)
        return phrase + _limits(record, when)
    if isinstance(record, Exemption):
        phrase = _("Exempted user %(user)s from %(what)s", user=record.user, what=owner)
        return phrase + _limits(record, when)
    blank = type(record)(*record.identity[1:])
    stated = [
        _("%(field)s: %(value)s", field=field, value=new)
        for field, _old, new in changed_fields(Delta(blank, record))
    ]
    return _("Added %(what)s", what=owner) + _aside(stated, _("; "))


def changed_fields(delta: Delta, when: When = _in_utc) -> list[tuple[str, str, str]]:
    """(field, before, after) in words, for a record that exists on both sides."""
    return [
        (_(_FIELDS[field]), _value(field, old, when), _value(field, new, when))
        for field in delta.record.__struct_fields__
        if (old := getattr(delta.before, field)) != (new := getattr(delta.after, field))
    ]


def _value(field: str, value: object, when: When) -> str:
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if not value and field != "approvals":
        return _("never") if field == "expires" else _("none")
    if field == "effect":
        return _("allow") if value == "allow" else _("deny")
    if isinstance(value, datetime):
        return when(value)
    if isinstance(value, tuple):
        return _(", ").join(describe_condition(v) if isinstance(v, Condition) else v for v in value)
    return str(value)


def _limits(grant: Rule | Assignment | Delegation | Exemption, when: When) -> str:
    domain, objects, among = (getattr(grant, name, None) for name in ("domain", "objects", "among"))
    limits = [
        domain and _("in %(domain)s", domain=domain),
        objects and _("on %(objects)s", objects=objects),
        among and _("for people in department %(id)s", id=among),
        _("until %(time)s", time=when(grant.expires)) if grant.expires else None,
        _("switched off") if isinstance(grant, Assignment) and not grant.active else None,
    ]
    return _aside([limit for limit in limits if limit], _(", "))


def _aside(remarks: list[str], separator: str) -> str:
    return _(" (%(remarks)s)", remarks=separator.join(remarks)) if remarks else ""
