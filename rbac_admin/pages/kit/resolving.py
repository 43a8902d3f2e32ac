"""What a picker's text stands for, when it was typed and no suggestion was picked."""

import re
from typing import NamedTuple

from flask import request

from rbac_admin.engine.keys import ANONYMOUS, MAX_LENGTH, SIGNED_IN, name_fault, quoted
from rbac_admin.installation import current
from rbac_admin.pages.kit import names, picked_names, urls
from rbac_admin.pages.kit.finders import HOLDER_KINDS, KINDS
from rbac_admin.store.text_search import folded
from rbac_admin.support.i18n import _

_QUESTIONS = "rbac_admin.filter_questions"
_MAX_SEARCHED = 200
_MAX_OFFERED = 5
# Where the policy keeps the records of each kind of picker, users apart.
_RECORDS = {
    "role": "roles",
    "group": "groups",
    "department": "departments",
    "leaders": "departments",
    "scope": "scopes",
    "system": "systems",
}
_looks_like_id = re.compile(r"[\w.-]+", re.ASCII).fullmatch


class Resolved(NamedTuple):
    # As the picker would have given it. Unless ``known``, it is the text as typed.
    value: str
    known: bool = False
    # What to ask the viewer, if the text fits several.
    question: str | None = None


def resolve(kind: str, typed: str) -> Resolved:
    """An exact id wins. Then a whole id, name or email counts, whatever its case and accents."""
    if not typed.strip() or len(typed) > MAX_LENGTH:
        return Resolved(typed.strip())
    found = _holders(HOLDER_KINDS[kind], typed) if kind in HOLDER_KINDS else _meant(kind, typed)
    typed = typed.strip()
    if len(found) == 1:
        return Resolved(next(iter(found)), known=True)
    if not found:
        return Resolved(typed)
    offered = [f"{label} ({value})" for value, label in found.items()][:_MAX_OFFERED]
    question = _(
        "%(text)s could be %(choices)s. Pick one from the list.",
        text=quoted(typed),
        choices=" / ".join(offered) + (" / …" if len(found) > len(offered) else ""),
    )
    return Resolved(typed, question=question)


def chosen(name: str, kind: str) -> str:
    """The query argument of a filter that is a picker. ``ui.results`` shows any question."""
    found = resolve(kind, urls.argument(name))
    if found.question:
        request.environ.setdefault(_QUESTIONS, []).append(found.question)
    return found.value


def questions() -> list[str]:
    return list(dict.fromkeys(request.environ.pop(_QUESTIONS, ())))


def _holders(kinds: tuple[str, ...], typed: str) -> dict[str, str]:
    if (crowd := typed.strip()) in (SIGNED_IN, ANONYMOUS):
        return {crowd: crowd}
    prefix, colon, rest = typed.lstrip().partition(":")
    if colon and prefix in kinds:
        kinds, typed = (prefix,), rest
    else:  # A department's name means its members.
        kinds = tuple(kind for kind in kinds if kind != "leaders")
    return {
        f"{kind}:{value}": label for kind in kinds for value, label in _meant(kind, typed).items()
    }


def _meant(kind: str, typed: str) -> dict[str, str]:
    """The label of each value that the text could stand for. An id may have spaces around it."""
    if typed != typed.strip() and typed in (exact := _called(kind, typed)):
        return exact
    return _called(kind, typed.strip())


def _called(kind: str, typed: str) -> dict[str, str]:
    if kind == "user":
        return {} if name_fault(typed) else _users(typed)
    if kind in ("domain", "objects"):
        return _limits(kind, typed)
    if kind not in _RECORDS:
        return {}
    records = getattr(current().snapshot().policy, _RECORDS[kind])
    if typed in records:
        return {typed: records[typed].name or typed}
    return {id: one.name or id for id, one in records.items() if _is_one_of(typed, id, one.name)}


def _limits(kind: str, typed: str) -> dict[str, str]:
    """A scope, or else the host's rows that have this label."""
    if ":" in typed:
        return {}
    if scopes := _called("scope", typed):
        return scopes
    rows = KINDS[kind](typed, _MAX_SEARCHED)
    return {
        row.value: row.detail for row in rows if ":" in row.value and _is_one_of(typed, row.detail)
    }


def _users(typed: str) -> dict[str, str]:
    site = current()
    state, people = site.snapshot(), site.people
    if (
        state.reader.holdings(typed).user
        or people.told([typed])
        or picked_names.found_lately([typed])
    ):
        return {typed: names.picked("user", typed)}
    labels = {one.value: one.label for one in KINDS["user"](typed, _MAX_SEARCHED)}
    if typed in labels:
        return {typed: labels[typed]}
    # A host that cannot list its users may have this very id, and it is nobody else's.
    if not (site.standalone or people.sources.model) and _looks_like_id(typed):
        return {}
    contacts = people.contacts(state, labels)
    found = {
        id: label
        for id, label in labels.items()
        if _is_one_of(typed, id, label, contacts[id].email)
    }
    # A search that was cut short may have missed a namesake.
    return found | labels if found and len(labels) == _MAX_SEARCHED else found


def _is_one_of(typed: str, *texts: str | None) -> bool:
    words = folded(typed).split()
    return any(text and folded(text).split() == words for text in texts)
