"""The job that previews or saves an upload, and the size-limited result it leaves for the page."""

from contextlib import suppress
from functools import partial
from typing import Literal

import msgspec
from msgspec.structs import replace

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.records import Delta
from rbac_admin.features.people_import import kept_choices, uploads
from rbac_admin.features.people_import.columns import Reading
from rbac_admin.features.people_import.importing import apply_people_file
from rbac_admin.features.people_import.options import PeopleOptions
from rbac_admin.features.people_import.reading import read_headings
from rbac_admin.features.people_import.switches import Switches
from rbac_admin.features.people_import.views import choices
from rbac_admin.formats import transfers
from rbac_admin.formats.faults import Ambiguity, Ambiguous
from rbac_admin.installation import current
from rbac_admin.pages.kit.impacts import ImpactSummary, Some, some, summarised
from rbac_admin.store.audit_log import to_delta
from rbac_admin.store.jobs import Progress
from rbac_admin.support.errors import (
    ConflictError,
    EscalationError,
    InvalidChange,
    LockoutError,
    NotAllowed,
    Problem,
    SeparationError,
    Unavailable,
)
from rbac_admin.support.i18n import _, language

MAX_PROBLEMS = 5000
SHOWN_CHANGES = 200
_SHOWN = 20


class UploadTask(msgspec.Struct, frozen=True):
    kind: Literal["people", "policy"]
    upload: str
    filename: str
    # For a policy file, only the encoding and ``similar_ids`` apply.
    options: PeopleOptions
    prune: bool = False
    # The key under which the choices are remembered; empty until the headings have been read.
    headings_key: str = ""
    # Whether the options started from those kept for an earlier file.
    recalled: bool = False


class Outcome(msgspec.Struct, frozen=True):
    task: UploadTask
    state: Literal["refused", "unchanged", "preview", "saved"]
    # The revision that was previewed; once saved, the new revision.
    revision: int = 0
    # Whether a save became a new preview, because the policy had changed meanwhile.
    moved: bool = False
    reason: str = ""
    questions: list[Ambiguity] = []
    problems: list[Problem] = []
    problem_count: int = 0
    notes: list[str] = []
    warnings: list[str] = []
    tally: list[transfers.Tally] = []
    size: int = 0
    # Each as the log stores it: the kind, and the record before and after.
    first_changes: list[tuple[str, str | None, str | None]] = []
    impact: ImpactSummary | None = None
    reading: Reading = msgspec.field(default_factory=Reading)
    disabled: Some = Some()
    enabled: Some = Some()
    added_disabled: Some = Some()
    losing: Some = Some()
    keeping: Some = Some()
    missing: Some = Some()
    # What a policy file lacks, and pruning would remove.
    kept: Some = Some()
    # The language of the texts; empty if it is not known.
    language: str = ""
    # Why saving needs a confirmation.
    concerns: list[str] = []

    def deltas(self) -> list[Delta]:
        return [to_delta(*stored) for stored in self.first_changes]


def carry_out(
    task: UploadTask,
    actor: str,
    progress: Progress,
    *,
    previewed: int | None = None,
    reason: str = "",
) -> Outcome:
    """Save the file if the policy is still at the revision ``previewed``; else preview it."""
    installation, reading, spoken = current(), Reading(), language.get()
    try:
        data = uploads.load(installation.database, task.upload)
        if data is None:
            raise InvalidChange(
                _("This file has been saved, or has waited too long. Upload it again.")
            )
        if previewed is None and task.kind == "people" and not task.headings_key:
            task = _with_kept_choices(task, data)
        if previewed is not None:
            try:
                return _run(task, actor, progress, data, previewed, reason, reading)
            except ConflictError:
                if installation.store.latest().revision == previewed:
                    raise
        preview = _run(task, actor, progress, data, None, reason, reading)
        return replace(preview, moved=previewed is not None, reading=reading, language=spoken)
    except Ambiguous as error:
        refused = _refused(task, error.faults, error.questions)
    except InvalidChange as error:
        refused = _refused(task, error.problems, [])
    except (NotAllowed, EscalationError, LockoutError, SeparationError, ConflictError) as error:
        refused = _refused(task, [Problem(str(error))], [])
    return replace(refused, reading=reading, language=spoken)


def _with_kept_choices(task: UploadTask, data: bytes) -> UploadTask:
    installation = current()
    key = kept_choices.key_of(read_headings(data, installation.settings, task.options))
    kept = kept_choices.recall(installation.database, key)
    options = choices.with_kept(task.options, kept) if kept else task.options
    return replace(task, options=options, headings_key=key, recalled=bool(kept))


def _refused(task: UploadTask, problems: list[Problem], questions: list[Ambiguity]) -> Outcome:
    shown = [Problem(*map(_storable, problem)) for problem in problems[:MAX_PROBLEMS]]
    return Outcome(
        task, "refused", questions=questions, problems=shown, problem_count=len(problems)
    )


def _storable(text: str) -> str:
    # An error's location may be any key of a JSON file: very long, or with a lone surrogate.
    return text[:1000].encode(errors="replace").decode()


def _run(
    task: UploadTask,
    actor: str,
    progress: Progress,
    data: bytes,
    revision: int | None,
    reason: str,
    reading: Reading,
) -> Outcome:
    installation = current()
    change = installation.change(
        actor,
        reason or _("From the file %(name)s", name=task.filename),
        door="import" if task.kind == "people" else "page",
        dry_run=revision is None,
        expect_revision=revision,
    )
    settings, options = installation.settings, task.options
    switches = Switches()
    on_save = None if revision is None else partial(uploads.mark_saved, task.upload, revision + 1)
    if task.kind == "people":
        remarks, switches = apply_people_file(
            change, data, settings, progress, options, reading=reading, on_save=on_save
        )
    else:
        remarks = transfers.apply_policy_file(
            change,
            data,
            settings,
            progress,
            prune=task.prune,
            encoding=options.encoding,
            similar_ids=options.similar_ids,
            on_save=on_save,
        )
    if task.headings_key and (change.revision is not None or not change.diff):
        with suppress(Unavailable):  # At worst the same questions are asked again.
            kept = choices.to_keep(options)
            kept_choices.remember(installation.database, task.headings_key, kept)
    if change.revision is None and change.diff:
        progress(_("Working out who is affected"))
    return _account(task, change, remarks, switches, reason)


def _account(
    task: UploadTask,
    change: Transaction,
    remarks: transfers.Remarks,
    switches: Switches,
    reason: str,
) -> Outcome:
    saved = change.revision is not None
    first = [] if saved else transfers.losses_first(change.diff)[:SHOWN_CHANGES]
    return Outcome(
        task,
        "saved" if saved else "preview" if change.diff else "unchanged",
        change.revision or change.base.revision,
        reason=reason,
        notes=remarks.notes,
        warnings=remarks.warnings[:_SHOWN],
        tally=transfers.tally(change.diff),
        size=len(change.diff),
        first_changes=[(d.kind, _json(d.before), _json(d.after)) for d in first],
        impact=summarised(change.impact) if first else None,
        disabled=some(switches.disabled, SHOWN_CHANGES),
        enabled=some(switches.enabled, SHOWN_CHANGES),
        added_disabled=some(switches.added_disabled),
        losing=some(switches.losing, SHOWN_CHANGES),
        keeping=some(switches.keeping, SHOWN_CHANGES),
        missing=some(switches.missing, SHOWN_CHANGES),
        kept=some(transfers.described(remarks.kept)),
        concerns=list(switches.concerns),
    )


def _json(record: object) -> str | None:
    return msgspec.json.encode(record).decode() if record else None
