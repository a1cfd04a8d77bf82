"""Gives a stand-in's entries to the user who has replaced it, since the orders will be the user's.

An entry keeps its arm, which is the one that decided what the address was sent. Otherwise a message
that makes people sign up and buy would seem to earn nothing. The global holdout's entries stay
behind: it goes on holding the user out by their own id, and enters them under it.
"""

from handbill.audience import erasure_lock
from handbill.kit.db.work import Work
from handbill.kit.feed.log import FEED
from handbill.kit.feed.readers import Reader
from handbill.kit.feed.tables import FeedEvent

_IMPORT = "audience.imported"

# One person has one entry. If the user has entered too, the earlier of the two is kept.
_MOVE = """
WITH left_behind AS (
  DELETE FROM experiment_entries USING experiments, users
  WHERE {which} AND user_id = ANY(stand_in_ids) AND stand_in_ids IS NOT NULL
    AND experiments.id = experiment_id AND NOT is_holdout
  RETURNING experiment_id, users.id AS heir, arm, entered_at
)
INSERT INTO experiment_entries AS own (experiment_id, user_id, arm, entered_at)
SELECT DISTINCT ON (experiment_id, heir) * FROM left_behind
ORDER BY experiment_id, heir, entered_at
ON CONFLICT (experiment_id, user_id)
DO UPDATE SET arm = excluded.arm, entered_at = excluded.entered_at
WHERE excluded.entered_at < own.entered_at"""


def _follow(work: Work, events: list[FeedEvent]) -> None:
    if user_ids := [event.subject_id for event in events if event.type != _IMPORT]:
        _move(work, "users.id = ANY(CAST(:ids AS text[]))", ids=user_ids)
    # An import's event names no users, but it stamps those whom it changes.
    if imports := [event.occurred_at for event in events if event.type == _IMPORT]:
        _move(work, "users.updated_at >= :since", since=min(imports))


def _move(work: Work, which: str, **values: object) -> None:
    erasure_lock.hold_up(work)
    work.run(_MOVE.format(which=which), **values)


READER = Reader(
    "experiment_stand_ins", FEED, _follow, types=("user.created", "user.updated", _IMPORT)
)
