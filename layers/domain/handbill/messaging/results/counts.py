"""Counts what happens to messages after they are sent, once for each delivery."""

from collections import Counter
from collections.abc import Collection, Mapping
from datetime import datetime
from uuid import UUID

from sqlalchemy import select

from handbill.kit.db.work import Work
from handbill.messaging.tables import Measure, MessageCount

# Rows are locked in order, so that two batches of events cannot deadlock.
_NOTE = """
WITH noted AS (
  UPDATE deliveries SET {column} = event.at
  FROM unnest(CAST(:ids AS bigint[]), CAST(:times AS timestamptz[])) AS event (id, at)
  WHERE deliveries.id = event.id AND deliveries.id = ANY(ARRAY(
    SELECT id FROM deliveries WHERE id = ANY(CAST(:ids AS bigint[])) AND {column} IS NULL
    ORDER BY id FOR UPDATE))
  RETURNING deliveries.id, source_id
), counted AS (
  INSERT INTO message_counts AS counts (source_id, measure, count)
  SELECT source_id, :measure, count(*) FROM noted GROUP BY source_id ORDER BY source_id
  ON CONFLICT (source_id, measure) DO UPDATE SET count = counts.count + excluded.count
)
SELECT id FROM noted"""


def note(work: Work, measure: Measure, times: Mapping[int, datetime]) -> set[int]:
    """Record when it happened to each delivery, by id. Return those for which it is news."""
    if not times:
        return set()
    statement = _NOTE.format(column=f"{measure.lower()}_at")
    noted = work.run(statement, ids=list(times), times=list(times.values()), measure=measure.value)
    return {id for (id,) in noted}


def of(work: Work, source_ids: Collection[UUID]) -> dict[UUID, Counter[Measure]]:
    """Return each source's counts. A measure that never happened reads as 0."""
    counts = {id: Counter[Measure]() for id in source_ids}
    found = select(MessageCount.source_id, MessageCount.measure, MessageCount.count)
    for id, measure, count in work.session.execute(found.where(MessageCount.source_id.in_(counts))):
        counts[id][measure] = count
    return counts
