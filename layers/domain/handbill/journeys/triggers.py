"""Decides which happenings start a run, and in what order they meet the exits. It is pure."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

from handbill.journeys.definition import Trigger
from handbill.journeys.happenings import Happening

JOINING = "segment.entered"


class Refusal(StrEnum):
    OTHER_EVENT = "OTHER_EVENT"
    HISTORIC = "HISTORIC"
    NOT_ACTIVE_THEN = "NOT_ACTIVE_THEN"


@dataclass(frozen=True)
class OpenPeriod:
    """When a journey's trigger counts. A reader may come to an event long after it was reported."""

    start: datetime
    end: datetime | None = None

    def contains(self, instant: datetime) -> bool:
        return self.start <= instant and (self.end is None or instant < self.end)


class FirstTriggers(NamedTuple):
    """At most one for each user in each list, since a run blocks the triggers that follow it."""

    before_exit: list[Happening]
    """These start runs that the same batch ends."""
    after_exits: list[Happening]


def event_of(trigger: Trigger) -> str:
    return trigger.event or JOINING


def why_not_triggered(trigger: Trigger, period: OpenPeriod, happening: Happening) -> Refusal | None:
    if happening.name != event_of(trigger) or not _fits(trigger, happening.data):
        return Refusal.OTHER_EVENT
    if happening.is_historic:
        return Refusal.HISTORIC
    return None if period.contains(happening.reported_at) else Refusal.NOT_ACTIVE_THEN


def first_triggers(triggers: Iterable[Happening], exits: Iterable[Happening]) -> FirstTriggers:
    """An event that is both trigger and exit is not after itself, so it outlasts the exits."""
    exits_of = defaultdict(list)
    for each in exits:
        exits_of[each.user_id].append(each)
    before: dict[str, Happening] = {}
    after: dict[str, Happening] = {}
    for trigger in sorted(triggers, key=lambda each: (each.at, each.position)):
        is_followed = any(each.is_after(trigger) for each in exits_of[trigger.user_id])
        (before if is_followed else after).setdefault(trigger.user_id, trigger)
    return FirstTriggers(list(before.values()), list(after.values()))


def names_after(trigger: Happening, others: Iterable[Happening]) -> list[str]:
    """The names of what the same user did afterwards."""
    theirs = (each for each in others if each.user_id == trigger.user_id)
    return sorted({each.name for each in theirs if each.is_after(trigger)})


def _fits(trigger: Trigger, data: Mapping[str, Any]) -> bool:
    if trigger.segment:
        return bool(data["name"].lower() == trigger.segment.lower())
    return all(_is_same(data.get(key), value) for key, value in (trigger.where or {}).items())


def _is_same(found: object, wanted: object) -> bool:
    """As in JSON, and so in a segment's rule: 1 is 1.0, and is not true."""
    return found == wanted and isinstance(found, bool) == isinstance(wanted, bool)
