"""Reading a request's body and query string, strictly and within the limits."""

import json
import re
from codecs import BOM_UTF8
from collections import Counter
from collections.abc import Iterable
from io import BytesIO
from typing import Any, TypeVar
from urllib.parse import parse_qsl

import msgspec
from flask import Request
from werkzeug.exceptions import ClientDisconnected
from werkzeug.wsgi import get_content_length

from rbac_admin.api.errors import Refused
from rbac_admin.changes.fields import unknown_field
from rbac_admin.engine.keys import quoted
from rbac_admin.formats.nesting import is_deeper
from rbac_admin.support.settings import Settings

T = TypeVar("T")

_decode = msgspec.json.Decoder().decode
_encode = msgspec.json.Encoder().encode
_FAULT = re.compile(r"(?P<message>.*?)( - at `(key` in `)?\$\.?(?P<place>[^`]*)`)?", re.DOTALL)
_UNKNOWN_FIELD = re.compile(r"Object contains unknown field `(.*)`", re.DOTALL)


def raw_body(request: Request, limit: int, setting: str) -> bytes:
    stated = get_content_length(request.environ)
    data = b"" if stated and stated > limit else _read(request, stated, limit)
    if max(len(data), stated or 0) > limit:
        raise Refused(413, f"The body is larger than the limit of {limit:,} bytes ({setting}).")
    if len(data) < (stated or 0):
        # Half a YAML file is still YAML, and pruning with it would remove the other half.
        raise Refused(400, "The body ends before its Content-Length.")
    return data


def _read(request: Request, stated: int | None, limit: int) -> bytes:
    if stated is None or "stream" in vars(request):  # Chunked, or a host's hook has been at it.
        # One more than the limit, as Werkzeug cuts a chunked body short there without a word.
        request.max_content_length = limit + 1
        return request.get_data()
    # Werkzeug's stream would cost a check more than parsing and answering it does.
    environ = request.environ
    try:
        data: bytes = environ["wsgi.input"].read(stated)
    except (OSError, ValueError):
        raise ClientDisconnected from None
    environ["wsgi.input"] = BytesIO(data)
    return data


def json_body(request: Request, settings: Settings, status_if_not_json: int) -> Any:
    if request.environ.get("CONTENT_TYPE") != "application/json" and not request.is_json:
        raise Refused(status_if_not_json, "Send JSON, with Content-Type: application/json.")
    data = raw_body(request, settings.max_request_bytes, "RBAC_MAX_REQUEST_BYTES")
    return parse_json(data, settings.max_nesting)


def parse_json(data: bytes, max_nesting: int) -> Any:
    data = data.removeprefix(BOM_UTF8)
    try:
        document = _decode(data)
        if data.count(b"{") + data.count(b"[") > max_nesting and is_deeper(document, max_nesting):
            raise RecursionError
        # Of two equal keys the decoder keeps the last, where a proxy or a log may keep the first.
        # Without escapes, a lost key shows as lost quotes, which spares most bodies a second parse.
        if b"\\" in data or data.count(b'"') != _encode(document).count(b'"'):
            json.loads(data, object_pairs_hook=lambda pairs: _refuse_repeats(k for k, _v in pairs))
    except RecursionError:
        message = f"The JSON is nested deeper than the limit of {max_nesting} (RBAC_MAX_NESTING)."
        raise Refused(400, message) from None
    except (msgspec.DecodeError, ValueError) as error:
        raise Refused(400, f"The body is not valid JSON: {error}.") from None
    return document


def _refuse_repeats(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise Refused(400, f"{quoted(name)} is given twice. Remove the duplicate.")


def query(request: Request, kind: type[T]) -> T:
    try:
        pairs = parse_qsl(request.query_string.decode(), keep_blank_values=True, errors="strict")
    except UnicodeError:
        raise Refused(400, "The query string is not UTF-8.") from None
    repeated = getattr(kind, "REPEATED", ())
    _refuse_repeats(name for name, _value in pairs if name not in repeated)
    for name, value in pairs:
        if "\0" in value:
            raise Refused(400, f"{quoted(name)} holds a character that cannot be stored.")
    lists = {one: [value for name, value in pairs if name == one] for one in repeated}
    given = dict(pairs) | {name: values for name, values in lists.items() if values[1:]}
    return convert(given, kind, strict=False)


def convert(document: object, kind: type[T], *, strict: bool = True) -> T:
    try:
        return msgspec.convert(document, kind, strict=strict)
    except msgspec.ValidationError as error:
        fault = _FAULT.fullmatch(str(error))
        assert fault is not None
        message = f"{fault['message'][:500]}."
        if unknown := _UNKNOWN_FIELD.fullmatch(fault["message"]):
            message = unknown_field(unknown[1], _field_names(kind))
        raise Refused(400, message, fault["place"] or "") from None


def _field_names(kind: type) -> list[str]:
    """Those of the type and of the types within it, to suggest one from."""
    _schemas, components = msgspec.json.schema_components([kind])
    return [name for schema in components.values() for name in schema.get("properties", ())]
