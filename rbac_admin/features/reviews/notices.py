"""Telling reviewers: at the start, before the due date, and when an item is handed on."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING

from rbac_admin.features.notifications.notices import Kind, Notice
from rbac_admin.features.reviews import lists
from rbac_admin.features.reviews.records import Item, Review
from rbac_admin.installation import Installation
from rbac_admin.support import clock
from rbac_admin.support.i18n import N_

if TYPE_CHECKING:
    from rbac_admin.feature import Reminder

STARTED = Kind(
    "review.started",
    N_("Please review access: %(name)s"),
    N_("The review %(name)s has items for you to keep or remove."),
)
STARTED_WITH_DATE = Kind(
    STARTED.name,
    STARTED.subject,
    N_("The review %(name)s has items for you to keep or remove by %(due)s."),
    times=("due",),
)
DUE = Kind(
    "review.due",
    N_("A review is due soon: %(name)s"),
    N_("The review %(name)s is due at %(due)s, and items still wait for you."),
    times=("due",),
)
REFERRED = Kind(
    "review.referred",
    N_("A removal needs an administrator: %(name)s"),
    N_("%(by)s would remove %(access)s from %(holder)s, which would give someone access."),
    holders=("by", "holder"),
)

_PAGE = "/my-reviews"
_LEAD = timedelta(days=3)


def started(review: Review, reviewers: Collection[str]) -> Iterator[Notice]:
    if reviewers:
        kind = STARTED_WITH_DATE if review.due else STARTED
        yield kind.to(reviewers, _PAGE, review=review.id, name=review.name, due=review.due)


def referred(reviews: Mapping[int, Review], items: Iterable[Item]) -> Iterator[Notice]:
    for item in items:
        if item.reviewers:
            yield REFERRED.to(
                item.reviewers,
                _PAGE,
                review=item.review,
                name=reviews[item.review].name,
                by=f"user:{item.referred_by}",
                holder=item.holder,
                access=item.name,
            )


def due_reminders(installation: Installation) -> Iterator["Reminder"]:
    """Remind reviewers three days before the due date, but not before the review's last quarter."""
    from rbac_admin.feature import Reminder

    now = clock.now()
    for review in lists.open_reviews(installation.database):
        if (due := review.due) and due - min(_LEAD, (due - review.started) / 4) <= now < due:
            yield Reminder((DUE.name, review.head), due, partial(_reminder, installation, review))


def _reminder(installation: Installation, review: Review) -> Notice | None:
    if not (waiting := lists.still_to_answer(installation.store.latest(), review.id)):
        return None
    return DUE.to(waiting, _PAGE, review=review.id, name=review.name, due=review.due)
