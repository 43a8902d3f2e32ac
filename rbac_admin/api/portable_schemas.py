"""Rewording JSON Schemas in the part of the language that client generators read alike."""

import json
from collections.abc import Callable
from typing import Any

Schema = dict[str, Any]

_TYPES = {str: "string", int: "integer", bool: "boolean", type(None): "null"}


def portable(schema: Schema) -> Schema:
    """A schema that accepts all that the given one does, with its ``$defs`` written out."""
    definitions = schema.get("$defs", {})

    def reword(part: Schema) -> Schema:
        place, _slash, name = part.get("$ref", "").rpartition("/")
        if place == "#/$defs":  # Generators follow references only to whole components.
            return reword({**definitions[name], **_without(part, "$ref")})
        part = _with_children(_without(part, "$defs", "$schema", "$comment", "title"), reword)
        if "enum" in part:
            return _enum_by_type(part)
        if "properties" in part:
            # "Give this field or that one" would be read as a union of empty types.
            fields = {name: _default_in_words(one) for name, one in part["properties"].items()}
            return {**_without(part, "anyOf", "oneOf"), "properties": fields}
        if part.get("type") == "object":  # Or TypeScript's would allow no field at all.
            return {"additionalProperties": True, **part}
        return part

    return reword(schema)


def _with_children(schema: Schema, change: Callable[[Schema], Schema]) -> Schema:
    changed = dict(schema)
    for keyword, value in schema.items():
        if keyword == "properties":
            changed[keyword] = {name: change(child) for name, child in value.items()}
        elif keyword in ("anyOf", "oneOf"):
            changed[keyword] = list(map(change, value))
        elif keyword in ("items", "additionalProperties") and isinstance(value, dict):
            changed[keyword] = change(value)
    return changed


def _enum_by_type(schema: Schema) -> Schema:
    """One enum for each type of value, since a generated enum has a single type."""
    by_type: dict[str, list[object]] = {}
    for value in schema["enum"]:
        by_type.setdefault(_TYPES[type(value)], []).append(value)
    if len(by_type) == 1:
        return schema
    choices = [
        {"type": kind} if kind in ("null", "boolean") else {"type": kind, "enum": values}
        for kind, values in by_type.items()
    ]
    return {**_without(schema, "enum"), "anyOf": choices}


def _default_in_words(field: Schema) -> Schema:
    """Given a default, one generator makes the field required, and another always sends it."""
    default, field = field.get("default"), _without(field, "default")
    if default not in (None, "", []):
        said = f"{field.get('description', '')} Default: {json.dumps(default)}."
        field["description"] = said.lstrip()
    return field


def _without(schema: Schema, *keywords: str) -> Schema:
    return {keyword: value for keyword, value in schema.items() if keyword not in keywords}
