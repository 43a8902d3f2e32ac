"""Records and deltas in plain words, for the pages, the commands and error messages."""

from collections.abc import Callable, Sequence
from datetime import datetime

from msgspec.structs import asdict

from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN, split_holder
from rbac_admin.engine.records import (
    Assignment,
    Condition,
    Delta,
    Record,
    Rule,
)
from rbac_admin.store.kinds import KINDS, kind_of
from rbac_admin.support.i18n import N_, _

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
    "phone": N_("phone"),
    "route": N_("route"),
    "service": N_("service account"),
    "source": N_("directory"),
    "superuser": N_("superuser"),
    "system": N_("system"),
    "within": N_("within"),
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


def in_utc(moment: datetime) -> str:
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
    if kind == "leaders":
        return _("the leaders of department %(name)s", name=name)
    if kind == "tenant":
        return _("the tenant %(name)s", name=name) if name else _("a tenant")
    return _(str(KINDS[kind].noun), name=name)


def describe_condition(condition: Condition) -> str:
    if condition.all:
        return _aside(list(map(describe_condition, condition.all)), _(" and ")).strip()
    about = {"resource": condition.resource, "field": condition.field}
    if condition.relation:
        return _(_RELATIONS[condition.relation], **about)
    values = some_of(condition.values) or _("nothing")
    if condition.negated:
        return _("%(resource)s whose %(field)s is not %(values)s", values=values, **about)
    return _("%(resource)s whose %(field)s is %(values)s", values=values, **about)


def describe_record(record: Record, when: When = in_utc) -> str:
    """A noun phrase, such as "the rule that allows read:order to role seller"."""
    kind = kind_of(record)
    return describe_target(record.target) if kind.is_named else _filled(kind.noun, record, when)


def _filled(phrase: str | Callable[[Record], str], record: Record, when: When) -> str:
    message = phrase if isinstance(phrase, str) else phrase(record)
    places = {**asdict(record), "owner": describe_target(record.target)}
    if record.related and "%(related)s" in message:
        places["related"] = describe_target(record.related)
    return _(message, **places) + _limits(record, when)


def describe(delta: Delta, when: When = in_utc) -> str:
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


def describe_rename(old: str, new: str) -> str:
    """Both are targets, such as role:clerk."""
    return _("Renamed %(what)s to %(name)s", what=describe_target(old), name=split_holder(new)[1])


def _added(record: Record, when: When) -> str:
    if not (kind := kind_of(record)).is_named:
        return _filled(kind.added, record, when)
    blank = type(record)(*record.identity[1:])
    stated = [
        _("%(field)s: %(value)s", field=field, value=new)
        for field, _old, new in changed_fields(Delta(blank, record))
    ]
    return _("Added %(what)s", what=describe_target(record.target)) + _aside(stated, _("; "))


def changed_fields(delta: Delta, when: When = in_utc) -> list[tuple[str, str, str]]:
    """(field, before, after) in words, for a record that exists on both sides."""
    labels = {**_FIELDS, **kind_of(delta.record).field_labels}
    return [
        (_(labels.get(field, field)), _value(field, old, when), _value(field, new, when))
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


def _limits(grant: Record, when: When) -> str:
    names = ("domain", "objects", "among", "expires")
    domain, objects, among, expires = (getattr(grant, name, None) for name in names)
    limits = [
        domain and _("in %(domain)s", domain=domain),
        objects and _("on %(objects)s", objects=objects),
        among and _("for people in department %(id)s", id=among),
        _("until %(time)s", time=when(expires)) if expires else None,
        _("switched off") if isinstance(grant, Assignment) and not grant.active else None,
    ]
    return _aside([limit for limit in limits if limit], _(", "))


def _aside(remarks: list[str], separator: str) -> str:
    return _(" (%(remarks)s)", remarks=separator.join(remarks)) if remarks else ""
