"""Keeping and removing items."""

from collections.abc import Sequence
from typing import cast

from msgspec.structs import replace
from sqlalchemy import Connection

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.safeguards.directory_owned import refuse_membership
from rbac_admin.engine.keys import UPDATE_RBAC, quoted
from rbac_admin.engine.records import Membership, User
from rbac_admin.features.notifications.feature import notify
from rbac_admin.features.reviews import notices, reviewers, stored
from rbac_admin.features.reviews.guard import GivesAccess, remove_as_reviewer
from rbac_admin.features.reviews.records import DECIDED, REFERRED, Item, Review, Reviewed, Verdict
from rbac_admin.features.reviews.remains import Remains
from rbac_admin.features.reviews.rights import Rights
from rbac_admin.features.reviews.since_start import present
from rbac_admin.features.reviews.tables import items as item_table
from rbac_admin.features.reviews.tables import reviews as review_table
from rbac_admin.installation import Installation
from rbac_admin.store.facts import Fact
from rbac_admin.store.rows import BATCH
from rbac_admin.store.state import PolicyState
from rbac_admin.support import clock
from rbac_admin.support.acting import require_in_person
from rbac_admin.support.errors import ConflictError, InvalidChange, NotAllowed
from rbac_admin.support.i18n import _


def decide(
    installation: Installation,
    ids: Sequence[int],
    actor: object,
    decision: str,
    reason: str = "",
    *,
    door: str = "code",
) -> list[Item]:
    """Decide the items in one change, and return them updated.

    If a removal would give someone access, the items are taken one by one, and that one is referred
    to the administrators.
    """
    verdict = cast(Verdict, fields.one_of(("keep", "remove"))(decision))
    if (user := installation.id_of(actor)) is None:
        raise NotAllowed(_("A decision needs a reviewer."))
    if not 0 < len(ids := list(dict.fromkeys(ids))) <= BATCH:
        raise InvalidChange(_("Choose between 1 and %(most)s items.", most=BATCH))
    deciding = _Deciding(installation, ids, user, fields.text(reason), door)
    try:
        return deciding.save(verdict)
    except GivesAccess:
        if len(ids) == 1:
            return deciding.refer()
    return [decide(installation, [id], user, verdict, reason, door=door)[0] for id in ids]


class _Deciding:
    def __init__(
        self, installation: Installation, ids: list[int], actor: str, reason: str, door: str
    ) -> None:
        self._installation, self._ids, self._actor = installation, ids, actor
        self._reason, self._door = reason, door
        self._reviews: dict[int, Review] = {}
        self._done: list[Item] = []

    def _undecided(self, connection: Connection, state: PolicyState) -> list[Item]:
        """The items, if the actor may still decide them. It runs again under the lock.

        Someone who may not decide an item is not told whether it exists.
        """
        require_in_person()
        actor, known = self._actor, list(filter(stored.is_id, self._ids))
        found = stored.read_items(connection, item_table.c.id.in_(known))
        if any(user.service for user in state.reader.find(User, "id", [actor])):
            raise NotAllowed(_("A service account cannot review access."))
        rights, now = Rights(state, actor), present(state, found)
        if unknown := set(self._ids) - {item.id for item in found}:
            if state.can(actor, UPDATE_RBAC):
                raise InvalidChange(_("There is no item %(id)s.", id=quoted(str(unknown.pop()))))
        elif any(map(rights.is_concerned, found)):
            raise NotAllowed(
                _(
                    "Nobody reviews their own access or their department's, nor with a sign-in "
                    "that the person concerned set. Another reviewer or administrator must."
                )
            )
        rights.preload(found)
        refused = [item for item in found if not rights.may_decide(item, now[item.id].record)]
        if unknown or any(actor not in item.reviewers for item in refused):
            raise NotAllowed(_("%(actor)s is not a reviewer of that item.", actor=actor))
        if refused:
            raise NotAllowed(
                _(
                    "%(actor)s is no longer the owner, leader or administrator who was asked to "
                    "review that item. An administrator can decide it.",
                    actor=actor,
                )
            )
        self._reviews = {id: stored.open_review(connection, id) for id in {i.review for i in found}}
        for item in found:
            if item.decision:
                raise ConflictError(_("Item %(id)s has been decided already.", id=item.id))
        return found

    def save(self, verdict: Verdict) -> list[Item]:
        installation = self._installation
        with installation.change(self._actor, self._reason, door=self._door) as change:
            with installation.database.reading() as connection:
                items = self._undecided(connection, change.base)
            if verdict == "remove":
                _refuse_what_a_directory_owns(change.base, items)
                change.edit(
                    lambda draft: remove_as_reviewer(draft, [*_standing(draft.base, items)])
                )
            change.attest(lambda connection: self._facts(connection, change.base, verdict))
            change.on_save(lambda connection: self._store(connection, verdict))
        return self._done

    def _facts(self, connection: Connection, state: PolicyState, verdict: Verdict) -> list[Fact]:
        items = self._undecided(connection, state)
        now = present(state, items)
        records = [one.record for one in now.values()] if verdict == "remove" else []
        remains, removed = Remains(state, records), {record.identity for record in records}
        self._done = [
            replace(
                item,
                decision=verdict,
                decided_by=self._actor,
                decided=clock.now(),
                reason=self._reason,
                revision=state.revision + 1,
                since_start=now[item.id].since_start,
                remains=remains.after(now[item.id].record, removed) if records else [],
            )
            for item in items
        ]
        return [self._fact(DECIDED[verdict], item) for item in self._done]

    def _fact(self, kind: str, item: Item) -> Fact:
        data = {"item": item.id, "access": item.name, "name": self._reviews[item.review].name}
        return Fact(kind, f"review:{item.review}", item.holder, data)

    def _store(self, connection: Connection, verdict: Verdict) -> None:
        stored.save_items(connection, self._done)
        total = review_table.c.kept if verdict == "keep" else review_table.c.removed
        for id in self._reviews:
            count = sum(item.review == id for item in self._done)
            stored.update_review(connection, id, **{total.name: total + count})

    def refer(self) -> list[Item]:
        """Hand the one item to the administrators."""

        def facts(connection: Connection) -> list[Fact]:
            (item,) = self._undecided(connection, change.base)
            everyone = reviewers.administrators(change.base)
            admins = list(reviewers.independent(everyone, item.holder, item.people))
            panel = stored.next_panel(connection)
            item = replace(item, panel=panel, reviewers=admins, referred_by=self._actor)
            self._done = [replace(item, reason=self._reason)]
            return [self._fact(REFERRED, item)]

        def save(connection: Connection) -> None:
            (item,) = self._done
            stored.add_panels(connection, item.review, {item.panel: item.reviewers})
            stored.save_items(connection, [item])

        with self._installation.change(self._actor, self._reason, door=self._door) as change:
            change.attest(facts)
            change.on_save(save)
            notify(change, lambda: notices.referred(self._reviews, self._done))
        return self._done


def _standing(state: PolicyState, items: list[Item]) -> list[Reviewed]:
    return [one.record for one in present(state, items).values() if one.since_start != "gone"]


def _refuse_what_a_directory_owns(state: PolicyState, items: list[Item]) -> None:
    draft = Draft(state)
    for record in _standing(state, [item for item in items if item.department]):
        assert isinstance(record, Membership)
        refuse_membership(draft, record.user, record.department)
