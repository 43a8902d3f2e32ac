"""Carrying a change from its first edit to its commit.

The block edits a draft and holds no lock. At the end the draft is validated and guarded, and only
then do we queue on the head row. If another writer got there first, the steps run again on the
new revision, so a guard never judges a policy that has moved.
"""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from sqlalchemy import Connection

from rbac_admin.changes import fields, host_models, idle_grants, tenant_rules, validation
from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.commit_modes import Mode, connection_for
from rbac_admin.changes.document import stated_records
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.impact import Impact, measure
from rbac_admin.changes.operations import Change, Step
from rbac_admin.changes.proposal import Proposal
from rbac_admin.changes.references import add_named_users, is_bare_user
from rbac_admin.changes.safeguards import authority, escalation, lockout, reversals
from rbac_admin.changes.sentences import describe, describe_record
from rbac_admin.engine.records import Delta, Record, deleted_users
from rbac_admin.owners import tenant_guard
from rbac_admin.owners.preview import OwnersView
from rbac_admin.queries.tenants import TENANT_ENDED
from rbac_admin.store import audit_log
from rbac_admin.store.events import record_event
from rbac_admin.store.facts import Fact
from rbac_admin.store.rows import room_for, write_deltas
from rbac_admin.store.state import PolicyState
from rbac_admin.store.store import Store
from rbac_admin.support.acting import ACTED_AS
from rbac_admin.support.bulk import collector_paused
from rbac_admin.support.errors import (
    ConflictError,
    EscalationError,
    InvalidChange,
    LockoutError,
    NotAllowed,
    RBACError,
    SeparationError,
    TooLarge,
    Unavailable,
)
from rbac_admin.support.i18n import _
from rbac_admin.support.settings import Settings

if TYPE_CHECKING:
    from rbac_admin.feature import Feature

logger = logging.getLogger("rbac_admin.changes")


@dataclass(frozen=True)
class Options:
    actor: str | None = None
    reason: str = ""
    door: str = "code"
    mode: Mode = "commit"
    dry_run: bool = False
    expect_revision: int | None = None
    settings: Settings = field(default_factory=Settings)
    # Who is really there, if they are acting as someone else.
    real_user: str | None = None


class Transaction(Change):
    """A ``Change``, with what only our doors use: ``edit``, ``expect``, ``on_save``, ``base``."""

    def __init__(
        self,
        store: Store,
        options: Options,
        features: Sequence["Feature"],
        *,
        on_write: Callable[[], None],
        on_commit: Callable[[audit_log.Entry, list[Delta]], None],
    ) -> None:
        self._store = store
        self._options = options
        self._features = features
        self._reason = fields.text(options.reason)
        self._on_write = on_write
        self._on_commit = on_commit
        self._steps: list[Step] = []
        self._on_save: list[Callable[[Connection], object]] = []
        self._facts: list[Callable[[Connection], Iterable[Fact]]] = []
        self._has_written = False
        self._draft: Draft | None = None
        self._comparison: Comparison | None = None
        self._renamed: Mapping[str, str] = {}
        self._saves_despite_warnings = True
        self._spelling_warnings: list[str] = []
        #: Whether the actor holds no ``rbac`` permission, and so is shown only what they own.
        self.by_delegate = False
        #: Those of ``warnings`` to read before saving: a lock-out, and who gains unexpectedly.
        self.gain_warnings: list[str] = []
        #: Those of ``warnings`` that a feature's guard gave.
        self.guard_warnings: list[str] = []
        #: For each user whose credentials the change suspends, the warning that says so.
        self.suspended: dict[str, str] = {}
        self.diff = []
        self.warnings = []
        self.revision = None

    def __enter__(self) -> Self:
        if self._steps or self._comparison:
            raise RBACError("A change is used once. Start another with rbac.change().")
        self._start(self._store.latest())
        return self

    def __exit__(
        self, _kind: object, error: BaseException | None, _traceback: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self._finish()
        except (NotAllowed, EscalationError, LockoutError, SeparationError) as refusal:
            self._record(refusal)
            raise
        finally:
            self._draft = None
            self._steps.clear()
            self._on_save.clear()
            self._facts.clear()

    def _record(self, refusal: RBACError) -> None:
        # A page's preview is the attempt itself; any other dry run leaves no trace.
        if not self._options.dry_run or self._options.door == "page":
            database = self._store.database
            actor, theirs = self._options.actor, self._options.mode != "apart"
            record_event(database, "change_refused", actor, str(refusal), host_commits=theirs)

    def apply(
        self, document: Mapping[str, Any], *, prune: bool = False, keep_users: bool = False
    ) -> None:
        """Bring in a policy document, unless it states more records than one change may hold."""
        self._open_draft().check_size(stated_records(document))
        super().apply(document, prune=prune, keep_users=keep_users)

    def edit(self, step: Step) -> None:
        """Work on the draft directly. The step adds to ``draft.needs`` and may be run again."""
        self._run(step)

    def expect(self, like: Record, seen: Record | None) -> None:
        """Raise ``ConflictError`` unless the record of this identity is still as it was seen."""

        def step(draft: Draft) -> None:
            if (current := draft.current(like)) != seen:
                draft.asked.append(like)
                raise ConflictError(
                    _(
                        "Someone else changed %(what)s meanwhile: %(edit)s.",
                        what=describe_record(seen or current or like),
                        edit=describe(Delta(seen, current)),
                    )
                )

        self._run(step)

    def on_save(self, callback: Callable[[Connection], object]) -> None:
        """Have ``callback`` write in the change's own transaction, so both are saved or neither.

        Callbacks run once, in the order given, after the change's rows are written and under the
        writers' lock. None runs if the change is refused, is a dry run or makes no entry
        (``revision`` is then None). An error from one rolls the whole transaction back.
        """
        self._open_draft()
        self._on_save.append(callback)

    def attest(self, facts: Fact | Callable[[Connection], Iterable[Fact]]) -> None:
        """Put facts into this change's log entry, which is then made even if no record changes.

        A function is called once, under the writers' lock and before anything is written; it may
        raise to refuse the change. Facts need no permission: the caller judges the actor's right.
        """
        self._open_draft()
        self._facts.append((lambda _connection: [facts]) if isinstance(facts, Fact) else facts)

    def hold_if_warned(self) -> None:
        """Make this a dry run if it has ``gain_warnings`` or ``suspended``, to be read first."""
        self._saves_despite_warnings = False

    @property
    def held(self) -> bool:
        """Whether ``hold_if_warned`` kept the change from being saved."""
        return bool(self.gain_warnings or self.suspended) and not self._saves_despite_warnings

    @cached_property
    def impact(self) -> Impact:
        if self._comparison is None:
            raise RBACError("The impact is known once the with block has ended without an error.")
        actor = self._options.actor
        if self.by_delegate and actor is not None:
            return measure(OwnersView(self._comparison, actor), self._renamed)
        return measure(self._comparison, self._renamed)

    def _open_draft(self) -> Draft:
        if self._draft is None:
            raise RBACError("A change is edited inside its block: with rbac.change() as change.")
        return self._draft

    def _run(self, step: Step) -> None:
        draft = self._open_draft()
        try:
            self._take(step, draft)
        except BaseException as error:
            self._start(self.base)  # The caller may carry on, and must not keep half a step.
            if self.by_delegate and isinstance(error, NotAllowed):
                self._record(error)
            raise
        self._steps.append(step)

    def _take(self, step: Step, draft: Draft) -> None:
        actor, asked = self._options.actor, len(draft.asked)
        try:
            step(draft)
        except (InvalidChange, ConflictError) as error:
            if self.by_delegate and actor is not None and not isinstance(error, TooLarge):
                about = draft.asked[asked:]
                if refusal := authority.refusal_in_place_of_error(draft, actor, about):
                    raise refusal from None
            raise

    def _start(self, base: PolicyState) -> None:
        expected = self._options.expect_revision
        if expected is not None and expected != base.revision:
            raise ConflictError(
                _(
                    "The policy has moved from revision %(old)s to %(new)s. Look again and retry.",
                    old=expected,
                    new=base.revision,
                )
            )
        self.base = base
        self._draft = Draft(base, self._options.settings.max_change_records)
        self.by_delegate = authority.is_delegate(base, self._options.actor)
        self._draft.suggests = not self.by_delegate
        self._draft.tenants = authority.only_tenants(base, self._options.actor)
        for step in self._steps:
            self._take(step, self._draft)

    @collector_paused()
    def _judge(self) -> Proposal:
        """Validate and guard the draft. It runs again, under the lock, if the policy moves."""
        draft, actor = self._draft, self._options.actor
        assert draft is not None
        self._spelling_warnings = host_models.respell_new_records(draft)
        add_named_users(draft)
        deltas = draft.deltas()
        after = self.base.after(deltas)
        delegated = self._is_delegated(Proposal(draft, Comparison(self.base, after, deltas), actor))
        removed = (delta.record for delta in deltas if not delta.after)
        if delegated and (bare := list(filter(is_bare_user, removed))):
            # An undo would remove these records, and with them those users' credentials.
            for user in bare:
                draft.put(user)
            deltas = draft.deltas()
            after = self.base.after(deltas)
        try:
            validation.validate(draft, deltas, after.policy)
        except InvalidChange as error:
            if draft.undoes is None:
                raise
            message = _("Change %(n)s cannot be undone, because of later changes.", n=draft.undoes)
            raise ConflictError(f"{message} {error}") from error
        comparison = Comparison(self.base, after, deltas)
        if actor is not None and deltas:
            tenant_rules.refuse_outside(draft, deltas, after)
            if delegated:
                tenant_guard.refuse_too_many(deltas, after.policy, self._options.settings)
            if not delegated:
                escalation.guard_change(comparison, actor, draft.renamed)
            lockout.guard(comparison, actor)
        proposal = Proposal(draft, comparison, actor, delegated)
        for feature in self._features:
            feature.check_change(proposal)
        self.guard_warnings, self.suspended = proposal.warnings, proposal.suspended
        self.gain_warnings = reversals.warnings(comparison, draft.undoes)
        self._renamed = draft.renamed
        if self.by_delegate and actor is not None:
            view = OwnersView(comparison, actor)
            self.gain_warnings, self.suspended = view.warnings(self.gain_warnings, self.suspended)
        self.gain_warnings = [*lockout.warnings(comparison), *self.gain_warnings]
        return proposal

    def _is_delegated(self, proposal: Proposal) -> bool:
        """Raises ``NotAllowed`` if the actor has no right of any kind to make the change."""
        if (actor := proposal.actor) is None:
            return False
        verdicts = [feature.authorize_change(proposal, actor) for feature in self._features]
        given = [verdict for verdict in verdicts if verdict is not None]
        return all(given) if given else authority.is_delegated(proposal, actor)

    def _finish(self) -> None:
        proposal = self._judge()
        if not self._options.dry_run and not self.held:
            if proposal.comparison.deltas or self._facts:
                proposal = self._save(proposal)
            elif self._options.mode == "commit":
                self._store.database.session.commit()
        self._comparison = comparison = proposal.comparison
        self.diff = list(comparison.deltas)
        self.warnings = [
            *self.gain_warnings,
            *self.suspended.values(),
            *self.guard_warnings,
            *([] if self.by_delegate else self._likely_mistakes(comparison)),
        ]

    def _likely_mistakes(self, comparison: Comparison) -> Iterator[str]:
        yield from validation.warnings(self.diff, comparison.after.policy)
        yield from tenant_rules.warnings(self.diff)
        yield from idle_grants.warnings(self.diff, comparison.after)
        yield from self._spelling_warnings
        yield from host_models.unknown_fields(self._store.database.host_ids, self.diff)
        yield from host_models.overruled_parents(self._store.database.host_ids, self.diff)
        # The host's own code may give a role before it adds the row, and the pages ask by name.
        if self._options.door in ("command", "api"):
            with suppress(Unavailable):  # The change is saved by now.
                yield from host_models.unknown_users(self._open_draft(), self.diff)

    def _save(self, proposal: Proposal) -> Proposal:
        mode = self._options.mode
        with connection_for(self._store.database, mode, lambda: self._has_written) as connection:
            head = audit_log.lock_head(connection)
            if head != self.base.head:
                self._start(self._store.latest())
                if head != self.base.head:
                    raise ConflictError(
                        _("The policy changed while this was being saved. Try again.")
                    )
                proposal = self._judge()
            comparison = proposal.comparison
            facts = [] if self.held else [f for read in self._facts for f in read(connection)]
            for tenant in sorted(proposal.draft.ended_tenants):
                facts.append(Fact(TENANT_ENDED, f"tenant:{tenant}", data={"name": tenant}))
            wanted = (comparison.deltas or facts) and not self.held
            entry = self._write(connection, head, proposal, facts) if wanted else None
        if entry:
            self.revision = entry.revision
            self._on_write()
            deltas = list(comparison.deltas)
            if mode == "defer":
                self._store.hold(comparison.after, entry, lambda: self._committed(entry, deltas))
            else:
                self._committed(entry, deltas)
        return proposal

    @collector_paused()
    def _write(
        self,
        connection: Connection,
        head: audit_log.Head,
        proposal: Proposal,
        facts: list[Fact],
    ) -> audit_log.Entry:
        draft, comparison, options = proposal.draft, proposal.comparison, self._options
        if options.real_user not in (None, options.actor):
            facts = [Fact(ACTED_AS, f"user:{options.real_user}", f"user:{options.actor}"), *facts]
        for feature in self._features:
            feature.before_write(connection, proposal)
        with room_for(connection, len(comparison.deltas)):
            entry = audit_log.append(
                connection,
                head,
                comparison.deltas,
                facts=facts,
                actor=options.actor,
                reason=self._reason,
                door=options.door,
                undoes=draft.undoes,
                settings=options.settings,
            )
            write_deltas(connection, comparison.deltas)
        self._has_written = True
        deleted = deleted_users(comparison.deltas)
        for feature in self._features:
            if draft.renamed or draft.undoes:
                feature.on_rename(connection, entry, draft.renamed)
            feature.on_write(connection, entry, comparison.deltas)
            if deleted:
                feature.on_users_deleted(connection, deleted)
        for callback in self._on_save:
            callback(connection)
        return entry

    def _committed(self, entry: audit_log.Entry, deltas: list[Delta]) -> None:
        self._store.cache.distrust()
        facts = {
            name: getattr(entry, name) for name in ("revision", "actor", "door", "size", "reason")
        }
        logger.info(
            "changed revision=%s actor=%r door=%s size=%s reason=%r",
            *facts.values(),
            extra={"rbac": facts},
        )
        for warning in self.guard_warnings:  # A directory's event has nobody else to tell.
            logger.warning("separation revision=%s warning=%r", entry.revision, warning)
        self._on_commit(entry, deltas)
