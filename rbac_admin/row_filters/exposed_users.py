"""A host's model of its users, and the three columns of it that we may read."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sqlalchemy import ColumnElement, Select, String, cast, null, select, type_coerce

from rbac_admin.engine.formula import In, Not
from rbac_admin.row_filters.conditions import column_of, rows_where
from rbac_admin.row_filters.exact_match import Among
from rbac_admin.row_filters.exposed import Attribute, Exposed

# Stands where a resource would, for the rows that are people. No resource can have this name.
PEOPLE = "*people"


@dataclass(frozen=True)
class ExposedUsers:
    model: type[Any]
    id: str
    label: str
    email: str | None
    # Whether deleting a row takes the person out of the policy.
    forget_deleted: bool = True

    @classmethod
    def of(
        cls,
        model: type[Any],
        id: Attribute,
        label: Attribute,
        email: Attribute | None,
        forget_deleted: bool = True,
    ) -> "ExposedUsers":
        """Raises ``SetupError`` for a column that the model lacks, or an id of a wrong type."""

        def name_of(attribute: Attribute) -> str:
            return str(Exposed.of(model, "user", [id], attribute, "", False).label)

        address = None if email is None else name_of(email)
        return cls(model, name_of(id), name_of(label), address, forget_deleted)

    @cached_property
    def rows(self) -> Exposed:
        """The model, for following its deletions."""
        return Exposed(self.model, PEOPLE, ("id",), None, "", self.forget_deleted, self.id)

    @property
    def id_column(self) -> ColumnElement[Any]:
        return column_of(self.model, self.id)

    def select(self) -> Select[Any]:
        """The id, the label and the email of everyone who has an id."""
        email = column_of(self.model, self.email) if self.email else null()
        columns = self.id_column, column_of(self.model, self.label), email
        query: Any = select(*columns).select_from(self.model)
        with_id: Select[Any] = query.where(self.id_column.is_not(None))
        return with_id

    def texts(self) -> list[ColumnElement[str]]:
        """What a search looks in: the label first."""
        names = filter(None, (self.label, self.id, self.email))
        return [cast(column_of(self.model, name), String) for name in names]

    def among(self, ids: Collection[str]) -> ColumnElement[bool]:
        """Exactly as a check compares them: the id "07" is not the row 7."""
        return rows_where(In("object", self.id, frozenset(ids)), self.model)

    def not_among(self, ids: Collection[str]) -> ColumnElement[bool]:
        return rows_where(Not(In("object", self.id, frozenset(ids))), self.model)

    @staticmethod
    def holding(column: ColumnElement[str], ids: Collection[str]) -> ColumnElement[bool]:
        """For a column of ours, since the model may be in another database. Any number of ids."""
        return Among(type_coerce(column, String), "id", ids, indexed=True)
