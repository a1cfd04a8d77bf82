"""EventBridge Scheduler's rate() and cron() expressions."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice, pairwise
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

UNIT_SECONDS = {"minute": 60, "hour": 3600, "day": 86400}


@dataclass(frozen=True)
class Rate:
    seconds: int

    def next_after(self, now: datetime) -> datetime:
        return datetime.fromtimestamp((now.timestamp() // self.seconds + 1) * self.seconds, UTC)

    def longest_gap(self) -> timedelta:
        return timedelta(seconds=self.seconds)


@dataclass(frozen=True)
class Cron:
    fields: str
    zone: ZoneInfo

    def next_after(self, now: datetime) -> datetime:
        return next(CronSim(self.fields, now.astimezone(self.zone))).astimezone(UTC)

    def longest_gap(self) -> timedelta:
        """The longest time between two runs. A schedule that skips some days counts as daily."""
        minutes, hours, *days = self.fields.split()
        if set(days) != {"*"}:
            return timedelta(days=1)
        runs = CronSim(f"{minutes} {hours} * * *", datetime(2001, 1, 1, tzinfo=UTC))
        return max(later - run for run, later in pairwise(islice(runs, 24 * 60 + 1)))


def parse_schedule(expression: str, zone: ZoneInfo) -> Rate | Cron:
    """Raises ValueError for what Scheduler refuses, and for at() and a cron() of chosen years."""
    if rate := re.fullmatch(r"rate\(([1-9]\d*) (minute|hour|day)s?\)", expression):
        return Rate(int(rate[1]) * UNIT_SECONDS[rate[2]])
    cron = re.fullmatch(r"cron\((\S+ \S+) (\S+) (\S+) (\S+) \*\)", expression)
    if not cron or (cron[2] == "?") == (cron[4] == "?"):
        raise ValueError(expression)
    # Sunday is 1 on AWS and 0 in cron. A number after # or / is a count, not a day.
    weekdays = re.sub(r"(?<![#/\d])\d+", lambda day: str(int(day[0]) - 1), cron[4])
    fields = f"{cron[1]} {cron[2]} {cron[3]} {weekdays}".replace("?", "*")
    try:
        CronSim(fields, datetime.now(zone))
    except CronSimError as error:
        raise ValueError(expression) from error
    return Cron(fields, zone)
