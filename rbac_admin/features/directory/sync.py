"""Bringing the policy into step with a source: all of it by a pull, or a little for events."""

import logging
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Literal

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.safeguards.lockout import has_administrator
from rbac_admin.engine.records import Delta
from rbac_admin.features.directory import identities, report
from rbac_admin.features.directory.deletion_threshold import DeletionThreshold
from rbac_admin.features.directory.fetch import Survey
from rbac_admin.features.directory.inbox import Claimed, Inbox
from rbac_admin.features.directory.reconcile import Reconciliation
from rbac_admin.features.directory.report import Note, Report
from rbac_admin.features.directory.settings import DirectorySettings
from rbac_admin.features.directory.source import (
    Absence,
    DirectoryError,
    DirectoryEvent,
    Findings,
    Progress,
    Source,
    Unreachable,
)
from rbac_admin.installation import Installation
from rbac_admin.store.audit_log import to_json
from rbac_admin.store.worker import Stopped
from rbac_admin.support.errors import RBACError
from rbac_admin.support.i18n import _

_REPORTED = 200
_MAX_WAIT = 300
# How many times to fetch again if the directory's API does not yet show what an event reported.
_SECOND_LOOKS = 2

log = logging.getLogger("rbac_admin.directory")


@dataclass(frozen=True)
class Consent:
    """What an administrator allows beyond the deletion threshold: these people, or this many."""

    people: Collection[str] = ()
    number: int = 0


@dataclass
class _Outcome:
    leavers: list[str] = field(default_factory=list)
    too_many: bool = False
    stopped: bool = False
    # The records, as ``kind:id``, that a later fetch has superseded.
    overtaken: set[str] = field(default_factory=set)
    notes: list[Note] = field(default_factory=list)
    new_identities: dict[str, str] = field(default_factory=dict)
    diff: list[Delta] = field(default_factory=list)
    revision: int | None = None


class Sync:
    """Applies one directory's pulls and events to the policy. Its methods need an app context."""

    def __init__(
        self,
        installation: Installation,
        source: Source,
        connected: Callable[[], AbstractContextManager[object]] = nullcontext,
    ) -> None:
        """A pull fetches inside ``connected()``, so that a source can keep one connection open."""
        self._connected = connected
        self.source = source
        self.settings = DirectorySettings.read(installation.app.config)
        self.inbox = Inbox(installation.database, source.name)
        # The kind of job that collects the events which the directory could not push.
        self.collection_kind = f"collect-{source.name}"
        self._installation = installation
        self._threshold = DeletionThreshold(installation.database, source.name, self.settings)

    def job_kind(self, *, dry_run: bool = False) -> str:
        return f"sync-{self.source.name}{'-dry-run' if dry_run else ''}"

    def pull(
        self,
        progress: Progress,
        *,
        dry_run: bool = False,
        consent: Consent | None = None,
        started_by: str | None = None,
    ) -> Report:
        """Read the whole directory with no lock held, then save one change."""
        self._installation.set_up()
        sequence = self.inbox.next_sequence()
        with self._connected():
            findings = Survey(self.source, self._installation.store.latest()).everything(progress)
        progress(_("Comparing with our records"), 0, None)
        reason = f"{self.source.label} sync" + (f", started by {started_by}" if started_by else "")
        outcome = self._save(findings, sequence, reason, "dry run" if dry_run else "pull", consent)
        if not (dry_run or outcome.stopped):
            self.inbox.release_held(sequence)
            if outcome.leavers and not has_administrator(self._installation.store.latest()):
                outcome.notes.append(Note("no_administrator"))
        return _report(findings, outcome, dry_run)

    def apply_events(self) -> bool:
        """Deal with one batch of the events that are due. Says whether there was any."""
        sequence, events = self.inbox.claim()
        if not events:
            return False
        try:
            self._apply(sequence, events)
        except Stopped:
            self.inbox.unclaim(sequence)
            raise
        return True

    def _apply(self, sequence: int, events: list[Claimed]) -> None:
        survey = Survey(self.source, self._installation.store.latest())
        findings, answered = self._look_up(survey, events)
        try:
            self.inbox.add(survey.people_affected(findings))
            outcome = self._save(findings, sequence, f"{self.source.label} events", "events")
        except RBACError as error:
            self._fail(answered, error)
            return
        for note in outcome.notes:
            log.warning("%s", note)
        waiting = set(outcome.leavers if outcome.stopped else ())
        done, held = [], []
        for event in answered:
            if event.about.kind == "user" and event.about.id in waiting:
                held.append(event)
            elif _contradicts(findings, event.about) and event.attempts < _SECOND_LOOKS:
                self.inbox.postpone(event, self._wait(event), None)
            else:
                done.append(event)
        self.inbox.release_held(sequence, findings.people.keys() - waiting)
        self.inbox.settle(done, held)
        if held:
            log.warning(
                "Too many people have left %s, so %s were not disabled. Run a sync to confirm.",
                self.source.label,
                len(waiting),
            )

    def _look_up(self, survey: Survey, events: list[Claimed]) -> tuple[Findings, list[Claimed]]:
        findings, answered, asked = Findings(), [], set()
        for position, event in enumerate(events):
            try:
                if event.about.target not in asked:
                    found = survey.about(event.about)
                    findings.people.update(found.people)
                    findings.departments.update(found.departments)
            except Unreachable as error:
                self._fail(events[position:], error)
                break
            except DirectoryError as error:
                self._fail([event], error)
            else:
                asked.add(event.about.target)
                answered.append(event)
        return findings, answered

    def _fail(self, events: list[Claimed], error: RBACError) -> None:
        log.warning("%s directory events will be tried again: %s", len(events), error)
        for event in events:
            self.inbox.postpone(event, self._wait(event), str(error))

    def _wait(self, event: Claimed) -> float:
        first = self.settings.directory_event_retry_wait
        return max(first, min(first * 2.0 ** min(event.attempts, 20), _MAX_WAIT))

    def _save(
        self,
        findings: Findings,
        sequence: int,
        reason: str,
        mode: Literal["pull", "dry run", "events"],
        consent: Consent | None = None,
    ) -> _Outcome:
        database, agreed = self._installation.database, consent or Consent()
        outcome = _Outcome()

        def step(draft: Draft) -> None:
            nonlocal outcome
            overtaken = self.inbox.looked_at_since(sequence)
            current = _without(findings, overtaken)
            known = identities.read(database, current.people)
            work = Reconciliation(draft, self.source.name, current, known)
            leavers, allowance = work.leavers(), self._threshold.allowance()
            unasked = set(leavers).difference(agreed.people)
            stopped = len(unasked) > max(allowance, agreed.number)
            if mode == "events":
                work.apply(sparing=unasked if stopped else ())
            elif mode == "dry run" or not stopped:
                work.apply()
            too_many = len(leavers) > allowance
            outcome = _Outcome(
                leavers, too_many, stopped, overtaken, work.notes, work.new_identities
            )

        dry_run = mode == "dry run"
        with self._installation.change(None, reason, door="sync", dry_run=dry_run) as change:
            change.edit(step)
        outcome.diff, outcome.revision = change.diff, change.revision
        outcome.notes += [Note("suspended", user) for user in change.suspended]
        if mode != "events":  # For events there is no report, and the change has logged these.
            outcome.notes += (Note("separation", text) for text in change.guard_warnings)
        if not dry_run:
            self._remember(outcome, sequence)
        return outcome

    def _remember(self, outcome: _Outcome, sequence: int) -> None:
        identities.write(self._installation.database, outcome.new_identities)
        if outcome.leavers and not outcome.stopped:
            if outcome.too_many:
                self._threshold.reset()
            else:
                self._threshold.count(sequence, len(outcome.leavers))
        # A fetch that began while we were saving may have compared with the old records. Queue
        # again the records that both touched.
        raced = self.inbox.looked_at_since(sequence) - outcome.overtaken
        written = {delta.record.target for delta in outcome.diff}
        self.inbox.add(map(DirectoryEvent.about, sorted(raced & written)))


def _without(findings: Findings, targets: set[str]) -> Findings:
    return Findings(
        {id: v for id, v in findings.departments.items() if f"department:{id}" not in targets},
        {id: v for id, v in findings.people.items() if f"user:{id}" not in targets},
    )


def _contradicts(findings: Findings, event: DirectoryEvent) -> bool:
    found = (findings.people if event.kind == "user" else findings.departments)[event.id]
    return event.gone != (found is Absence.GONE)


def _report(findings: Findings, outcome: _Outcome, dry_run: bool) -> Report:
    return Report(
        dry_run=dry_run,
        stopped=outcome.stopped,
        people=sum(not isinstance(found, Absence) for found in findings.people.values()),
        departments=sum(not isinstance(found, Absence) for found in findings.departments.values()),
        counts=report.count(outcome.diff),
        leavers=outcome.leavers,
        notes=report.by_urgency(outcome.notes)[:_REPORTED],
        note_count=len(outcome.notes),
        size=len(outcome.diff),
        sample=[(d.kind, to_json(d.before), to_json(d.after)) for d in outcome.diff[:_REPORTED]],
        revision=outcome.revision,
    )
