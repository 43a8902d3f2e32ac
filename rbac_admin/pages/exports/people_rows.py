"""Rows about people: who holds a permission or a role, and what each user can do."""

from collections.abc import Hashable, Iterable, Iterator, Sequence

from rbac_admin.changes.export import limits
from rbac_admin.changes.sentences import describe_target
from rbac_admin.engine.explain import Finding, findings
from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN
from rbac_admin.engine.keysets import KeyResolver, KeySpace
from rbac_admin.engine.records import Grant, Holdings, Ownership, User, in_force
from rbac_admin.engine.subject import Subject, holder_subject, user_subject
from rbac_admin.installation import current
from rbac_admin.owners import ownership
from rbac_admin.owners.delegations import Delegation
from rbac_admin.queries.holders import Reach, equivalence_key, personal_fields
from rbac_admin.queries.user_access import access_to
from rbac_admin.queries.users import searched
from rbac_admin.store.reader import NO_HOLDINGS
from rbac_admin.store.rows import batches
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _

Row = Sequence[str]

_USERS_AT_ONCE = 500
_REMEMBERED_ROWS = 200_000


def _each(
    state: PolicyState, users: Iterable[str], *, as_owners: bool = False
) -> Iterator[tuple[Row, Subject, Holdings]]:
    """For each user, the cells that say who it is."""
    for batch in batches(list(users), _USERS_AT_ONCE):
        found = state.reader.many_holdings(batch)
        records = [found.get(user, NO_HOLDINGS).user or User(user) for user in batch]
        subjects = {u: user_subject(state.policy, u, found.get(u, NO_HOLDINGS)) for u in batch}
        if as_owners:
            ownership.preload(state, subjects.values())
        for user, record in zip(batch, current().people.completed(records), strict=True):
            who = user, record.name, record.email or ""
            yield who, subjects[user], found.get(user, NO_HOLDINGS)


def _who_headings() -> Row:
    return _("User id"), _("Name"), _("Email")


def _limits(*grants: Grant | None) -> str:
    stated = [pair for grant in grants if grant for pair in limits(grant).items()]
    words = {"expires": _("expiry"), "domain": _("domain"), "objects": _("objects")}
    text = ", ".join(f"{words[field]} {value}" for field, value in stated)
    return f" ({text})" if text else ""


def _source(found: Finding) -> str:
    steps = [describe_target(step) for step in found.path if not step.startswith("user:")]
    return _with_effect(" → ".join(steps) or _("own rule"), found.rule, found.assignment)


def _with_effect(way: str, *grants: Grant | None) -> str:
    way += _limits(*grants)
    denies = getattr(grants[0], "effect", None) == "deny"
    return _("denied by %(source)s", source=way) if denies else way


def key_holders(
    state: PolicyState, users: list[str], key: str, domain: str | None, obj: str | None
) -> Iterator[Row]:
    yield *_who_headings(), _("Permission"), _("Source")
    everybody = [
        (("", describe_target(holder), ""), holder_subject(state.policy, holder), NO_HOLDINGS)
        for holder in (SIGNED_IN, ANONYMOUS)
    ]
    for people in (everybody, _each(state, users)):
        for who, subject, _holdings in people:
            question = state.question(subject, key, domain, obj)
            if (answer := question.answer())[0]:
                decided = [f for f in findings(question, answer) if f.outcome == "decided"]
                yield *who, key, " | ".join(map(_source, decided))


def role_holders(state: PolicyState, role: str, query: str) -> Iterator[Row]:
    """A row for each assignment in force by which someone has the role."""
    yield (
        *_who_headings(),
        _("Assigned role"),
        _("Assigned to"),
        _("Expires"),
        _("Domain"),
        _("Objects"),
    )
    ways = Reach(state)
    giving = ways.ways_to(role)
    users = searched(state.reader.database, ways.people([f"role:{role}"]), query)
    for who, subject, _holdings in _each(state, users):
        for given in subject.assignments(state.policy):
            if given.role in giving and ways.counts(given):
                stated = limits(given)
                cells = [stated.get(field, "") for field in ("expires", "domain", "objects")]
                by_name = given.holder.startswith("user:") and who[1] and current().people.has_names
                holder = f"user:{who[1]}" if by_name else given.holder
                yield *who, given.role, describe_target(holder), *cells


def access(state: PolicyState, user: str | None) -> Iterator[Row]:
    yield *_who_headings(), _("Permission"), _("Description"), _("Allowed"), _("Source")
    users = [user] if user else sorted(record.id for record in state.reader.every(User))
    space = KeySpace(sorted(state.policy.permissions))
    resolver = KeyResolver(state.policy, space, state.now(), "at_most")
    sure = KeyResolver(state.policy, space, state.now(), "at_least")
    personal = bool(personal_fields(state.policy))
    # People who hold the same get the same rows, so those are worked out once.
    known: dict[Hashable, dict[str, Row]] = {}
    remembered = 0
    for who, subject, holdings in _each(state, users, as_owners=True):
        if remembered > _REMEMBERED_ROWS:
            known, remembered = {}, 0
        possible, kind = resolver.allowed(subject), equivalence_key(holdings, state.policy.roles)
        if kind not in known:
            known[kind] = {key: _access_to(state, subject, key) for key in space.keys(possible)}
            remembered += len(known[kind]) + 1
        # A scope may compare with the user's own id or email, where alike users differ.
        own = set(space.keys(possible & ~sure.allowed(subject))) if personal else ()
        for key, shared in known[kind].items():
            if cells := _access_to(state, subject, key) if key in own else shared:
                yield *who, *cells
        for delegation in ownership.as_access(state, subject):
            yield *who, *_delegation(delegation)


def _delegation(delegation: Delegation) -> Row:
    """What someone owns, or may take without approval, in the columns of a permission."""
    record = delegation.record
    what = describe_target(record.related)
    if isinstance(record, Ownership):
        power = _("owner of %(what)s", what=what), _("Gives it to others, and takes it away")
    else:
        power = _("eligible for %(what)s", what=what), _("Takes it without approval")
    extent = [_("in %(domain)s", domain=domain) for domain in sorted(delegation.domains or ())]
    if delegation.among:
        extent.append(_("for people in department %(id)s", id=delegation.among))
    source = (
        _("own record") if record.holder.startswith("user:") else describe_target(record.holder)
    )
    if delegation.until:
        source += f" ({_('expiry')} {delegation.until:%Y-%m-%dT%H:%M:%SZ})"
    return *power, ", ".join(extent) or _("everywhere"), source


def _access_to(state: PolicyState, subject: Subject, key: str) -> Row:
    """Empty if the user cannot use the key after all."""
    found = access_to(state, subject, key)
    if found.result not in ("allowed", "partly"):
        return ()
    own = [_with_effect(_("own rule"), r) for r in found.overrides if in_force(r, state.now())]
    extent = _("everywhere") if found.result == "allowed" else _("some domains or objects")
    sources = " | ".join([*own, *map(_source, found.sources)])
    return key, state.policy.permissions[key].description, extent, sources
