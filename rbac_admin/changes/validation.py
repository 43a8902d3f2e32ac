"""What a policy must satisfy as a whole. Checked on the finished draft, so order never matters."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from rbac_admin.changes import fields, tenant_rules
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.references import listers, names_in, referrers
from rbac_admin.changes.sentences import and_more, describe_record, describe_target
from rbac_admin.engine.graphs import Cycle, Edges, depths
from rbac_admin.engine.keys import ADMIN_KEYS, quoted, system_name_of
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import (
    Assignment,
    Delta,
    Department,
    Inheritance,
    Membership,
    Permission,
    Record,
    Role,
    Rule,
    User,
)
from rbac_admin.engine.routes import route_shape
from rbac_admin.store.kinds import KINDS, kind_of
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.i18n import N_, _

MAX_DEPTH = 1000
# Finding the nearest of 10,000 names is slow, and a file may have thousands of faults.
_MAX_SUGGESTIONS = 50
_SHOWN_USES = 3


def missing(policy: Policy, kind: type[Record], name: str, *, suggest: bool = True) -> str:
    message = _(kind_of(kind).missing or N_("%(name)s does not exist."), name=quoted(name))
    return message + (fields.nearest(name, policy.named(kind)) if suggest else "")


def validate(draft: Draft, deltas: Sequence[Delta], after: Policy) -> None:
    """Raises ``InvalidChange`` with every problem."""
    deltas = [delta for delta in deltas if not _is_plainly_valid(delta.after, after)]
    saved = [delta.after for delta in deltas if delta.after]
    removed = [delta.record for delta in deltas if delta.after is None]
    dangling = list(_dangling(saved, after, draft.suggests))
    faults = [
        *dangling,
        *_for_tenants(deltas, after, {record for record, *_rest in dangling}),
        *_still_used(draft, removed),
        *_twins([delta.record for delta in deltas if delta.before is None], after, draft.suggests),
        *_bad_trees(saved, after),
        *_misplaced_rules(saved, after),
        *_bad_routes(saved, after),
        *((record, fault) for record in saved if (fault := kind_of(record).fault(record))),
    ]
    problems = []
    for record, message, *value in faults:
        place = draft.places.get(record.identity, "")
        problems.append(
            fields.problem_with(value[0], message, place) if value else Problem(message, place)
        )
    if draft.problems or problems:
        raise InvalidChange(dict.fromkeys([*draft.problems, *problems]))


def _is_plainly_valid(record: Record | None, after: Policy) -> bool:
    """Nearly all of a large import, which is then spared the checks.

    A new check on users, memberships or users' assignments must be reflected here.
    """
    if type(record) is Assignment:
        unlimited = record.domain is None and record.objects is None
        role = after.roles.get(record.role) if unlimited else None
        return role is not None and not role.domain and record.holder.startswith("user:")
    if type(record) is Membership:
        return record.department in after.departments
    return type(record) is User


def warnings(deltas: Sequence[Delta], after: Policy) -> list[str]:
    added = [d.after for d in deltas if d.before is None and isinstance(d.after, Permission)]
    return [
        _("%(name)s differs from %(other)s only by case.", name=quoted(key), other=quoted(other))
        for key, other in _case_twins([permission.key for permission in added], after.permissions)
    ]


# The record, the message, and the name at fault where there is one.
Faults = Iterator[tuple[Record, str, *tuple[str, ...]]]


def _dangling(saved: Iterable[Record], after: Policy, suggests: bool) -> Faults:
    known = {kind.record: after.named(kind.record) for kind in KINDS.values() if kind.is_named}
    messages: dict[tuple[type[Record], str], str] = {}
    for record in saved:
        for kind, name in names_in(record):
            if kind is not User and name not in known[kind]:
                if (kind, name) not in messages:
                    suggest = suggests and len(messages) < _MAX_SUGGESTIONS
                    messages[kind, name] = missing(after, kind, name, suggest=suggest)
                yield record, messages[kind, name], name


def _for_tenants(deltas: Iterable[Delta], after: Policy, dangling: set[Record]) -> Faults:
    for delta in deltas:
        record = delta.after
        concerned = after.tenants or isinstance(record, Role | Department)
        fault = record and concerned and record not in dangling and tenant_rules.fault(delta, after)
        if fault:
            yield delta.record, fault


def _still_used(draft: Draft, removed: Iterable[Record]) -> Faults:
    gone: dict[type[Record], dict[str, Record]] = {}
    for record in removed:
        if kind_of(record).is_named:
            gone.setdefault(type(record), {})[str(record.identity[1])] = record
        if isinstance(record, Permission) and record.key in ADMIN_KEYS:
            yield record, _("%(key)s is built in and cannot be removed.", key=record.key)
    for kind, records in gone.items():
        uses: dict[str, list[Record]] = {}
        for ref, referrer in referrers(draft, kind, records):
            uses.setdefault(getattr(referrer, ref.field)[len(ref.prefix) :], []).append(referrer)
        for ref, lister in listers(draft, kind, records):
            for name in records.keys() & getattr(lister, ref.field):
                uses.setdefault(name, []).append(lister)
        for name, using in uses.items():
            yield records[name], _in_use(records[name], using, draft.suggests)


def _in_use(record: Record, using: Sequence[Record], may_read: bool) -> str:
    what = describe_target(record.target)
    if not may_read:
        return _("Cannot remove %(what)s. Something else still uses it.", what=what)
    first = _("; ").join(map(describe_record, using[:_SHOWN_USES]))
    shown = and_more(first, len(using) - _SHOWN_USES)
    return _("Cannot remove %(what)s. It is used by %(uses)s.", what=what, uses=shown)


def _case_twins(new: Sequence[str], everything: Iterable[str]) -> Iterator[tuple[str, str]]:
    if not new:
        return
    fresh = set(new)
    first = {name.casefold(): name for name in everything if name not in fresh}
    for name in new:
        if (other := first.setdefault(name.casefold(), name)) != name:
            yield name, other


def _twins(added: Sequence[Record], after: Policy, may_read: bool) -> Faults:
    together: dict[tuple[type[Record], str | None], list[str]] = {}
    for record in added:
        tenant = after.tenant_of(record.target) if isinstance(record, Role | Department) else None
        if tenant or kind_of(record).unique_by_case:
            together.setdefault((type(record), tenant), []).append(str(record.identity[1]))
    for (kind, tenant), new in together.items():
        records = (after.of_tenant(tenant) if tenant else after).named(kind)
        for name, other in _case_twins(new, records):
            message = _(
                "%(name)s differs from %(other)s only by case, so both cannot exist.",
                name=quoted(name),
                other=quoted(other),
            )
            taken = _("The name %(name)s is taken.", name=quoted(name))
            yield records[name], message if may_read else taken, name


def _bad_trees(saved: Sequence[Record], after: Policy) -> Faults:
    linking = [record for record in saved if isinstance(record, Inheritance | Department)]
    tenants = set(filter(None, (after.tenant_of(record.target) for record in linking)))
    parts = [after, *map(after.of_tenant, tenants)]
    if links := {(r.role, r.inherited): r for r in saved if isinstance(r, Inheritance)}:
        yield from _bad_tree(
            {role: inherited for part in parts for role, inherited in part.inherits.items()},
            links,
            N_("A role cannot inherit itself. This would make a cycle: %(path)s."),
            N_("Inheritance would be deeper than the limit of %(limit)s levels."),
        )
    if moved := {(r.id, r.parent): r for r in saved if isinstance(r, Department) and r.parent}:
        yield from _bad_tree(
            {d.id: [d.parent] for part in parts for d in part.departments.values() if d.parent},
            moved,
            N_("A department cannot be inside itself. This would make a cycle: %(path)s."),
            N_("Departments would be deeper than the limit of %(limit)s levels."),
        )


def _bad_tree(
    edges: Edges, new: Mapping[tuple[str, str], Record], on_cycle: str, on_depth: str
) -> Faults:
    any_new = next(iter(new.values()))
    try:
        if max(depths(edges).values()) > MAX_DEPTH:
            limit = f"{MAX_DEPTH:,}"
            yield any_new, _(on_depth, limit=limit)
    except Cycle as cycle:
        ring = cycle.path[:-1]
        # Start at the link that closes the ring: that is the one the reader just asked for.
        start = next((i for i in range(len(ring)) if (ring[i], cycle.path[i + 1]) in new), 0)
        path = [*ring[start:], *ring[: start + 1]]
        yield new.get((path[0], path[1]), any_new), _(on_cycle, path=" → ".join(path))


def _misplaced_rules(saved: Sequence[Record], after: Policy) -> Faults:
    confined = {f"role:{role.name}": role for role in after.roles.values() if role.system}
    rules = [record for record in saved if isinstance(record, Rule)]
    rules += [
        r
        for role in saved
        if isinstance(role, Role) and role.system
        for r in after.rules_of(role.target)
    ]
    for rule in rules:
        if rule.holder.startswith("group:"):
            if rule.effect == "deny" or rule.domain or rule.objects:
                yield (
                    rule,
                    _("A group holds only allows, which may expire and have no other limit."),
                )
        elif (role := confined.get(rule.holder)) and system_name_of(rule.pattern) != role.system:
            yield (
                rule,
                _(
                    "The role %(role)s belongs to the system %(system)s; %(key)s is outside it.",
                    role=quoted(role.name),
                    system=quoted(role.system),
                    key=rule.pattern,
                ),
                role.name,
            )


def _bad_routes(saved: Sequence[Record], after: Policy) -> Faults:
    edited = {record.key: record for record in saved if isinstance(record, Permission)}
    if not edited:
        return
    taken = {
        route_shape(p.route): p.key
        for p in after.permissions.values()
        if p.route and p.key not in edited
    }
    for permission in edited.values():
        key, route = permission.key, permission.route
        if (permission.kind == "url") != bool(route):
            yield (
                permission,
                _("%(key)s: a URL permission has a route, and no other kind has.", key=key),
            )
        elif route and (other := taken.setdefault(route_shape(route), key)) != key:
            yield permission, _("%(key)s has the same route as %(other)s.", key=key, other=other)
