"""Is it quiet where someone lives, and until when?"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo


@dataclass(frozen=True)
class QuietHours:
    """Two different local times. The start is quiet and the end is not. It may be the next day."""

    start: time
    end: time

    def contain(self, moment: time) -> bool:
        if self.start < self.end:
            return self.start <= moment < self.end
        return moment >= self.start or moment < self.end


def quiet_until(hours: QuietHours, zone: ZoneInfo, now: datetime) -> datetime | None:
    """Return the instant at which the quiet ends in this zone, or None if it is not quiet now."""
    local = now.astimezone(zone)
    if not hours.contain(local.time()):
        return None
    ends = (
        instant
        for days in range(4)
        for instant in _instants_of(
            datetime.combine(local.date() + timedelta(days), hours.end), zone
        )
    )
    # A change of the clocks can jump over the whole of a short gap between two quiet periods.
    return next(end for end in ends if end > now and not hours.contain(end.astimezone(zone).time()))


def _instants_of(reading: datetime, zone: ZoneInfo) -> Iterator[datetime]:
    """Yield when the zone's clocks show this reading, or else when they jump past it.

    They show it twice if they are put back over it, and never if they are put forward over it.
    """
    first, second = (reading.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first <= second:
        yield from (first, second)
        return

    def is_past(seconds: int) -> bool:
        shown = (second + timedelta(seconds=seconds)).astimezone(zone)
        return shown.replace(tzinfo=None) >= reading

    jump = range(int((first - second).total_seconds()) + 1)
    yield second + timedelta(seconds=bisect_left(jump, True, key=is_past))
