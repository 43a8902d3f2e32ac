"""Finding things by what was typed, for the pickers and the search box."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from heapq import nsmallest
from operator import attrgetter

from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN, resource_of, tenant_in
from rbac_admin.engine.policy import Policy
from rbac_admin.installation import current
from rbac_admin.pages.kit import names, picked_names
from rbac_admin.pages.kit.host_rows import find_rows
from rbac_admin.pages.kit.names import Named
from rbac_admin.pages.kit.paging import matching
from rbac_admin.queries.users import IN_STATE, among, closest
from rbac_admin.store.text_search import folded
from rbac_admin.support.i18n import _

# Given the query and the most to return, gives the best matches first.
Finder = Callable[[str, int], list[Named]]

# The pickers that give whole holders, and the kinds that each offers.
HOLDER_KINDS = {
    "holder": ("user", "role", "group", "department", "leaders"),
    # Those that can be given a role, can own one, and can be eligible for one.
    "assignee": ("user", "department", "leaders"),
    "owner": ("user", "role", "department", "leaders"),
    "requester": ("user", "role", "department", "leaders"),
}


def _best(texts: Mapping[str, str], query: str, most: int) -> list[str]:
    """The names whose name or text matches: an equal name first, then those that start so."""
    typed = folded(query)

    def rank(name: str) -> tuple[bool, bool, bool, str]:
        plain = folded(name)
        return plain != typed, not plain.startswith(typed), typed not in plain, plain

    return nsmallest(most, matching(texts, query, lambda name: f"{name} {texts[name]}"), key=rank)


def _part_named_in(query: str) -> Policy:
    """Typing ``org:1/`` chooses that tenant's roles and teams, which are left out until then."""
    policy, tenant = current().snapshot().policy, tenant_in(f"{query}-")
    own = policy.of_tenant(tenant) if tenant else None
    return own if own and (own.roles or own.departments) else policy


def _described(kind: str, query: str, most: int) -> list[Named]:
    records = getattr(
        _part_named_in(query) if kind == "role" else current().snapshot().policy, f"{kind}s"
    )
    describe = names.description if kind == "permission" else attrgetter("description")
    texts = {name: describe(record) for name, record in records.items()}
    return [names.named(kind, name, detail=texts[name]) for name in _best(texts, query, most)]


def _users(query: str, most: int) -> list[Named]:
    installation = current()
    installation.set_up()
    database, theirs = installation.database, picked_names.search_host(query, most)
    removed = among(database, theirs, [IN_STATE["removed"]])
    ids = [id for id in {**closest(database, query, most), **theirs} if id not in removed]
    contacts = installation.people.contacts(installation.snapshot(), ids)
    found = []
    for id in ids:
        name = contacts[id].name or (theirs[id].name if id in theirs else "")
        detail = " · ".join(filter(None, [name and id, contacts[id].email]))
        found.append(names.named("user", id, name, detail))
    if len(found) > most:
        # People on record who merely contain the text must not hide the one who is called so.
        wanted = folded(query)
        found.sort(key=lambda one: wanted not in (folded(one.value), folded(one.label)))
    return found[:most]


def _departments(query: str, most: int) -> list[Named]:
    departments = _part_named_in(query).departments
    found = []
    for id in _best({id: record.name for id, record in departments.items()}, query, most):
        # Many departments share a name; the one above tells them apart, or else the id.
        parent = departments.get(departments[id].parent or "")
        detail = _("in %(department)s", department=parent.name or parent.id) if parent else ""
        siblings = (one for one in departments.values() if one.parent == departments[id].parent)
        if sum(one.name == departments[id].name for one in siblings) > 1:
            detail = " · ".join(filter(None, [detail, id]))
        found.append(names.named("department", id, departments[id].name, detail))
    return found


def _leaders(query: str, most: int) -> list[Named]:
    return [
        names.holder(f"leaders:{department.value}")._replace(detail=department.detail)
        for department in _departments(query, most)
    ]


def _resources(query: str, most: int) -> list[Named]:
    policy = current().snapshot().policy
    texts = dict.fromkeys(map(resource_of, policy.permissions), "")
    texts.update((system.domain, "") for system in policy.systems.values() if system.domain)
    texts.update((name, resource.description) for name, resource in policy.resources.items())
    return [names.named("resource", name, detail=texts[name]) for name in _best(texts, query, most)]


def _limits(query: str, most: int, *, of_objects: bool = False) -> list[Named]:
    """Scopes, then the host's rows that could be a domain; or any of them, for objects."""
    domains = current().snapshot().policy.domain_resources
    names = [name for name in current().exposed if of_objects or name in domains]
    return _shared([KINDS["scope"](query, most), find_rows(query, most, names)], most)


def _patterns(query: str, most: int) -> list[Named]:
    """Keys, then the wildcards that the catalogue suggests."""
    policy = current().snapshot().policy
    keys = _described("permission", query, most)
    actions = {key.partition(":")[0] for key in policy.permissions}
    patterns = [
        "*:*",
        *(f"*:{system}.*" for system in policy.systems),
        *(f"*:{resource}" for resource in set(map(resource_of, policy.permissions))),
        *(f"{action}:*" for action in actions),
    ]
    texts = {pattern: names.meaning(pattern) for pattern in patterns}
    wildcards = [Named(p, p, "asterisk", texts[p]) for p in _best(texts, query, most)]
    return _shared([keys, wildcards], most)


def _holders(
    kinds: tuple[str, ...], query: str, most: int, crowds: tuple[str, ...] = (SIGNED_IN, ANONYMOUS)
) -> list[Named]:
    """Values are whole holders. Typing "role:" narrows the search to roles."""
    everybody = [names.holder(crowd) for crowd in crowds]
    kind, colon, rest = query.partition(":")
    if colon and kind in kinds:
        kinds, query, everybody = (kind,), rest, []
    groups = [
        [one._replace(value=f"{kind}:{one.value}") for one in KINDS[kind](query, most)]
        for kind in kinds
    ]
    return _shared([*groups, matching(everybody, query, lambda e: f"{e.value} {e.label}")], most)


def _shared(groups: Iterable[list[Named]], most: int) -> list[Named]:
    """The best of each group in equal measure, still in their groups."""
    ranked = [(i, g, one) for g, group in enumerate(groups) for i, one in enumerate(group)]
    kept = sorted(ranked, key=lambda entry: entry[:2])[:most]
    return [one for _i, _g, one in sorted(kept, key=lambda entry: entry[1])]


KINDS: dict[str, Finder] = {
    "user": _users,
    "role": partial(_described, "role"),
    "permission": partial(_described, "permission"),
    "pattern": _patterns,
    "group": partial(_described, "group"),
    "department": _departments,
    "leaders": _leaders,
    "scope": partial(_described, "scope"),
    "domain": _limits,
    "objects": partial(_limits, of_objects=True),
    "system": partial(_described, "system"),
    "resource": _resources,
    "holder": partial(_holders, HOLDER_KINDS["holder"]),
    "assignee": partial(_holders, HOLDER_KINDS["assignee"]),
    "owner": partial(_holders, HOLDER_KINDS["owner"], crowds=()),
    "requester": partial(_holders, HOLDER_KINDS["requester"], crowds=(SIGNED_IN,)),
}
