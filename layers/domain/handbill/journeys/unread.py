"""Finds the users who have done something that journeys' readers have not yet acted on.

Only the readers judge whether an event ends a run or cuts its wait short. Until they have, that
user's steps and messages are kept back, so that neither can overtake the event.
"""

from uuid import UUID

from handbill.feed.event_types import EVENT_TYPES
from handbill.kit.db.work import Work

FEED_READER = "journeys"
ACTIVITY_READER = "journeys_activity"

# The head is given as an upper bound because the planner takes a range to be narrow. With only a
# lower bound, it would read the whole log.
_UNREAD = """
  SELECT {user_id} FROM {log}
  WHERE cardinality(CAST({names} AS text[])) > 0 AND type = ANY({names}) AND {user_id} IS NOT NULL
    AND position > coalesce((SELECT position FROM feed_bookmarks WHERE reader = '{reader}'), 0)
    AND position <= (SELECT position FROM feed_heads WHERE log = '{log}')
  UNION ALL
  SELECT {user_id} FROM {log}
  WHERE cardinality({names}) > 0 AND type = ANY({names}) AND {user_id} IS NOT NULL
    AND position IS NULL"""
_ON_FEED = _UNREAD.format(
    log="feed_events", user_id="data ->> 'userId'", names=":on_feed", reader=FEED_READER
)
_IN_ACTIVITY = _UNREAD.format(
    log="activity", user_id="user_id", names=":activities", reader=ACTIVITY_READER
)
USER_IDS = f"SELECT unnest(ARRAY({_ON_FEED} UNION ALL {_IN_ACTIVITY}))"
"""SQL for those users' ids, given `parameters`. The array makes the planner hash them, once."""

_NAMED = """
SELECT DISTINCT name #>> '{}' FROM journey_versions, LATERAL (
  SELECT jsonb_path_query(definition, '$.exitOn[*]')
  UNION ALL
  SELECT jsonb_path_query(definition, '$.steps.** ? (@.type == "wait_for").event')
) AS named (name) WHERE journey_id = :journey"""


def names_that_matter(work: Work, journey_id: UUID) -> list[str]:
    """The events that any version of the journey exits on or waits for."""
    return [name for (name,) in work.run(_NAMED, journey=journey_id)]


def parameters(names: list[str]) -> dict[str, list[str]]:
    types = [name for name in names if name in EVENT_TYPES]
    # A guest's order counts as placed when it becomes a user's.
    claims = ["order.claimed"] if "order.placed" in types else []
    return {"on_feed": types + claims, "activities": [name for name in names if name not in types]}
