"""Reading and changing the policy: one rule, one assignment, or a whole document."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from flask import Response
from msgspec import UNSET, Meta, Struct, UnsetType

from rbac_admin.api import parsing
from rbac_admin.api.audit import Delta, names_in
from rbac_admin.api.auth import this_request
from rbac_admin.api.endpoints import V1, Routes, json_response
from rbac_admin.api.errors import Refused
from rbac_admin.changes import fields, impact
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.export import export
from rbac_admin.changes.fields import MAX_TEXT_LENGTH
from rbac_admin.changes.sentences import describe_record
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC, holder_name, quoted, user_of
from rbac_admin.engine.records import Assignment, Effect, Rule
from rbac_admin.engine.resolver import Reason
from rbac_admin.formats.faults import Ambiguous
from rbac_admin.guards.decorators import require, require_any, signed_in
from rbac_admin.guards.refusals import log_denial, problem
from rbac_admin.installation import current, current_state
from rbac_admin.owners import ownership
from rbac_admin.owners.listings import people_called
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import ConflictError, InvalidChange, NotAllowed, Problem
from rbac_admin.support.i18n import _

if TYPE_CHECKING:
    from rbac_admin.formats.policy_file import PolicyFile

T = TypeVar("T")
Guarding = Callable[[Callable[..., Response]], Callable[..., Response]]

Text = Annotated[str, Meta(max_length=MAX_TEXT_LENGTH, description="For the audit log.")]
Time = Annotated[str, Meta(extra_json_schema={"format": "date-time"})]
Holder = Annotated[str, Meta(examples=["user:bob"])]
Limit = Annotated[str | None, Meta(description="resource:id, or the name of a scope.")]

_YAML_TYPES = ("application/yaml", "application/x-yaml", "text/yaml")
_DOCUMENT = {"schema": {"$ref": "#/components/schemas/Policy"}}

routes = Routes()


def _or_else(key: str, has_right: Callable[[PolicyState, str | None], object]) -> Guarding:
    """Lets in those with a delegated right too. The view or the change decides what is theirs."""

    def guard(view: Callable[..., Response]) -> Callable[..., Response]:
        @wraps(view)
        def admit() -> Response:
            state, user = current_state(), current().user_id()
            allowed, reason = state.check(user, key)
            if allowed or has_right(state, user):
                return view()
            return _needs(user, key, reason)

        return signed_in(admit)

    return guard


_may_write_or_owns = _or_else(UPDATE_RBAC, ownership.owns_anything)
may_read_or_owns = _or_else(READ_RBAC, ownership.owns_anything)
may_write_or_runs_a_tenant = _or_else(UPDATE_RBAC, ownership.tenants)


def _needs(user: str | None, key: str, reason: Reason) -> Response:
    kept = {"reference": found} if (found := log_denial(user, key, reason)) else {}
    detail = _("You need the permission %(key)s.", key=key)
    return problem(403, detail, reason=reason, permission=key, **kept)


class Grant(Struct, forbid_unknown_fields=True, kw_only=True):
    to: Holder
    expires: Time | None = None
    domain: Limit = None
    objects: Limit = None
    reason: Text = ""


class RuleEntry(Grant, kw_only=True):
    """An entry of the policy file's rules. It needs allow, deny or both."""

    allow: str | list[str] | None = None
    deny: str | list[str] | None = None

    def patterns(self) -> dict[str, Effect]:
        allows, denies = ([p] if isinstance(p, str) else p or [] for p in (self.allow, self.deny))
        if not allows and not denies:
            raise Refused(400, "A rule needs allow or deny.")
        if both := set(allows) & set(denies):
            raise Refused(400, f"{quoted(min(both))} cannot be both allowed and denied.")
        return {**dict.fromkeys(allows, "allow"), **dict.fromkeys(denies, "deny")}


class AssignmentEntry(Grant, kw_only=True):
    """An entry of the policy file's assignments."""

    role: str | int
    active: bool = True


class ChangeQuery(Struct, forbid_unknown_fields=True):
    dry_run: Annotated[bool, Meta(description="Save nothing.")] = False
    expect_revision: (
        Annotated[int, Meta(ge=0, description="409 if the policy is at any other.")] | UnsetType
    ) = UNSET
    limit: Annotated[
        int, Meta(ge=0, le=10**6, description="The most items in each list of the reply.")
    ] = 1000


class ApplyQuery(ChangeQuery):
    prune: Annotated[bool, Meta(description="Also remove what its sections lack.")] = False
    keep_users: Annotated[
        bool, Meta(description="Do not prune users, or what is granted to a user.")
    ] = False
    similar_ids: (
        Annotated[
            Literal["match", "create"],
            Meta(description="For an id that differs from another only by case or spacing."),
        ]
        | UnsetType
    ) = UNSET
    reason: Text = ""


class Shift(Struct):
    """Keys that change outright (gained, lost) or for some domains or objects (the other two)."""

    gained: Sequence[str]
    lost: Sequence[str]
    widened: Sequence[str]
    narrowed: Sequence[str]


class UsersShift(Shift):
    """What changes alike for some users."""

    users: Sequence[str]
    user_count: int


class Impact(Struct):
    summary: str
    shifts: list[UsersShift]
    signed_in: Annotated[Shift, Meta(description="For users who have no record.")]
    anonymous: Shift


class ChangeResult(Struct):
    saved: bool
    revision: Annotated[int, Meta(description="The new one, or else the one that was judged.")]
    size: Annotated[int, Meta(description="How many records change.")]
    diff: list[Delta]
    impact: Impact
    warnings: Sequence[str]
    truncated: Annotated[bool, Meta(description="Whether limit cut any list short.")]


@routes.add("POST", f"{V1}/rules", may_write_or_runs_a_tenant)
def put_rule(body: RuleEntry, query: ChangeQuery) -> ChangeResult:
    """Add a rule, or replace its effect and expiry.

    The caller holds update:rbac, or administers the tenant whose role it is.
    """
    with changing(body.reason, query) as change:
        for pattern, effect in body.patterns().items():
            put = change.allow if effect == "allow" else change.deny
            put(body.to, pattern, expires=body.expires, domain=body.domain, objects=body.objects)
    return result_of(change, query)


@routes.add("DELETE", f"{V1}/rules", may_write_or_runs_a_tenant)
def delete_rule(body: RuleEntry, query: ChangeQuery) -> ChangeResult:
    """Remove a rule.

    It is found by holder, pattern, domain and objects, and must have the stated effect.
    """
    patterns = body.patterns()

    def same_effects(draft: Draft) -> None:
        # Someone who means to take an allow away must not lift the deny that has replaced it.
        for delta in draft.deltas():
            rule = delta.before
            if isinstance(rule, Rule) and rule.effect != patterns[rule.pattern]:
                draft.asked.append(rule)
                raise ConflictError(f"The effect differs: there is {describe_record(rule)}.")

    with changing(body.reason, query) as change:
        change.revoke(body.to, list(patterns), domain=body.domain, objects=body.objects)
        change.edit(same_effects)
    return result_of(change, query)


@routes.add("POST", f"{V1}/assignments", _may_write_or_owns)
def put_assignment(body: AssignmentEntry, query: ChangeQuery) -> ChangeResult:
    """Give a role, or replace the assignment's switch and expiry.

    The caller holds update:rbac, or owns the role. A tenant's administrator names someone who is
    not yet a member as user:EMAIL.
    """
    limits = {"expires": body.expires, "domain": body.domain, "objects": body.objects}
    with changing(body.reason, query) as change:
        holder = _holder_meant(body)
        change.assign(holder, str(body.role), active=body.active, **limits)
        change.edit(_refuse_strangers)
    return result_of(change, query)


def _holder_meant(body: AssignmentEntry) -> str:
    state, user = current_state(), user_of(body.to)
    tenant = ownership.tenant_around(state, current().user_id(), fields.limit(body.domain))
    return f"user:{person_meant(user, tenant)}" if user and tenant else body.to


def person_meant(text: str, tenant: str) -> str:
    """A tenant's administrator names a member by id, and anyone else by a whole email."""
    site, state = current(), current_state()
    if state.can(site.user_id(), UPDATE_RBAC):
        return text
    people = people_called(state, site.people, text, tenant)
    if len(people) != 1:
        message = _(
            "No member has the id %(id)s, and no one person has that email.", id=quoted(text)
        )
        raise NotAllowed(message)
    return people[0]


def _refuse_strangers(draft: Draft) -> None:
    """Naming a user creates the record, so an owner may name only someone whom the app knows."""
    site, state = current(), draft.base
    actor = site.user_id()
    # A host that exposes no model of its users may have any id.
    if (
        not actor
        or state.can(actor, UPDATE_RBAC)
        or not (site.standalone or site.people.sources.model)
    ):
        return
    for delta in draft.deltas():
        # Whatever the owner does not cover is refused by the guard, which reveals no id.
        if isinstance(new := delta.after, Assignment) and ownership.covering(state, actor, new):
            user = holder_name(new.holder)
            if user not in people_called(state, site.people, user):
                raise NotAllowed(_("Nobody has the id %(id)s.", id=quoted(user)))


@routes.add("DELETE", f"{V1}/assignments", _may_write_or_owns)
def delete_assignment(body: AssignmentEntry, query: ChangeQuery) -> ChangeResult:
    """Take a role away.

    The assignment is found by holder, role, domain and objects. The caller holds update:rbac, or
    owns the role.
    """
    with changing(body.reason, query) as change:
        change.unassign(body.to, str(body.role), domain=body.domain, objects=body.objects)
    return result_of(change, query)


@routes.add(
    "GET",
    f"{V1}/policy",
    require(READ_RBAC),
    reply=Annotated[Any, Meta(extra_json_schema=_DOCUMENT["schema"])],
)
def export_policy() -> Response:
    """Export the policy document.

    The header X-RBAC-Revision gives its revision, for expect_revision.
    """
    state = current_state()
    response = json_response(export(state))
    response.headers["X-RBAC-Revision"] = str(state.revision)
    return response


_POLICY_BODY = {
    "required": True,
    "content": dict.fromkeys(("application/json", _YAML_TYPES[0]), _DOCUMENT),
}


@routes.add(
    "POST",
    f"{V1}/policy",
    require_any(UPDATE_RBAC, READ_RBAC),
    reply=ChangeResult,
    openapi={"requestBody": _POLICY_BODY},
)
def apply_policy(query: ApplyQuery) -> ChangeResult | Response:
    """Apply a policy document.

    Saving needs update:rbac. Adding or removing anything but rules and assignments also needs
    create:rbac or delete:rbac. For a dry run read:rbac is enough; no guard then judges it.
    """
    user = current().user_id()
    writes, reason = current_state().check(user, UPDATE_RBAC)
    if not (writes or query.dry_run):
        return _needs(user, UPDATE_RBAC, reason)
    pending = changing(query.reason, query, unguarded_preview=not writes)
    document = _posted_policy()
    with document.locating(), pending as change:
        _settle_twins(document, change, query)
        change.apply(document, prune=query.prune, keep_users=query.keep_users)
    return result_of(change, query)


def _settle_twins(document: "PolicyFile", change: Transaction, query: ApplyQuery) -> None:
    from rbac_admin.formats.policy_twins import settle_twins

    try:
        settle_twins(document, change.base, query.similar_ids or None, prune=query.prune)
    except Ambiguous as error:
        values = " or ".join(error.questions[0].choices)
        (message, place), *others = error.problems
        first = Problem(f"{message} To settle that, set similar_ids to {values}.", place)
        raise InvalidChange([first, *others]) from None


def _posted_policy() -> "PolicyFile":
    # Not at the top, or every app would import a YAML parser.
    from rbac_admin.formats.policy_file import read_policy

    request, settings = this_request(), current().settings
    if not request.is_json and request.mimetype not in _YAML_TYPES:
        raise Refused(415, "Send the policy as application/json or application/yaml.")
    data = parsing.raw_body(request, settings.max_file_bytes, "RBAC_MAX_FILE_BYTES")
    return read_policy(data, settings)


def changing(reason: str, query: ChangeQuery, *, unguarded_preview: bool = False) -> Transaction:
    installation = current()
    actor = installation.user_id()
    if actor is None:
        # A policy may give update:rbac to visitors. With no actor, no guard would apply to them.
        raise Refused(401, "Sign in, or send an API token.")
    expected = None if query.expect_revision is UNSET else query.expect_revision
    if unguarded_preview:
        # The guards ask what this actor may give, and someone else will be the one to save it.
        return installation.change(None, reason, door="api", dry_run=True, expect_revision=expected)
    return installation.change(
        actor, reason, door="api", dry_run=query.dry_run, expect_revision=expected
    )


def result_of(change: Transaction, query: ChangeQuery) -> ChangeResult:
    longest = 0

    def cut(items: Sequence[T]) -> Sequence[T]:
        nonlocal longest
        longest = max(longest, len(items))
        return items[: query.limit]

    def keys(shift: impact.Shift) -> dict[str, Sequence[str]]:
        return {part: cut(getattr(shift, part)) for part in Shift.__struct_fields__}

    measured = change.impact
    shifts = [
        UsersShift(**keys(shift), users=cut(shift.users), user_count=len(shift.users))
        for shift in cut(measured.shifts)
    ]
    everyone = [Shift(**keys(shift)) for shift in (measured.signed_in, measured.anonymous)]
    diff = cut(change.diff)
    # A dry run must not let an owner look up who is behind any id.
    names = {} if change.by_delegate else names_in(diff)
    return ChangeResult(
        saved=change.revision is not None,
        revision=change.revision or change.base.revision,
        size=len(change.diff),
        diff=[Delta.of(delta, names) for delta in diff],
        impact=Impact(str(measured), shifts, *everyone),
        warnings=cut(change.warnings),
        truncated=longest > query.limit,
    )
