"""The one way in which a page changes the policy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import overload

from flask import redirect, request
from werkzeug import Response

from rbac_admin.changes.fields import ValueProblem
from rbac_admin.changes.transaction import Transaction
from rbac_admin.installation import current
from rbac_admin.pages.kit import repeats, surprises
from rbac_admin.pages.kit.context import render
from rbac_admin.pages.kit.forms import Form, ReasonField
from rbac_admin.pages.kit.notices import flash
from rbac_admin.pages.kit.protection import csrf_field
from rbac_admin.pages.kit.urls import here, requested
from rbac_admin.support.errors import (
    ConflictError,
    EscalationError,
    InvalidChange,
    LockoutError,
    NotAllowed,
    Problem,
    RBACError,
    SeparationError,
)
from rbac_admin.support.i18n import _, ngettext

Fill = Callable[[Transaction], object]
Destination = str | Callable[[Transaction], str] | None

_REFUSALS = (
    InvalidChange,
    NotAllowed,
    EscalationError,
    LockoutError,
    SeparationError,
    ConflictError,
)
_MAX_PROBLEMS = 50
# How often a change is judged again because someone else saved first, before the viewer is asked.
_ATTEMPTS = 3
# What a change calls some of its arguments, and the names that forms give those fields.
_FIELDS_FOR = {
    "to": ("holder", "user"),
    "holder": ("holders",),
    "allow": ("pattern", "permission"),
    "deny": ("pattern", "permission"),
}


@dataclass(frozen=True)
class Confirm:
    """The words of the page that shows a change and its impact before it is saved."""

    title: str
    button: str
    text: str = ""
    danger: bool = False
    # Only word the page, and leave it to ``surprises.needs_preview`` whether there is one.
    only_with_impact: bool = False


class _ConfirmForm(Form):
    reason = ReasonField()


@overload
def save(
    fill: Fill, *, done: str, to: Destination = None, confirm: Confirm | None = None
) -> Response: ...


@overload
def save(
    fill: Fill,
    *,
    done: str,
    to: Destination = None,
    confirm: Confirm | None = None,
    form: Form,
    field: str | None = None,
) -> Response | None: ...


def save(
    fill: Fill,
    *,
    done: str,
    to: Destination = None,
    confirm: Confirm | None = None,
    form: Form | None = None,
    field: str | None = None,
) -> Response | None:
    """Make the change that ``fill`` describes as the viewer, flash ``done`` and go ``to`` a page.

    ``fill`` may run more than once, and must do nothing but edit the change. ``to`` defaults to
    the page that the form was on; a callable is given the saved change. With ``confirm`` the first
    answer is a preview, which posts the same fields to the same view again. So it is without
    ``confirm``, if the change does more than its form says: see ``surprises``.

    None means that the view should show ``form`` again: the change was refused and the form holds
    the messages, or the viewer went back from the preview. ``field`` takes the faults in the input
    that belong to no other field. Without a form, a refusal is flashed.
    """
    if request.form.get("_step") == "back":
        return None if form is not None else redirect(here(), 303)
    try:
        outcome = _saved_or_previewed(fill, confirm, form is not None)
    except _REFUSALS as error:
        if form is not None:
            show_refusal(form, error, field)
            return None
        flash(" ".join(problem.message for problem in _problems(error)), "danger")
        return redirect(here(), 303)
    if isinstance(outcome, Response):
        return outcome
    if outcome.diff:
        flash(done)
    else:
        flash(_("There was nothing to change."), "info")
    settled = set(outcome.suspended.values())
    for warning in [warning for warning in outcome.warnings if warning not in settled][:2]:
        flash(warning, "warning")
    for feature in current().features:
        feature.on_page_saved(outcome)
    return redirect(to(outcome) if callable(to) else to or here(), 303)


def actor() -> str:
    """The viewer, for a write. No actor would mean the system, which no guard binds."""
    user = current().user_id()
    if user is None:
        raise NotAllowed(_("Someone who is not signed in cannot change the policy."))
    return user


def _run(fill: Fill, *, dry_run: bool = False, revision: int | None = None) -> Transaction:
    reason = request.form.get("reason", "").strip()
    with current().change(
        actor(), reason, door="page", dry_run=dry_run, expect_revision=revision
    ) as change:
        fill(change)
    return change


def _saved_or_previewed(
    fill: Fill, confirm: Confirm | None, has_form: bool
) -> Transaction | Response:
    """A change is saved only on the revision on which it was previewed, or found harmless."""
    seen = request.form.get("_revision", type=int)
    if seen is not None and (change := _run_unless_moved(fill, seen)):
        return change
    confirm = confirm or Confirm(_("Save this change?"), _("Save changes"), only_with_impact=True)
    always = seen is not None or not confirm.only_with_impact
    for _attempt in range(_ATTEMPTS):
        preview = _run(fill, dry_run=True)
        if always and not preview.diff:
            return preview
        if always or surprises.needs_preview(preview):
            break
        if change := _run_unless_moved(fill, preview.base.revision):
            return change
    own = {csrf_field(), repeats.FIELD, "_here", "_revision", "_step", "reason"}
    carried = [pair for pair in request.form.items(multi=True) if pair[0] not in own]
    return render(
        "rbac/confirm.html",
        confirm=confirm,
        change=preview,
        consequences=list(surprises.consequences(preview)),
        moved=seen is not None,
        action=requested(),
        carried=[*carried, ("_revision", preview.base.revision)],
        has_form=has_form,
        reason=_ConfirmForm(formdata=request.form).reason,
    )


def _run_unless_moved(fill: Fill, revision: int) -> Transaction | None:
    try:
        return _run(fill, revision=revision)
    except ConflictError:
        if current().store.latest().revision == revision:
            raise
        return None


def _problems(error: RBACError) -> list[Problem]:
    return error.problems if isinstance(error, InvalidChange) else [Problem(str(error))]


def show_refusal(form: Form, error: RBACError, fallback: str | None) -> None:
    if not isinstance(error, InvalidChange):
        form.refuse(str(error))
        return
    for problem in error.problems[:_MAX_PROBLEMS]:
        if field := _field_of(form, problem):
            form.refuse(problem.message, field)
        else:
            form.refuse(str(problem), fallback)
    if more := len(error.problems[_MAX_PROBLEMS:]):
        form.refuse(ngettext("And %(num)s more fault.", "And %(num)s more faults.", more), fallback)


def _field_of(form: Form, problem: Problem) -> str | None:
    """The field that the problem's place names, or the only one that holds the value at fault."""
    if problem.place:
        names = (problem.place, *_FIELDS_FOR.get(problem.place, ()))
        return next((name for name in names if name in form), None)
    if not isinstance(problem, ValueProblem):
        return None
    holding: list[str] = [
        field.short_name
        for field in form
        for value in (field.data if isinstance(field.data, list) else [field.data])
        if value and value == problem.value
    ]
    return holding[0] if len(set(holding)) == 1 else None
