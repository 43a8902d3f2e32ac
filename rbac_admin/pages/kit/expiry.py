"""The field for an expiry: a preset, or a date and time in the viewer's zone."""

from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from wtforms import Field
from wtforms.utils import unset_value

from rbac_admin.pages.kit import times
from rbac_admin.support import clock
from rbac_admin.support.i18n import N_, _

_PRESETS = {
    "1h": (N_("In 1 hour"), timedelta(hours=1)),
    "1d": (N_("In 1 day"), timedelta(days=1)),
    "1w": (N_("In 1 week"), timedelta(weeks=1)),
    "30d": (N_("In 30 days"), timedelta(days=30)),
}


def parse_expiry(preset: str, local: str, zone: ZoneInfo, now: datetime) -> datetime | None:
    """The moment in UTC, or None for never. A ValueError says what is wrong."""
    if preset == "never":
        return None
    if preset in _PRESETS:
        # Pages show minutes, so what is stored has no seconds either.
        return now.replace(second=0, microsecond=0) + _PRESETS[preset][1]
    if preset != "custom":
        raise ValueError(_("Choose when it expires."))
    try:
        wall = datetime.fromisoformat(local)
        if wall.tzinfo is None:
            wall = wall.replace(tzinfo=zone)
        moment = wall.astimezone(UTC)
        skipped = moment.astimezone(wall.tzinfo).time() != wall.time()
    except (ValueError, OverflowError):
        raise ValueError(_("Enter a date and a time.")) from None
    if skipped:
        raise ValueError(_("The clocks skip that time in %(zone)s.", zone=zone.key))
    if moment <= now:
        raise ValueError(_("That time has passed. Choose a later one."))
    return moment


class ExpiryField(Field):  # type: ignore[misc]
    """``data`` is a time in UTC, or None. It is sent as NAME (a preset), NAME_at and NAME_zone."""

    def __init__(self, label: str = N_("Expires"), *, preset: str = "never", **kwargs: Any) -> None:
        super().__init__(label, **kwargs)
        self.preset = preset

    def presets(self) -> list[tuple[str, str]]:
        timed = [(value, _(label)) for value, (label, _length) in _PRESETS.items()]
        return [("never", _("Never")), *timed, ("custom", _("At a date and time…"))]

    def end_of_today(self) -> str:
        """What an empty field starts from: "until Friday" then needs only the day changed."""
        return f"{clock.now().astimezone(self.zone):%Y-%m-%d}T23:59"

    def process(self, formdata: Any, data: Any = unset_value, extra_filters: Any = None) -> None:
        super().process(None, data, extra_filters)
        self.data: datetime | None
        self.zone = times.zone()
        self.local = ""
        if self.data:
            self.preset, self.local = "custom", f"{times.local(self.data):%Y-%m-%dT%H:%M}"
        if formdata is None:
            return
        shown = (self.preset, self.local, self.zone)
        self.preset = formdata.get(self.name, self.preset)
        self.local = formdata.get(f"{self.name}_at", self.local)
        # The zone that the form was shown in, which on a first visit is not yet the cookie's.
        self.zone = times.named_zone(formdata.get(f"{self.name}_zone")) or self.zone
        self.raw_data = [self.preset]
        # An untouched time keeps its seconds.
        if self.data and self.data > clock.now() and shown == (self.preset, self.local, self.zone):
            return
        try:
            self.data = parse_expiry(self.preset, self.local, self.zone, clock.now())
        except ValueError as error:
            self.process_errors.append(str(error))
