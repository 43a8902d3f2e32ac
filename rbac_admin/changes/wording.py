"""Stored data as a sentence in the reader's language: the log's facts, and notices."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import Any

import msgspec

from rbac_admin.changes.sentences import When, describe_target, some_of
from rbac_admin.i18n import N_, _
from rbac_admin.store.facts import Fact


class Wording(msgspec.Struct, frozen=True):
    """A message whose ``%(name)s`` places are filled from data. A missing value shows as "?"."""

    # Marked with N_, and translated when it is shown.
    message: str
    # The places that hold a holder such as user:ann, or a list of them. People are shown by name.
    holders: tuple[str, ...] = ()
    # The places that hold a moment.
    times: tuple[str, ...] = ()

    def people(self, data: Mapping[str, Any]) -> list[str]:
        """The ids of those whose names ``fill`` can use."""
        holders = (str(one) for place in self.holders for one in _each(data.get(place)))
        return [holder[5:] for holder in holders if holder.startswith("user:")]

    def fill(
        self,
        data: Mapping[str, Any],
        names: Mapping[str, str],
        when: When,
        quote: Callable[[str], str] = str,
    ) -> str:
        """``data`` has been through JSON. ``quote`` makes each value safe for where it is going."""

        def shown(place: str, value: object) -> str:
            text = str(value)
            try:
                if place in self.times:
                    return when(datetime.fromisoformat(text))
                if place in self.holders and text.startswith("user:"):
                    return names.get(text[5:]) or text[5:]
                return describe_target(text) if place in self.holders else text
            except (ValueError, KeyError):
                return text

        values = {
            place: quote(some_of([shown(place, one) for one in _each(value)]))
            for place, value in data.items()
        }
        return _(self.message) % defaultdict(lambda: "?", values)


def _each(value: object) -> list[object]:
    return value if isinstance(value, list) else [] if value is None else [value]


# By a fact's kind. The places are its data, ``target`` and ``related``. The log keeps a kind for
# ever, so never remove one.
FACTS: dict[str, Wording] = {
    "request_created": Wording(
        N_("%(target)s asked for %(related)s (request %(request)s)"), ("target", "related")
    ),
    "request_replaced": Wording(N_("Request %(by)s replaced request %(request)s")),
    "request_approved": Wording(
        N_("%(by)s approved request %(request)s, of %(target)s for %(related)s"),
        ("by", "target", "related"),
    ),
    "request_rejected": Wording(
        N_("%(by)s rejected request %(request)s, of %(target)s for %(related)s"),
        ("by", "target", "related"),
    ),
    "request_cancelled": Wording(
        N_("%(target)s cancelled request %(request)s, for %(related)s"), ("target", "related")
    ),
    "request_granted": Wording(
        N_(
            "Request %(request)s was granted: asked in change %(asked_in)s, and approved by "
            "%(approvers)s in change %(approved_in)s"
        ),
        ("approvers",),
    ),
    "request_taken": Wording(N_("Request %(request)s was granted, since it needs no approval")),
    "request_given_back": Wording(
        N_("%(target)s gave back %(related)s (request %(request)s)"), ("target", "related")
    ),
    "review_started": Wording(N_("Started the review %(name)s. Items: %(size)s")),
    "review_kept": Wording(
        N_("Kept %(access)s for %(related)s in the review %(name)s"), ("related",)
    ),
    "review_removed": Wording(
        N_("Decided to remove %(access)s from %(related)s in the review %(name)s"), ("related",)
    ),
    "review_referred": Wording(
        N_("Left removing %(access)s from %(related)s to an administrator, in the review %(name)s"),
        ("related",),
    ),
    "review_closed": Wording(N_("Closed the review %(name)s, with the evidence %(digest)s")),
}


def describe_fact(fact: Fact, names: Mapping[str, str], when: When) -> str:
    if wording := FACTS.get(fact.kind):
        return wording.fill(_places(fact), names, when)
    return f"{fact.kind} {fact.target} {msgspec.json.encode(fact.data).decode()}"


def people_in(facts: Iterable[Fact]) -> list[str]:
    known = (fact for fact in facts if fact.kind in FACTS)
    return [user for fact in known for user in FACTS[fact.kind].people(_places(fact))]


def _places(fact: Fact) -> dict[str, Any]:
    return {"target": fact.target, "related": fact.related, **fact.data}
