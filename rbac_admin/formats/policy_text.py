"""Writing a policy document: one value a line, so that a change is a small diff.

The YAML is written here rather than by PyYAML, whose two emitters quote and fold differently: the
same policy must give the same bytes on every machine.
"""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from rbac_admin.store import kinds

_CORE_SCHEMA = Path(__file__).with_name("policy.schema.json")

# Starts with a letter, so that no YAML reader takes it for a number, a time or syntax.
_is_plain = re.compile(r"[^\W\d](?:[\w .,/@+()'*<>，。、（）-]|:(?=\S))*(?<! )").fullmatch
_RESERVED = frozenset(("y", "n", "yes", "no", "on", "off", "true", "false", "null"))
# What YAML forbids or reads as a line break, and what a reviewer could not see.
_HIDDEN = re.compile(r"[\x7f-\xa0\xad\u200b-\u200f\u2028-\u202e\u2060-\u2069\ufeff\ufffe\uffff]")


def as_yaml(document: Mapping[str, Any]) -> bytes:
    sections = ("".join(_mapping({name: value}, "", "")) for name, value in document.items())
    return "\n".join(sections).encode()


def as_json(document: Mapping[str, Any]) -> bytes:
    return (json.dumps(document, ensure_ascii=False, indent=2) + "\n").encode()


def json_schema() -> dict[str, Any]:
    """The JSON Schema of the policy file, with the features' sections."""
    schema: dict[str, Any] = json.loads(_CORE_SCHEMA.read_bytes())
    for kind in kinds.sections():
        schema["properties"].setdefault(kind.section, kind.schema or {"type": ["array", "null"]})
    return schema


WRITERS = {"yaml": as_yaml, "json": as_json}


def _mapping(entry: Mapping[str, Any], lead: str, indent: str) -> Iterator[str]:
    for field, value in entry.items():
        if isinstance(value, list) and value:
            yield f"{lead}{field}:\n"
            for item in value:
                if isinstance(item, Mapping):
                    yield from _mapping(item, f"{indent}  - ", f"{indent}    ")
                else:
                    yield f"{indent}  - {_scalar(item)}\n"
        else:
            yield f"{lead}{field}: {_scalar(value)}\n"
        lead = indent


def _scalar(value: object) -> str:
    if isinstance(value, str) and _is_plain(value) and value.lower() not in _RESERVED:
        return value
    return _HIDDEN.sub(lambda m: f"\\u{ord(m[0]):04x}", json.dumps(value, ensure_ascii=False))
