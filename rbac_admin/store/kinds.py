"""All that the product has to know about a kind of record, and the kinds that there are.

``changes/kinds.py`` declares those of the core, and a feature lists its own in ``Feature.kinds``.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from sqlalchemy import Table

from rbac_admin.engine.records import Record

# For each field, what checks a stated value and gives the one to store.
Readers = Mapping[str, Callable[[object], Any]]


class Reference(NamedTuple):
    """A field that names another record. Validating, renaming and removing all follow it."""

    field: str
    named: type[Record]
    #: What stands before the name in the field, such as ``role:``.
    prefix: str = ""
    #: Whether the field is a tuple of names. Removing one of them takes it out of the tuple.
    listed: bool = False


@dataclass(frozen=True, eq=False)
class RecordKind:
    """Each message is marked with ``N_``, and is translated when it is shown."""

    record: type[Record]
    #: Its first columns are the record's fields, in order. A field that is a tuple is JSON.
    table: Table
    #: What several are called, in the audit's filter and a change's totals.
    label: str
    #: For a named record, "role %(name)s". For any other, a phrase whose places are its fields,
    #: ``owner`` (its target) and ``related``; or a function of the record that gives the phrase.
    noun: str | Callable[[Any], str]
    #: For a record that is not named: the sentence for adding it, written like ``noun``.
    added: str | Callable[[Any], str] = ""
    references: tuple[Reference, ...] = ()
    #: Its section of the policy file, if it has one.
    section: str = ""
    #: The fields of an entry there, and the keywords in code. The one that names it comes first.
    readers: Readers = field(default_factory=dict)
    #: Those of the fields that list records of another kind, whose first field is this one's name.
    links: Mapping[str, type[Record]] = field(default_factory=dict)
    #: The JSON Schema of a feature's section, for editors.
    schema: Mapping[str, Any] | None = None
    #: The labels of fields for which ``changes/sentences.py`` has none.
    field_labels: Mapping[str, str] = field(default_factory=dict)
    #: Says that a name is unknown, with the place ``name``.
    missing: str = ""
    #: Gives what is wrong with a record as a whole, if anything.
    fault: Callable[[Any], str | None] = lambda _record: None
    #: Whether an export has the section even while it is empty. An older release refuses a new one.
    always_exported: bool = False
    #: Whether adding or removing one needs update:rbac, and not create:rbac or delete:rbac.
    by_update: bool = False
    #: Whether removing one also removes the records that name it. Otherwise it is refused.
    cascades: bool = False
    #: Whether two names that differ only by case are refused.
    unique_by_case: bool = False

    @property
    def id_field(self) -> str:
        return self.record.IDENTIFIED_BY[0]

    @property
    def is_named(self) -> bool:
        """Whether one field identifies it, as with a role and unlike a rule."""
        return len(self.record.IDENTIFIED_BY) == 1

    @cached_property
    def defaults(self) -> Mapping[str, Any]:
        """For a named kind, what each field is when a whole entry leaves it out."""
        build: Any = self.record
        blank = build("")
        return {name: getattr(blank, name, ()) for name in self.readers}


#: By ``Record.KIND``, in the order in which a change lists them: things before what refers to them.
KINDS: dict[str, RecordKind] = {}


def register(*kinds: RecordKind) -> None:
    KINDS.update((kind.record.KIND, kind) for kind in kinds)


def kind_of(record: Record | type[Record]) -> RecordKind:
    return KINDS[record.KIND]


def sections() -> list[RecordKind]:
    """The kinds that the policy file has a section for."""
    return [kind for kind in KINDS.values() if kind.section]
