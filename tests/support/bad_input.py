"""Values that no form or client should send, and ways to put one in each place of a request."""

import json
import os
import random
import re
from contextlib import contextmanager
from io import BytesIO
from unittest.mock import patch
from urllib.parse import quote, urlencode

from flask import request
from werkzeug.datastructures import ImmutableMultiDict

FILE = object()
_noise = random.Random(14)

TEXTS = {
    "empty": "",
    "NUL": "a\0b",
    "NUL in a holder": "user:\0",
    "NUL in JSON": '{"id": "\\u0000"}',
    "NUL in an address": "/?q=%00&id=%00&name=%00&target=%00&role=%00",
    "surrogate": "a\ud800",
    "surrogate in JSON": '{"id": "\\ud800"}',
    "line break": "a\r\nX-Evil: 1",
    "long": "x" * 60_000,
    "long address": "/?q=" + "x" * 20_000,
    "long holder": "user:" + "x" * 5_000,
    "many words": "a b " * 3_000,
    "combining marks": "a" + "\u0301" * 2_000 + "\u0316" * 2_000,
    "wide": "".join(chr(_noise.randrange(0x20000, 0x2A000)) for _ in range(250)),
    "deep": '{"a":' + "[" * 5_000,
    "past 32 bits": str(2**31),
    "past 64 bits": str(2**64),
    "endless number": "9" * 5_000,
    "negative": str(-(2**64)),
    "odd digit": "²",
    "first day": "0001-01-01T00:00:00+23:59",
    "first date": "0001-01-01",
    "early": "0001-01-02T00:00:00Z",
    "last day": "9999-12-31T23:59:59-23:59",
    "last date": "9999-12-31",
    "late": "9999-12-31T23:59:59Z",
    "broken address": "http://[",
}
FIELD_VALUES = {**TEXTS, "file": FILE}
JSON_VALUES = {
    **TEXTS,
    "null": None,
    "true": True,
    "large": 2**31,
    "huge": 10**30,
    "below zero": -1,
    "float": 1e308,
    "list": ["\0", None],
    "mapping": {"\0": "\0", "id": "\0"},
}
# A place with such a name always gets the values that are most likely to hurt there.
_AIMED = {
    r"(.*_)?at|since|until|expires": ("first day", "early", "last date", "late"),
    r"revision|before|cursor|limit|.*page": ("past 32 bits", "past 64 bits"),
    r"q|actor|target|X-Request-ID|HX-Current-URL|next": ("long", "long address"),
    r"seen|edits": ("deep",),
}
# Set it to send every value to every place, which takes many minutes.
EVERYTHING = bool(os.environ.get("RBAC_TEST_EVERY_VALUE"))
MAX_HEADER = 3_300


class Trial:
    """Deals out the values, by a seed, and keeps what went wrong."""

    def __init__(self, seed, per_place):
        self._random, self._per_place = random.Random(seed), per_place
        self.faults, self.places = {}, set()

    def values(self, place, choices):
        """Some (label, value) pairs for a place, or none if it has had its turn."""
        if place in self.places:
            return []
        self.places.add(place)
        labels = (
            list(choices) if EVERYTHING else self._random.sample(list(choices), self._per_place)
        )
        if isinstance(name := place[-1], tuple):  # Within JSON, where a NUL is an escape.
            name, labels = name[-1], [*labels, "NUL"]
        for names, aimed in _AIMED.items():
            labels += aimed if re.fullmatch(names, str(name).lstrip("?")) else ()
        return [(label, choices[label]) for label in dict.fromkeys(labels)]

    def send(self, client, place, label, **options):
        try:
            with client.open(**options) as response:
                response.get_data()
        except Exception as error:
            fault = repr(error)[:150]
        else:
            fault = fault_of(response)
        if fault:
            self.faults.setdefault(f"{place}: {fault}", []).append(label)


def fault_of(response):
    if response.status_code >= 500:
        return response.status
    for name, value in response.headers:
        if len(value) > MAX_HEADER or name == "X-Evil":
            return f"the header {name} is too long, or is the caller's"
    return None


def encoded(fields):
    """As a query string or a form's body. A lone surrogate goes as its three bytes."""
    return urlencode(fields, errors="surrogatepass")


def as_header(text):
    return text.encode(errors="surrogatepass").decode("latin-1").replace("\r\n", " ")


def as_cookie(text):
    """With the octal escapes that Werkzeug undoes."""
    return '"' + "".join(f"\\{byte:03o}" for byte in text.encode(errors="surrogatepass")) + '"'


def in_path(text):
    return quote(text, safe="", errors="surrogatepass")


def form_body(fields):
    if FILE in fields.values():
        return {"data": {k: (BytesIO(b"\0"), "f") if v is FILE else v for k, v in fields.items()}}
    return {"data": encoded(fields), "content_type": "application/x-www-form-urlencoded"}


def leaves(document, path=()):
    """The path of every value within a JSON document."""
    if isinstance(document, dict | list):
        for key in document if isinstance(document, dict) else range(len(document)):
            yield (*path, key)
            yield from leaves(document[key], (*path, key))


def replaced(document, path, value):
    """The document as JSON, with another value at the path."""
    part = copy = json.loads(json.dumps(document))
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    return json.dumps(copy)


@contextmanager
def names_read():
    """Yields the names that requests look for in their query and form, offered on a page or not."""
    names = {"query": set(), "form": set()}

    def watching(method):
        look_up = getattr(ImmutableMultiDict, method)

        def watched(self, name, *arguments, **options):
            names["form" if self is vars(request).get("form") else "query"].add(name)
            return look_up(self, name, *arguments, **options)

        return patch.object(ImmutableMultiDict, method, watched)

    with watching("__getitem__"), watching("__contains__"), watching("getlist"):
        yield names
