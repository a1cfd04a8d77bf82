"""The current instant, and the days of `TIME_ZONE`."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

from handbill.kit import settings

# PostgreSQL reads these zones' names as abbreviations, which have no summer time.
_SAME_ZONE = {
    "CET": "Europe/Brussels",
    "EET": "Europe/Athens",
    "MET": "Europe/Brussels",
    "WET": "Europe/Lisbon",
}


@dataclass(frozen=True)
class ClockSettings:
    time_zone: ZoneInfo


def now() -> datetime:
    return datetime.now(UTC)


def zone() -> ZoneInfo:
    return settings.load(ClockSettings).time_zone


def zone_for_sql() -> str:
    return _SAME_ZONE.get(zone().key, zone().key)


def local(instant: datetime) -> datetime:
    return instant.astimezone(zone())


def day_of(instant: datetime) -> date:
    return local(instant).date()


def start_of(day: date) -> datetime:
    return datetime.combine(day, time(), zone()).astimezone(UTC)
