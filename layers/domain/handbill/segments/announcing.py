"""Tells the feed and the cache who entered or left, and works out whether the cause was history.

A pass or a reader may be the first to see a change, whatever event it was itself looking at. So
the cause is not taken from that event. It is looked up in what has not been followed yet.

A change is *historic* if an import caused it, or data that was old when it arrived.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import timedelta

from handbill.audience import membership
from handbill.kit.db.work import Work
from handbill.segments.kept_fillings import PROFILE, Input, KeptFilling
from handbill.segments.members import Change

FEED_READER = "segments"
ACTIVITY_READER = "segments_activity"
HISTORIC_AFTER = timedelta(hours=72)
# A user who joined long ago has only now been sent, and has done nothing lately. That alone can
# make them match any rule, even one that reads no field.
_ARRIVAL = Input("arrival")

# An import stamps its rows with its event's time. A user who has an event of their own after it
# was last written by that. An event that has no position yet comes after every position.
_HISTORY = """
WITH imports AS MATERIALIZED (
  SELECT seq, type, occurred_at, position FROM feed_events
  WHERE type IN ('audience.imported', 'order.imported') AND position > :refreshed_position
  UNION ALL
  SELECT seq, type, occurred_at, position FROM feed_events
  WHERE type IN ('audience.imported', 'order.imported') AND position IS NULL
)
SELECT users.id, 'profile', NULL, imports.position
FROM imports JOIN users ON users.updated_at >= imports.occurred_at
WHERE users.id = ANY(CAST(:users AS text[])) AND NOT EXISTS (
  SELECT FROM feed_events AS own WHERE own.subject_id = users.id AND own.seq > imports.seq
    AND own.type IN ('user.created', 'user.updated'))
UNION
SELECT customer_id, 'orders', NULL, imports.position
FROM imports JOIN orders ON orders.created_at >= imports.occurred_at
WHERE customer_id = ANY(:users) AND source = 'IMPORT' AND imports.type = 'order.imported'
UNION
SELECT customer_id, 'orders', NULL, NULL FROM orders
WHERE customer_id = ANY(:users) AND placed_at < :long_ago AND (
  SELECT bool_or(position IS NULL OR position
    > coalesce((SELECT position FROM feed_bookmarks WHERE reader = :feed_reader), 0))
  FROM feed_events WHERE subject_id = orders.id AND type IN ('order.placed', 'order.claimed'))
UNION
SELECT id, CASE WHEN EXISTS (
    SELECT FROM orders WHERE customer_id = users.id AND placed_at >= :long_ago
  ) OR EXISTS (
    SELECT FROM activity WHERE user_id = users.id AND occurred_at >= :long_ago
  ) THEN 'profile' ELSE 'arrival' END, NULL, NULL
FROM users WHERE id = ANY(:users) AND created_at < :long_ago AND stand_in_ids IS NULL AND (
  SELECT type = 'user.created' AND (position IS NULL OR position
    > coalesce((SELECT position FROM feed_bookmarks WHERE reader = :feed_reader), 0))
  FROM feed_events WHERE subject_id = users.id AND type IN ('user.created', 'user.updated')
  ORDER BY seq DESC LIMIT 1)
UNION
SELECT user_id, 'activity', type, NULL FROM activity
WHERE user_id = ANY(:users) AND type = ANY(CAST(:names AS text[])) AND occurred_at < :long_ago
  AND (position IS NULL OR position
    > coalesce((SELECT position FROM feed_bookmarks WHERE reader = :activity_reader), 0))"""


def announce(
    work: Work, kept: Sequence[KeptFilling], changes: Sequence[Change], *, by_pass: bool = False
) -> None:
    """Emit an event for each change, except those to a filling that is still being built."""
    shown = {each.filling.id: each for each in kept if each.is_shown}
    changes = [change for change in changes if change.filling in shown]
    if not changes:
        return
    user_ids = {change.user_id for change in changes}
    history = _history(work, list(shown.values()), user_ids)
    for filling_id, user_id, entered in changes:
        affected = shown[filling_id]
        # An imported user can match a rule that reads no field, such as "has no orders".
        inputs = affected.inputs | ({_ARRIVAL, PROFILE} if by_pass else {_ARRIVAL})
        work.emit(
            "segment.entered" if entered else "segment.left",
            affected.segment.id,
            userId=user_id,
            name=affected.segment.name,
            historic=any(
                what in inputs
                and (position is None or position > affected.filling.refreshed_position)
                for what, position in history.get(user_id, ())
            ),
        )
    work.write_events()
    membership.changed(work, user_ids)


def _history(
    work: Work, kept: Sequence[KeptFilling], user_ids: set[str]
) -> Mapping[str, list[tuple[Input, int | None]]]:
    """For each user, the inputs that old data has just changed, and any import's feed position."""
    rows = work.run(
        _HISTORY,
        users=list(user_ids),
        names=list({what.name for each in kept for what in each.inputs if what.name}),
        refreshed_position=min(each.filling.refreshed_position for each in kept),
        long_ago=work.now - HISTORIC_AFTER,
        feed_reader=FEED_READER,
        activity_reader=ACTIVITY_READER,
    )
    history = defaultdict(list)
    for user_id, kind, name, position in rows:
        history[user_id].append((Input(kind, name), position))
    return history
