"""SCIM filters as SQL, and the rows of ``attributes`` that they search."""

import operator
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from functools import cache
from typing import Any

from scim2_models import InvalidFilterException, Path, Resource, ScimFilter
from scim2_models.path import (
    AttributeBinding,
    AttrPath,
    Comparison,
    FilterNode,
    LogicalExpr,
    Not,
    Present,
    ValuePath,
    coerce_value,
)
from scim2_server.utils import parametrize
from sqlalchemy import (
    ColumnElement,
    FromClause,
    String,
    and_,
    exists,
    false,
    func,
    not_,
    or_,
    select,
    true,
)

from rbac_admin.features.directory.scim.tables import (
    INDEXED_LENGTH,
    attributes,
    folded,
    members,
    resources,
)
from rbac_admin.store.rows import storable

Condition = ColumnElement[bool]
Model = type[Resource[Any]]

# Each is a subquery, and planning time grows quickly with their number.
MAX_TERMS = 30

_ORDERS: dict[str, Callable[[Any, Any], Any]] = {
    name: getattr(operator, name) for name in ("eq", "gt", "ge", "lt", "le")
}
# Two tests, since empty text is not null but does not count as present.
_PRESENCE = ("pr", "not null")
_TIMES = {"meta.created": resources.c.created, "meta.lastmodified": resources.c.modified}
# For each side of a membership: the column of the resource itself, and that of the other side.
_SIDES = {
    "members": (members.c.group_id, members.c.user_id),
    "groups": (members.c.user_id, members.c.group_id),
}


def searchable(model: Model, document: Mapping[str, Any]) -> Iterator[tuple[str, int, str]]:
    """The path, the position and the folded form of each value in a document."""
    for name, found in document.items():
        if name.startswith("urn:"):
            for inner in found.keys() - {"schemas"}:
                yield from _values(model, f"{name}:{inner}", found[inner])
        else:
            yield from _values(model, name, found)


def _values(model: Model, name: str, found: Any) -> Iterator[tuple[str, int, str]]:
    for position, entry in enumerate(found if isinstance(found, list) else [found]):
        for part, value in entry.items() if isinstance(entry, dict) else [("", entry)]:
            if value is not None:
                binding = _binding(model, f"{name}.{part}" if part else name)
                yield _path(model, binding), position, _text(binding, value)


@cache
def _binding(model: Model, path: str) -> AttributeBinding:
    binding = parametrize(Path, model)(path).resolve()
    assert binding is not None
    return binding


def _path(model: Model, binding: AttributeBinding) -> str:
    return binding.urn.removeprefix(f"{model.__schema__}:").lower()


def _text(binding: AttributeBinding, value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return folded(str(value), case_exact=binding.case_exact)


def condition(model: Model, node: FilterNode, dialect: str) -> Condition:
    """Selects those rows of ``resources`` that match, if they are of this model."""
    if _size(node) > MAX_TERMS:
        raise InvalidFilterException(detail=f"A filter may have at most {MAX_TERMS} terms.")
    return _Translator(model, dialect).translate(node)


def _size(node: FilterNode) -> int:
    if isinstance(node, LogicalExpr):
        return sum(map(_size, node.terms))
    if isinstance(node, Not):
        return 1 + _size(node.expr)
    return _size(node.val_filter) if isinstance(node, ValuePath) else 1


class _Translator:
    """Turns a filter into SQL.

    Inside brackets, as in ``emails[type eq "work"]``, ``within`` is the outer attribute and
    ``entry`` is a row of the entry being tested.
    """

    def __init__(
        self,
        model: Model,
        dialect: str,
        within: AttrPath | None = None,
        entry: FromClause | None = None,
    ) -> None:
        self._model, self._dialect, self._within, self._entry = model, dialect, within, entry
        self._resolver: Any = parametrize(ScimFilter, model)("id pr")

    def translate(self, node: FilterNode) -> Condition:
        if isinstance(node, LogicalExpr):
            return (and_ if node.op == "and" else or_)(*map(self.translate, node.terms))
        if isinstance(node, Not):
            return not_(self.translate(node.expr))
        if isinstance(node, ValuePath):
            return self._any_entry(node)
        assert isinstance(node, Comparison | Present)
        compares = isinstance(node, Comparison)
        binding = self._resolve(node.attr_path, compares)
        if binding is None:
            return false()  # In a search of users and groups, only the other kind has it.
        if isinstance(node, Present):
            return self._term(binding, "pr", None)
        if node.value is None:
            present = self._term(binding, "not null", None)
            return {"eq": not_(present), "ne": present}.get(node.op.value, false())
        value = _operand(binding, node)
        if node.op == "ne":
            return not_(self._term(binding, "eq", value))
        return self._term(binding, node.op.value, value)

    def _resolve(self, path: AttrPath, compares: bool = False) -> AttributeBinding | None:
        if self._within:
            path = AttrPath(self._within.attr, path.attr, self._within.uri)
        resolve = self._resolver.resolve_comparison if compares else self._resolver.resolve
        binding: AttributeBinding | None = resolve(path, strict=False)
        return binding

    def _term(self, binding: AttributeBinding, op: str, value: Any) -> Condition:
        path = _path(self._model, binding)
        head, _dot, part = path.partition(".")
        if path in _TIMES and (op in _PRESENCE or op in _ORDERS):
            return true() if op in _PRESENCE else _ORDERS[op](_TIMES[path], value)
        if path == "id":
            return self._compare(resources.c.id, op, value)
        if path == "meta.resourcetype":
            return self._compare(resources.c.kind, op, value)
        if head in _SIDES and part in ("", "value"):
            own, other = _SIDES[head]
            found = self._compare(other, op, value)
            return found if self._within else resources.c.id.in_(select(own).where(found))
        if head in (*_SIDES, "meta") or binding.target_type is bytes:
            raise InvalidFilterException(detail=f"Filtering by {path} is not supported.")
        row = attributes.alias()
        found = self._row_matches(row, path, op, value)
        if self._entry is None:
            return resources.c.number.in_(select(row.c.resource).where(found))
        entry = self._entry.c
        return exists().where(row.c.resource == entry.resource, row.c.entry == entry.entry, found)

    def _any_entry(self, node: ValuePath) -> Condition:
        binding = self._resolve(node.attr_path)
        if binding is None:
            return false()
        path = _path(self._model, binding)
        if self._within or path == "schemas":
            raise InvalidFilterException(detail=f"{path} cannot be followed by brackets here.")
        entry = attributes.alias()
        inner = _Translator(self._model, self._dialect, node.attr_path, entry)
        found = inner.translate(node.val_filter)
        if path in _SIDES:
            return resources.c.id.in_(select(_SIDES[path][0]).where(found))
        start = _at_or_below(entry, path)
        # Entra ID asks for emails[type eq "work"].value eq "…": start from the rare value.
        both = node.val_filter
        for term in both.terms if isinstance(both, LogicalExpr) and both.op == "and" else [both]:
            if isinstance(term, Comparison) and term.op == "eq" and term.value is not None:
                part = inner._resolve(term.attr_path)
                if part and part.sub_field_name == "value":
                    start = self._row_matches(entry, f"{path}.value", "eq", _operand(part, term))
        return resources.c.number.in_(select(entry.c.resource).where(start, found))

    def _row_matches(self, row: FromClause, path: str, op: str, value: Any) -> Condition:
        if op in _PRESENCE:
            return and_(_at_or_below(row, path), row.c.start != "" if op == "pr" else true())
        # PostgreSQL alone would order long text by the database's language.
        column = row.c.value.collate("C") if self._dialect == "postgresql" else row.c.value
        indexed = row.c.start == value[:INDEXED_LENGTH] if op == "eq" else true()
        return and_(row.c.path == path, indexed, self._compare(column, op, value))

    def _compare(self, column: ColumnElement[str], op: str, value: Any) -> Condition:
        """Compare without LIKE, which ignores case on SQLite."""
        if op in _ORDERS:
            ordered: Condition = _ORDERS[op](column, value)
            return ordered
        if op in _PRESENCE or value == "":
            return true()
        if op == "co":
            return func.replace(column, value, "", type_=String) != column
        start = 1 if op == "sw" else func.char_length(column) - (len(value) - 1)
        return func.substr(column, start, len(value), type_=String) == str(value)


def _at_or_below(row: FromClause, path: str) -> Condition:
    return or_(row.c.path == path, and_(row.c.path > f"{path}.", row.c.path < f"{path}/"))


def _operand(binding: AttributeBinding, node: Comparison) -> str | datetime:
    value = coerce_value(binding, node.value, node.op)
    if isinstance(value, datetime):
        try:
            return value.replace(tzinfo=value.tzinfo or UTC).astimezone(UTC)
        except OverflowError:
            raise InvalidFilterException(detail="The filter's time is out of range.") from None
    if storable(text := str(value), len(text)) != text:
        raise InvalidFilterException(detail="The filter holds a character that cannot be stored.")
    return _text(binding, value)
