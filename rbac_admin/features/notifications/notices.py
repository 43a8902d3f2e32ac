"""A notice as a feature states it, and as a recipient reads it."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import msgspec

from rbac_admin.changes.wording import Wording
from rbac_admin.support.i18n import language

_MAX_VALUE = 1000
_MAX_SUBJECT = 200
# Controls, line breaks, and the marks that turn the direction of the text after them.
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+")


class Kind(msgspec.Struct, frozen=True):
    """A kind of notice. It is stored with each one, so whoever delivers needs no list of kinds."""

    # The webhook's ``type``, such as request.created.
    name: str
    # Both are marked with N_. Placeholders, ``holders`` and ``times`` work as in ``Wording``.
    # The place ``duration`` shows a length such as 1d in words.
    subject: str
    text: str
    holders: tuple[str, ...] = ()
    times: tuple[str, ...] = ()

    def to(self, users: Iterable[str], path: str = "", /, **data: object) -> "Notice":
        """A notice for these user ids. ``path`` is the page that it links to, such as ``/me``."""
        return Notice(self, tuple(sorted(set(users))), path, msgspec.to_builtins(data))


class Words(NamedTuple):
    subject: str
    text: str


class Notice(msgspec.Struct, frozen=True):
    kind: Kind
    recipients: tuple[str, ...]
    path: str
    data: dict[str, Any]

    def people(self) -> list[str]:
        """The ids of the users whom the text names."""
        return Wording("", self.kind.holders).people(self.data)

    def words(
        self,
        code: str,
        names: Mapping[str, str],
        zone: ZoneInfo,
        quote: Callable[[str], str] = str,
    ) -> Words:
        """Render in the language ``code``. Values lose their line breaks, so none forges a line."""

        def when(moment: datetime) -> str:
            return f"{moment.astimezone(zone):%Y-%m-%d %H:%M} {zone.key}"

        def one_line(value: str) -> str:
            return quote(_cut(_NOT_TEXT.sub(" ", value), _MAX_VALUE))

        kind, before = self.kind, language.set(code)
        try:
            data = _with_duration_in_words(self.data)
            subject, text = (
                Wording(message, kind.holders, kind.times).fill(data, names, when, one_line)
                for message in (kind.subject, kind.text)
            )
        finally:
            language.reset(before)
        return Words(_cut(subject, _MAX_SUBJECT), text)


def _with_duration_in_words(data: dict[str, Any]) -> dict[str, Any]:
    if not re.fullmatch(r"\d+[dhms]", str(data.get("duration"))):
        return data
    from rbac_admin.pages.kit.times import duration

    return data | {"duration": duration(data["duration"])}


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[:length] + "…"
