"""Times and numbers as the viewer reads them: in their zone and language."""

from datetime import date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from babel.dates import format_date, format_datetime, format_timedelta
from babel.numbers import format_decimal
from babel.units import format_unit
from flask import request

from rbac_admin.engine.durations import written
from rbac_admin.installation import current
from rbac_admin.support import clock
from rbac_admin.support.i18n import _, language

_zone_names = cache(available_timezones)


def named_zone(name: str | None) -> ZoneInfo | None:
    return ZoneInfo(name) if name and name in _zone_names() else None


def zone() -> ZoneInfo:
    """The zone that the viewer's browser reported, or else the installation's."""
    return named_zone(request.cookies.get("rbac_zone")) or current().settings.timezone


def local(moment: datetime) -> datetime:
    try:
        return moment.astimezone(zone())
    except OverflowError:  # The last day of the year 9999 is a common way to write "never".
        return moment


def when(moment: datetime) -> str:
    """The date and time with the zone named, such as "Mar 6, 2026, 17:00 UTC+1"."""
    shown = local(moment)
    # Translators: a Babel date pattern.
    text = format_datetime(shown, _("MMM d, y, HH:mm"), locale=language.get())
    name = shown.tzname() or "UTC"
    # Letters alone can mislead (CST is Chicago and Shanghai), and many zones have none.
    if name != "UTC":
        offset = f"{shown:%z}"
        minutes = "" if offset[3:5] == "00" else f":{offset[3:5]}"
        name = f"UTC{offset[0]}{int(offset[1:3])}{minutes}".removesuffix("+0")
    return f"{text} {name}"


def day(moment: date) -> str:
    """The date alone; that of a time is in the viewer's zone."""
    shown = local(moment) if isinstance(moment, datetime) else moment
    # Translators: a Babel date pattern.
    return format_date(shown, _("MMM d, y"), locale=language.get())


def duration(text: str) -> str:
    """A length as the policy writes it, in words: "8h" is "8 hours"."""
    unit = {"d": "day", "h": "hour", "m": "minute", "s": "second"}[text[-1]]
    return format_unit(int(text[:-1]), f"duration-{unit}", locale=language.get())


def lapsed(moment: datetime) -> bool:
    return moment <= clock.now()


def relative(moment: datetime) -> str:
    """Such as "5 minutes ago" or "in 2 days"."""
    distance = moment - clock.now()
    if -60 < distance.total_seconds() <= 0:
        return _("just now")
    return format_timedelta(distance, threshold=1, add_direction=True, locale=language.get())


def time_left(moment: datetime) -> str:
    # Weeks and months are too coarse for an expiry that is near.
    left = moment - clock.now()
    if 7 <= left.days < 60:
        days = round(left.total_seconds() / 86400)
        return _("%(time)s left", time=format_unit(days, "duration-day", locale=language.get()))
    return _("%(time)s left", time=format_timedelta(left, threshold=0.98, locale=language.get()))


def number(value: int) -> str:
    return format_decimal(value, locale=language.get())


def length_in_words(length: timedelta | None) -> str:
    """Such as "8 hours", and never rounded."""
    if (text := written(length)) is None:
        return _("With no end")
    return duration(text)
