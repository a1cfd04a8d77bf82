"""Journeys can trigger each other, through their own events or through labels. This counts how far.

A run's *depth* is the number of runs that led to it. One that is too deep exits as it enters, so
the journey's figures and the user's runs show where the chain stopped.
"""

from collections.abc import Sequence
from datetime import timedelta

from handbill.feed.event_types import subject_type
from handbill.journeys import happenings
from handbill.journeys.happenings import Happening
from handbill.kit.db.work import Work
from handbill.kit.feed.tables import FeedEvent

LONGEST = 5
TOO_LONG = f"Journeys triggered each other, and such a chain stops after {LONGEST} runs"

# These events do not name their cause, so one that closely follows a run's label is put down to it.
_CAUSED_BY_LABELS = ("user.updated", "segment.entered", "segment.left")
_LABEL_TAKES_EFFECT_WITHIN = timedelta(minutes=10)
_LABELLERS = f"""
SELECT user_id, max(depth) FROM {happenings.AS_ROWS} JOIN journey_runs USING (user_id)
WHERE labelled_at BETWEEN given.at - make_interval(secs => :seconds) AND given.at
GROUP BY user_id"""


def depths(work: Work, triggers: Sequence[Happening]) -> list[int]:
    """The depth of the run that each trigger would start. Each user has one trigger here."""
    causes = {each.user_id: each.data.get("depth", 0) for each in triggers if _is_from_a_run(each)}
    if unexplained := [each for each in triggers if each.name in _CAUSED_BY_LABELS]:
        seconds = _LABEL_TAKES_EFFECT_WITHIN.total_seconds()
        found = work.run(_LABELLERS, happenings=happenings.as_json(unexplained), seconds=seconds)
        causes.update((user_id, depth) for user_id, depth in found)
    return [causes[each.user_id] + 1 if each.user_id in causes else 0 for each in triggers]


def _is_from_a_run(happening: Happening) -> bool:
    return isinstance(happening.row, FeedEvent) and subject_type(happening.name) == "journey"
