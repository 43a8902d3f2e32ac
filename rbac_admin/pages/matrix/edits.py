"""Edited cells: reading them from a form, finding the stale ones, and making the change."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import msgspec
from flask import abort
from werkzeug.datastructures import MultiDict

from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.policy import NO_RULES
from rbac_admin.engine.records import Rule, has_expired
from rbac_admin.pages.kit import posted_json
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import _

MOST = 5000
_MAX_BLOCKS = 500

# Unset, allow or deny. One letter, since a page holds hundreds.
Value = Literal["u", "a", "d"]

# Without scripts each cell is a select, "cell.ROW.COLUMN", whose value is what was shown and
# what is wanted. "block.TOP.BOTTOM.LEFT.RIGHT" sets many.
_CELL = re.compile(r"cell\.([0-9]{1,4})\.([0-9]{1,4})")
_BLOCK = re.compile(r"block" + r"\.([0-9]{1,4})" * 4)


class Edit(NamedTuple):
    role: str
    key: str
    was: Value
    wanted: Value


class Conflict(NamedTuple):
    edit: Edit
    # What the cell holds now; None if it is gone, or has a rule that expires.
    found: Value | None

    @property
    def overwriting(self) -> Edit | None:
        return self.edit._replace(was=self.found) if self.found else None


def own_rule(state: PolicyState, role: str, key: str) -> Rule | None:
    """The rule that a cell stands for: the role's own, for this key, in any domain and object."""
    rules = state.policy.rules.get(f"role:{role}", NO_RULES).get(key, ())
    return next((rule for rule in rules if not rule.domain and not rule.objects), None)


def value_of(state: PolicyState, rule: Rule | None) -> Value | None:
    """None while the rule is running out: the matrix must not lose an expiry."""
    if rule is None:
        return "u"
    if rule.expires:
        return "u" if has_expired(rule, state.now()) else None
    return "a" if rule.effect == "allow" else "d"


def encode(edits: Sequence[Edit]) -> str:
    return msgspec.json.encode(edits).decode()


def posted(form: "MultiDict[str, str]") -> list[Edit]:
    """What the script gathered, then the selects, then the conflicts to be overwritten."""
    try:
        found = posted_json.decode(form.get("edits") or "[]", list[Edit])
        found += msgspec.convert(list(_selected(form)), list[Edit])
        for text in form.getlist("overwrite"):
            found += posted_json.decode(text, list[Edit])
    except (msgspec.MsgspecError, IndexError):
        posted_json.out_of_date()
    latest = {edit[:2]: edit for edit in found}
    edits = [edit for edit in latest.values() if edit.was != edit.wanted]
    if len(edits) > MOST:
        limit = f"{MOST:,}"
        abort(400, _("At most %(limit)s cells can be saved at once.", limit=limit))
    return edits


def _selected(form: "MultiDict[str, str]") -> Iterator[tuple[str, ...]]:
    roles, keys = form.getlist("column"), form.getlist("row")
    blocks = [
        ([int(edge) for edge in block.groups()], value)
        for name, value in form.items()
        if value and (block := _BLOCK.fullmatch(name))
    ][:_MAX_BLOCKS]
    for name, value in form.items():
        if cell := _CELL.fullmatch(name):
            row, column = map(int, cell.groups())
            was, wanted = value[:1], value[1:]
            if was == wanted:
                for (top, bottom, left, right), for_all in blocks:
                    if top <= row <= bottom and left <= column <= right:
                        wanted = for_all
            yield roles[column], keys[row], was, wanted


def checked(state: PolicyState, edits: list[Edit]) -> tuple[list[Edit], list[Conflict]]:
    """The edits that still stand, and those whose cell someone else changed to something else."""
    standing, conflicts = [], []
    for edit in edits:
        exists = edit.role in state.policy.roles and edit.key in state.policy.permissions
        found = value_of(state, own_rule(state, edit.role, edit.key)) if exists else None
        if found == edit.was:
            standing.append(edit)
        elif found != edit.wanted:
            conflicts.append(Conflict(edit, found))
    return standing, conflicts


def apply(change: Transaction, state: PolicyState, edits: list[Edit]) -> None:
    """``state`` is the revision that the edits were checked on."""
    for role, key, _was, wanted in edits:
        holder = f"role:{role}"
        change.expect(Rule(holder, key), own_rule(state, role, key))
        {"a": change.allow, "d": change.deny, "u": change.revoke}[wanted](holder, key)
