"""YAML and JSON to plain lists, mappings and text, within limits.

No scalar is given a type: ``00417`` and ``no`` are what they look like, and the reader of each
field decides what it means. The tree is built from events, so nothing recurses, and a limit stops
the parser where it is passed.
"""

import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from rbac_admin.engine.keys import printable, quoted
from rbac_admin.formats.faults import at_line, size_text
from rbac_admin.formats.nesting import is_deeper
from rbac_admin.support.errors import InvalidChange, Problem, TooLarge
from rbac_admin.support.i18n import _
from rbac_admin.support.settings import Settings

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_PLAIN_TAGS = frozenset(
    f"tag:yaml.org,2002:{name}"
    for name in ("str", "int", "float", "bool", "null", "timestamp", "seq", "map")
)
_is_json = re.compile(r'\s*\{\s*"').match
_comment_in_json = re.compile(r"\s*+(\{\s*+)?/[/*]").match
_TRAILING_COMMA = re.compile(r",\s*[\]}]")
_JSON_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[\[\]{}\n]|[^\s\[\]{},:"]+')
# A no-break space or a full-width colon, which an editor shows much like the plain one.
_ODD_AFTER_KEY = re.compile(r"^[ -]{0,80}[a-z]{1,20}(?::[\xa0\u3000]|：)", re.MULTILINE)
_NO_KEY, _MERGE = object(), object()

# What happens, its value, its anchor, its line, and how many characters it stands for.
# What happens is "{", "[", "end", "text" or "alias".
Event = tuple[str, Any, str | None, int, int]


def parse(text: str, settings: Settings) -> object:
    if _is_json(text):
        return _parse_json(text, settings)
    if comment := _comment_in_json(text):
        raise _no_comments(text.count("\n", 0, comment.end()) + 1)
    return _Builder(settings).build(_yaml_events(text, settings))


def lines_of(text: str, places: Collection[str], settings: Settings) -> dict[str, int]:
    """The line of each place, such as ``roles[2].inherits``, in a text that has been parsed."""
    builder = _Builder(settings, places)
    builder.build(_json_events(text) if _is_json(text) else _yaml_events(text, settings))
    return builder.lines


def _fault(line: int, message: str) -> InvalidChange:
    return InvalidChange([Problem(message, at_line(line))])


def _no_comments(line: int) -> InvalidChange:
    return _fault(line, _("JSON has no comments. Remove this one, or write the file as YAML."))


def _too_deep(line: int, settings: Settings) -> InvalidChange:
    limit = settings.max_nesting
    return _fault(line, _("The file is nested deeper than the limit of %(limit)s.", limit=limit))


def _parse_json(text: str, settings: Settings) -> object:
    """The standard parser is quick but knows no lines; the builder takes over to tell a fault."""

    def mapping(pairs: list[tuple[str, object]]) -> dict[str, object]:
        found = dict(pairs)
        if len(found) < len(pairs):
            repeated.append(True)
        return found

    repeated: list[bool] = []
    as_text: dict[str, Any] = dict.fromkeys(("parse_int", "parse_float", "parse_constant"), str)
    try:
        tree = json.loads(text, object_pairs_hook=mapping, **as_text)
    except json.JSONDecodeError as error:
        if text.startswith(("//", "/*", "#"), error.pos):
            raise _no_comments(error.lineno) from None
        comma = text.rfind(",", 0, error.pos + 1)
        ends_a_list = _TRAILING_COMMA.match(text, comma) and not text[comma + 1 : error.pos].strip()
        if ends_a_list and not text[:comma].rstrip().endswith((":", ",", "[", "{")):
            message = _("JSON allows no comma before a closing bracket. Remove it.")
            raise _fault(text.count("\n", 0, comma) + 1, message) from None
        message = _("This is not valid JSON: %(reason)s.", reason=error.msg.removesuffix(" at"))
        raise _fault(error.lineno, message) from None
    except RecursionError:
        _Builder(settings).build(_json_events(text))
        raise InvalidChange(_("The file is nested too deeply to be read.")) from None
    if repeated or is_deeper(tree, settings.max_nesting):
        del tree
        return _Builder(settings).build(_json_events(text))
    return tree


def _json_events(text: str) -> Iterator[Event]:
    """For a text that the standard parser has accepted as far as this reads."""
    line = 1
    for match in _JSON_TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token in ("{", "["):
            yield token, None, None, line, 0
        elif token in ("}", "]"):
            yield "end", None, None, line, 0
        else:
            yield "text", json.loads(token) if token[0] == '"' else token, None, line, 0


def _yaml_events(text: str, settings: Settings) -> Iterator[Event]:
    documents = 0
    event: Any
    try:
        for event in yaml.parse(text, _Loader):
            kind, line = type(event), event.start_mark.line + 1
            tag = getattr(event, "tag", None)
            if tag and tag != "!" and tag not in _PLAIN_TAGS:
                raise _fault(line, _("The tag %(tag)s has no meaning here.", tag=quoted(tag)))
            if kind is yaml.ScalarEvent:
                value = event.value
                if not event.style and not (tag or "").endswith(":str"):
                    value = None if value in _NULLS else _MERGE if value == "<<" else value
                yield "text", value, event.anchor, line, len(event.value) + 1
            elif kind is yaml.MappingStartEvent:
                yield "{", None, event.anchor, line, 1
            elif kind is yaml.SequenceStartEvent:
                yield "[", None, event.anchor, line, 1
            elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
                yield "end", None, None, line, 0
            elif kind is yaml.AliasEvent:
                yield "alias", event.anchor, None, line, 0
            elif kind is yaml.DocumentStartEvent and (documents := documents + 1) > 1:
                raise _fault(line, _("A second document starts here. A policy file holds one."))
    except yaml.MarkedYAMLError as error:
        # libyaml reads ahead, and may meet its own limit before the builder has met ours.
        if error.problem_mark and "nesting depth" in (error.problem or ""):
            raise _too_deep(error.problem_mark.line + 1, settings) from None
        raise _yaml_fault(text, error) from None
    except yaml.reader.ReaderError as error:
        at = text.find(chr(error.character)) if error.character >= 0 else 0
        message = _("The text holds a character that cannot be stored.")
        raise _fault(text.count("\n", 0, max(at, 0)) + 1, message) from None


def _yaml_fault(text: str, error: yaml.MarkedYAMLError) -> InvalidChange:
    mark = error.problem_mark or error.context_mark
    reason = error.problem or ""
    if error.context and error.context_mark:
        reason += f" ({error.context}, {at_line(error.context_mark.line + 1)})"
    message = _("This is not valid YAML: %(reason)s.", reason=reason)
    if "alias" in (error.context or ""):
        message += " " + _('Put a pattern that starts with a star in quotes: "*:*".')
    elif mark and text[mark.index : mark.index + 1] == "\t":
        message += " " + _("Indent with spaces, not tabs.")
    elif odd := _ODD_AFTER_KEY.search(text):
        where = at_line(text.count("\n", 0, odd.start()) + 1)
        message += " " + _("Retype the colon and the space at %(place)s.", place=where)
    return _fault(mark.line + 1 if mark else 1, message)


@dataclass(slots=True)
class _Open:
    """A list or a mapping whose end has not come yet."""

    node: Any
    anchor: str | None
    place: str
    size_before: int
    height: int = 1
    key: Any = _NO_KEY
    key_lines: dict[object, int] = field(default_factory=dict)


class _Builder:
    def __init__(self, settings: Settings, places: Collection[str] = ()) -> None:
        self.lines: dict[str, int] = {}
        self._settings = settings
        self._wanted = places
        self._problems: list[Problem] = []
        self._stack = [_Open([], None, "", 0)]
        # Each anchor's value, with the size and the depth that using it adds.
        self._anchors: dict[str, tuple[object, int, int]] = {}
        self._size = 0

    def build(self, events: Iterator[Event]) -> object:
        stack = self._stack
        try:
            for kind, value, anchor, line, size in events:
                self._size += size
                if kind == "end":
                    self._close(line)
                    continue
                place = self._note_place(value, line) if self._wanted else ""
                if kind == "text":
                    if anchor:
                        self._anchors[anchor] = (value, size, 0)
                    self._add(value, line)
                elif kind == "alias":
                    self._add(self._expand(value, line), line)
                else:
                    self._check_depth(1, line)
                    stack.append(_Open({} if kind == "{" else [], anchor, place, self._size))
        except InvalidChange as error:
            raise type(error)([*self._problems, *error.problems]) from None
        if self._problems:
            raise InvalidChange(self._problems)
        return stack[0].node[0] if stack[0].node else None

    def _note_place(self, value: object, line: int) -> str:
        parent = self._stack[-1]
        if len(self._stack) == 1:
            return ""
        if type(parent.node) is list:
            place = f"{parent.place}[{len(parent.node)}]"
        else:
            key = value if parent.key is _NO_KEY else parent.key
            place = f"{parent.place}.{printable(key)}" if parent.place else printable(key)
        if place in self._wanted:
            self.lines.setdefault(place, line)
        return place

    def _check_depth(self, more: int, line: int) -> None:
        if len(self._stack) - 1 + more > self._settings.max_nesting:
            raise _too_deep(line, self._settings)

    def _expand(self, anchor: str, line: int) -> object:
        if anchor not in self._anchors:
            message = _("No anchor %(name)s is complete before this alias.", name=quoted(anchor))
            raise _fault(line, message)
        value, size, height = self._anchors[anchor]
        self._size += size
        limit = self._settings.max_file_bytes
        if self._size > limit:
            message = _(
                "With its aliases expanded, the file is larger than the limit of %(limit)s.",
                limit=size_text(limit),
            )
            raise TooLarge([Problem(message, at_line(line))])
        self._check_depth(height, line)
        self._stack[-1].height = max(self._stack[-1].height, height + 1)
        return value

    def _close(self, line: int) -> None:
        closed = self._stack.pop()
        node = closed.node
        if _MERGE in closed.key_lines:
            merged = node.pop(_MERGE)
            for source in merged if isinstance(merged, list) else [merged]:
                if not isinstance(source, dict):
                    raise _fault(closed.key_lines[_MERGE], _("Only mappings can be merged."))
                for key, value in source.items():
                    node.setdefault(key, value)
        if closed.anchor:
            size = self._size - closed.size_before + 1
            self._anchors[closed.anchor] = (node, size, closed.height)
        self._stack[-1].height = max(self._stack[-1].height, closed.height + 1)
        self._add(node, line)

    def _add(self, value: object, line: int) -> None:
        parent = self._stack[-1]
        if type(parent.node) is list:
            parent.node.append("<<" if value is _MERGE else value)
        elif parent.key is not _NO_KEY:
            parent.node[parent.key] = "<<" if value is _MERGE else value
            parent.key = _NO_KEY
        elif value is not _MERGE and not isinstance(value, str):
            raise _fault(line, _("A field's name must be text."))
        else:
            parent.key = value
            if value in parent.key_lines:
                message = _(
                    "%(name)s is already stated at %(place)s.",
                    name=quoted("<<" if value is _MERGE else value),
                    place=at_line(parent.key_lines[value]),
                )
                self._problems.append(Problem(message, at_line(line)))
            parent.key_lines.setdefault(value, line)
