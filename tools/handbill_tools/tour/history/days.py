"""The days of the history, and how busy each was."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from random import Random
from zoneinfo import ZoneInfo

DAYS = 30
_WEEK = (1.0, 1.08, 1.12, 1.05, 0.95, 0.68, 0.62)
_GROWTH = 0.6
_HOURS = (1, 1, 1, 1, 1, 2, 3, 5, 7, 8, 8, 9, 10, 9, 8, 8, 8, 9, 10, 11, 10, 8, 5, 2)


@dataclass(frozen=True)
class Day:
    number: int
    """From 0, which was `DAYS` days ago, to `DAYS`, which is today."""
    date: date
    start: datetime
    end: datetime
    """Today's is the present."""

    def dice(self, subject: str) -> Random:
        """Random numbers seeded by subject and date, so that an interrupted start can resume."""
        return Random(f"{subject} {self.date}")

    def moments(self, dice: Random, usual: float) -> list[datetime]:
        """Draws the times of the day's events, in order. An early Monday has `usual` of them."""
        busy = _WEEK[self.date.weekday()] * (1 + _GROWTH * self.number / DAYS)
        times = max(1, round(usual * busy * dice.uniform(0.85, 1.15)))
        hours = dice.choices(range(24), _HOURS, k=times)
        drawn = (self.start + timedelta(hours=hour + dice.random()) for hour in hours)
        # What follows from each has time to happen before the day is over.
        last = self.end - timedelta(minutes=1)
        return sorted(moment for moment in drawn if moment < last)


def days_until(now: datetime, zone: ZoneInfo) -> list[Day]:
    def midnight(day: date) -> datetime:
        return datetime.combine(day, time(), zone).astimezone(UTC)

    today = now.astimezone(zone).date()
    dates = [today - timedelta(days=ago) for ago in range(DAYS, -1, -1)]
    return [
        Day(number, day, midnight(day), min(midnight(day + timedelta(days=1)), now))
        for number, day in enumerate(dates)
    ]
