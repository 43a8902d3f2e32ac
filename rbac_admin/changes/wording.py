"""Stored data as a sentence in the reader's language: the log's facts, and notices."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import Any

import msgspec

from rbac_admin.changes.sentences import When, describe_target, some_of
from rbac_admin.engine.keys import holder_name
from rbac_admin.queries.tenants import TENANT_ENDED
from rbac_admin.store.facts import Fact
from rbac_admin.support.acting import ACTED_AS
from rbac_admin.support.i18n import N_, _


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
        return [holder_name(holder) for holder in holders if holder.startswith("user:")]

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
                    return names.get(holder_name(text)) or holder_name(text)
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


# By a fact's kind, from ``Feature.facts``. The places are its data, ``target`` and ``related``.
FACTS: dict[str, Wording] = {
    ACTED_AS: Wording(N_("%(target)s did this, acting as %(related)s"), ("target", "related")),
    TENANT_ENDED: Wording(N_("Forgot the tenant %(name)s")),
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
