"""How long what is compiled stays right."""

from datetime import UTC, datetime

from rbac_admin.engine.records import Grant, has_expired

# A timestamp is rounded on its way to a datetime, so a plan is given up a little early.
_ROUNDING = 2e-6
_EARLIEST, _LATEST = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


class Period:
    """The time around ``now`` in which none of the grants that it was shown expires."""

    def __init__(self, now: datetime, start: datetime = _EARLIEST, end: datetime = _LATEST) -> None:
        self.now, self.start, self.end = now, start, end

    def admits(self, grant: Grant) -> bool:
        if grant.expires is None:
            return True
        if has_expired(grant, self.now):
            self.start = max(self.start, grant.expires)
            return False
        self.end = min(self.end, grant.expires)
        return True

    def has(self, moment: datetime) -> bool:
        return self.start <= moment < self.end

    def narrow_to(self, other: "Period") -> None:
        self.start, self.end = max(self.start, other.start), min(self.end, other.end)

    def timestamps(self) -> tuple[float, float] | None:
        if self.start is _EARLIEST and self.end is _LATEST:
            return None
        return self.start.timestamp() + _ROUNDING, self.end.timestamp() - _ROUNDING
