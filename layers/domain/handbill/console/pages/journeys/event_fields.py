"""Choosing an event: one of the feed's, in plain words, or an activity that the host reports."""

from collections.abc import Mapping, Sequence
from typing import Any

from handbill.console.forms.fields import Field
from handbill.console.forms.kinds import CHOICE, PICK
from handbill.console.forms.pickers import MOST_SHOWN, Choices, Source, rows_source
from handbill.console.pages.journeys import wording
from handbill.console.pages.segments.sources import activity_names
from handbill.journeys import event_names
from handbill.journeys.admin import journeys
from handbill.kit.db.work import Work

CHOOSER, ACTIVITY = "happens", "activity"
_ACTIVITIES = rows_source("journey-activities", activity_names, journeys.search, takes_new=True)


def _worded(names: Sequence[str]) -> Choices:
    return [(name, (said := wording.does(name))[0].upper() + said[1:]) for name in names]


def _feed_events() -> Choices:
    """In the order of their wording, which has the usual ones first."""
    usable = event_names.about_users()
    return _worded([name for name in dict.fromkeys([*wording.EVENTS, *usable]) if name in usable])


def _search(work: Work, text: str) -> Choices:
    wanted = text.casefold()
    feed = [each for each in _feed_events() if wanted == each[0] or wanted in each[1].casefold()]
    return [*feed, *_ACTIVITIES.search(work, text)][: MOST_SHOWN + 1]


EVENTS = Source(
    "journey-events", _search, lambda _work, names: _worded(names), journeys.search, takes_new=True
)


def fields(label: str, default: str, *more: tuple[str, str]) -> list[Field]:
    """The fields that choose an event. `more` adds choices that are not events."""
    choices = [*_feed_events(), (ACTIVITY, "Does something that your app reports…"), *more]
    return [
        Field(CHOOSER, label, CHOICE, choices=choices, required=True, default=default, wide=True),
        Field(
            "event",
            "What they do",
            PICK,
            "Its name, exactly as your app sends it.",
            source=_ACTIVITIES,
            required=True,
            wide=True,
            when=(CHOOSER, ACTIVITY),
        ),
    ]


def values_for(event: str) -> dict[str, str]:
    is_of_feed = event in event_names.about_users()
    return {CHOOSER: event} if is_of_feed else {CHOOSER: ACTIVITY, "event": event}


def chosen(values: Mapping[str, Any]) -> str | None:
    return values.get("event" if values.get(CHOOSER) == ACTIVITY else CHOOSER)
