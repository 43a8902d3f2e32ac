"""Expiry dates as people and spreadsheets write them.

A parser that picks the likeliest reading would turn 03/04/2027 into a month of access that nobody
gave. This one returns every reading, so that the caller can settle it or ask.
"""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo

from rbac_admin.engine.keys import quoted
from rbac_admin.formats.expiries import moment
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import _

ORDERS = ("dmy", "mdy", "ymd")
NEVER = frozenset(("never", "no expiry", "permanent", "永久", "永不", "永不过期", "长期", "无期限"))

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: str(number)
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, 9)
}
_EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
# Smaller numbers are years or counts of days rather than dates: this one is in 1982.
_FIRST_SERIAL = 30_000

_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(星期|周)[一二三四五六日天]")
_TIME = re.compile(
    r"(?:(?<=\d)t|\s|(?<=日))(?P<half>[上下]午)?\s*(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)\s*"
    r"(?P<letters>[ap])?(?:\.?m\.?)?\s*(?P<utc>z|utc|gmt)?(?P<offset>[+-]\d\d?(?::?\d\d)?)?$"
)
_SEPARATORS = re.compile(r"[\s,./年月日号-]+")


def readings(cell: str, zone: tzinfo) -> dict[str, datetime]:
    """The cell's moment under each order of day, month and year that makes it a valid date."""
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", cell[:100]).casefold()).strip()
    found: dict[str, datetime] = {}
    with suppress(ValueError, OverflowError):
        clock = None
        if match := _TIME.search(text):
            text, clock = text[: match.start()], _clock(match)
        elif serial := _serial(text):
            return dict.fromkeys(
                ORDERS,
                moment(serial.date(), serial.time() if serial.time() != time() else None, zone),
            )
        found = {order: moment(day, clock, zone) for order, day in _days(text).items()}
    if not found:
        raise InvalidChange(
            _("%(value)s is not a date. Write it like 2030-01-31.", value=quoted(cell))
        )
    return found


def _clock(match: re.Match[str]) -> time:
    hour, _colon, rest = match["clock"].partition(":")
    hours = int(hour)
    if half := match["letters"] or match["half"]:
        if hours > 12:
            raise ValueError(hour)
        hours = hours % 12 + (12 if half in ("p", "下午") else 0)
    offset = re.sub(r"^([+-])(\d)(?=:|$)", r"\g<1>0\2", match["offset"] or "")
    return time.fromisoformat(f"{hours:02}:{rest}{offset or ('Z' if match['utc'] else '')}")


def _serial(text: str) -> datetime | None:
    """Excel's count of days, which shows when a cell has lost its date format."""
    match = re.fullmatch(r"(\d{5,7})([.,]\d+)?", text)
    if not match or int(match[1]) < _FIRST_SERIAL:
        return None
    # 310327 and 202703 are more likely dates with no separators than days in far centuries.
    if len(text) == 6 and (_days(f"{text[:2]}/{text[2:4]}/{text[4:]}") or text[:2] == "20"):
        return None
    return _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))


def _days(text: str) -> dict[str, date]:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b( of\b)?", "", text)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    text = re.sub(r"(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)", " ", text)
    parts = [part for part in _SEPARATORS.split(text) if part]
    if len(parts) != 3:
        return {}
    numbers = [_MONTHS.get(part, part) for part in parts]
    settled: str | None = None
    if "年" in text or len(numbers[0]) == 4:
        settled = "ymd" if parts[2] not in _MONTHS else "ydm"
    elif parts != numbers:
        settled = "mdy" if parts[0] in _MONTHS else "dmy" if parts[1] in _MONTHS else "ydm"
    if settled:
        day = _day(settled, numbers)
        return dict.fromkeys(ORDERS, day) if day else {}
    return {order: day for order in ORDERS if (day := _day(order, numbers))}


def _day(order: str, numbers: list[str]) -> date | None:
    year, month, day = (numbers[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or not (year + month + day).isdigit():
        return None
    try:
        return date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    except ValueError:
        return None


def order_name(order: str) -> str:
    return {"dmy": _("day first"), "mdy": _("month first"), "ymd": _("year first")}[order]
