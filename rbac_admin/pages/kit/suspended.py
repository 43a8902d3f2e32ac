"""Confirming or resetting the credentials that a change suspends, as chosen on its preview."""

from flask import request

from rbac_admin.accounts import review
from rbac_admin.changes.transaction import Transaction
from rbac_admin.errors import (
    ConflictError,
    EscalationError,
    InvalidChange,
    LockoutError,
    NotAllowed,
)
from rbac_admin.i18n import _
from rbac_admin.installation import current
from rbac_admin.pages.kit.notices import flash

_REFUSALS = (ConflictError, EscalationError, InvalidChange, LockoutError, NotAllowed)


def review_of(user: str) -> review.Review | None:
    """For templates: the user's credentials that go back to a limited administrator."""
    return review.review_of(current(), current().snapshot(), user)


def settle(change: Transaction) -> None:
    """Do what the viewer chose for each user, now that the change is saved."""
    for user, warning in change.suspended.items():
        # A preview that is shown again carries the earlier choice along, ahead of the new one.
        choice = ["", *request.form.getlist(f"_credentials:{user}")][-1]
        if not carry_out(user, choice):
            flash(warning, "warning")


def carry_out(user: str, choice: str) -> bool:
    """Act on ``reset`` or ``confirm:SEEN``, and flash the outcome. False for any other choice."""
    actor = current().user_id()
    action, _colon, seen = choice.partition(":")
    if actor is None or action not in ("confirm", "reset"):
        return False
    try:
        if action == "confirm":
            review.confirm(current(), user, seen, actor=actor)
            flash(_("The credentials of %(user)s are confirmed.", user=user))
        else:
            review.reset(current(), user, actor=actor)
            flash(_("Every credential of %(user)s has ended. Give them a new one.", user=user))
    except _REFUSALS as error:
        flash(str(error), "danger")
    return True
