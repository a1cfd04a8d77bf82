"""Deletes the entries of experiments that have ended, and keeps each arm's sums.

An entry is what stops a person from entering twice, and what their orders are counted from. So the
retention runs from when the experiment has stopped and its last window has closed.
"""

from collections.abc import Iterator
from datetime import datetime
from uuid import UUID

from sqlalchemy import Boolean, text, type_coerce

from handbill.audience import erasure_lock
from handbill.kit.db.work import Work
from handbill.lift import sums
from handbill.retention import batches

_ENDED = """
SELECT id, ended_at FROM experiments,
  LATERAL (SELECT stopped_at + coalesce(window_days, 0) * interval '24 hours') AS last (ended_at)
WHERE ended_at < :before AND (
  SELECT true FROM experiment_entries WHERE experiment_id = experiments.id ORDER BY user_id LIMIT 1)
ORDER BY seq"""
_NEXT_BATCH = """
SELECT CAST(ctid AS text), user_id FROM experiment_entries
WHERE experiment_id = :experiment AND user_id > :after
ORDER BY user_id LIMIT :most FOR UPDATE SKIP LOCKED"""
_IS_IN_BATCH = text("experiment_entries.ctid = ANY(CAST(CAST(:places AS text[]) AS tid[]))")


class EndedEntries:
    table = "experiment_entries"

    def oldest(self, work: Work, before: datetime) -> datetime | None:
        ended = batches.run_by_index(work, _ENDED, before=before)
        return min((ended_at for _, ended_at in ended), default=None)

    def delete(self, work: Work, before: datetime) -> Iterator[int]:
        for experiment_id, _ in batches.run_by_index(work, _ENDED, before=before):
            yield from _fold_those_of(work, experiment_id)


def _fold_those_of(work: Work, experiment_id: UUID) -> Iterator[int]:
    after = ""
    while True:
        erasure_lock.hold_up(work)  # An erasure locks entries and totals too, in several turns.
        batch = batches.run_by_index(
            work, _NEXT_BATCH, experiment=experiment_id, after=after, most=batches.ROWS_AT_A_TIME
        )
        if not batch:
            return
        in_batch = _IS_IN_BATCH.bindparams(places=[place for place, _ in batch])
        yield sums.fold(work, type_coerce(in_batch, Boolean))
        after = batch[-1][1]
