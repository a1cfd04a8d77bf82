"""When an ad runs, and how many of its credits it has used by a given instant.

Days are days of the local calendar, so an ad that starts at midnight ends at midnight even if
the clocks change in between.
"""

from bisect import bisect_right
from datetime import UTC, date, datetime, time, timedelta
from enum import StrEnum
from zoneinfo import ZoneInfo

LEAD_DAYS = 2


class Refusal(StrEnum):
    NOT_STARTED = "AD_NOT_STARTED"
    ENDED = "AD_ENDED"
    PAUSED = "CAMPAIGN_PAUSED"
    NOT_ITS_TURN = "NOT_ITS_TURN"


def why_not_running(start: datetime, end: datetime, now: datetime) -> Refusal | None:
    return Refusal.NOT_STARTED if now < start else Refusal.ENDED if now >= end else None


def earliest_start_day(now: datetime, zone: ZoneInfo) -> date:
    """The first day that an advertiser may ask for, which leaves time for the review."""
    return now.astimezone(zone).date() + timedelta(days=LEAD_DAYS)


def start_on_approval(wanted: datetime | None, now: datetime, zone: ZoneInfo) -> datetime:
    """Tomorrow if no date is wanted. A late approval starts now, and still gets all its days."""
    if wanted:
        return max(wanted, now)
    return _start_of(now.astimezone(zone).date() + timedelta(days=1), zone)


def days_after(start: datetime, days: int, zone: ZoneInfo) -> datetime:
    later = start.astimezone(zone) + timedelta(days=days)
    # Where the clocks skip midnight a day starts at 01:00, and the days after it do not.
    if start == _start_of(start.astimezone(zone).date(), zone):
        return _start_of(later.date(), zone)
    return later.astimezone(UTC) if days else start


def days_begun(start: datetime, duration: int, now: datetime, zone: ZoneInfo) -> int:
    return bisect_right(range(duration), now, key=lambda day: days_after(start, day, zone))


def credits_used(cost: int, duration: int, begun: int) -> int:
    """Rounded up, so 5 credits over 7 days go 1, 2, 3, 3, 4, 5, 5."""
    return -(-cost * begun // duration)


def _start_of(day: date, zone: ZoneInfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)
