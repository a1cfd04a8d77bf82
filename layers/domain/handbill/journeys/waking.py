"""Tells runs of the events that their `wait_for` steps name.

A run that is due has not been stepped yet, and may be about to begin such a wait. So it hears the
event too, and keeps it until it next waits. An event during an earlier wait does not count.
"""

from collections.abc import Sequence

from handbill.journeys import definition, happenings, runs
from handbill.journeys.happenings import Happening
from handbill.kit.db.work import Work

# If a step is moving a run, the lock waits for it, and the run is judged by where it ends up.
_TELL = f"""
WITH given AS (SELECT * FROM {happenings.AS_ROWS}), theirs AS MATERIALIZED (
  SELECT id, journey_id, user_id, awaits, due_at, path, heard, triggered_at, entered_at
  FROM journey_runs WHERE status = 'ACTIVE' AND user_id = ANY(ARRAY(SELECT user_id FROM given))
  ORDER BY id FOR NO KEY UPDATE
), met AS (
  SELECT run.id, min(given.at) AS at FROM theirs AS run JOIN given USING (user_id)
  WHERE given.name = run.awaits AND {happenings.CONCERNS_RUN} GROUP BY run.id
), early AS (
  SELECT run.id, array_agg(DISTINCT given.name) AS names
  FROM theirs AS run JOIN given USING (user_id) JOIN journeys ON journeys.id = run.journey_id
  LEFT JOIN met ON met.id = run.id
  WHERE {happenings.CONCERNS_RUN} AND given.name <> ALL(run.heard)
    AND given.name IS DISTINCT FROM run.awaits AND (run.path = '{{}}' OR met.at <= given.at
      OR run.due_at <= least(paused_at, given.reported_at) - paused_for)
  GROUP BY run.id
), noted AS (
  UPDATE journey_runs SET heard = heard || names FROM early WHERE journey_runs.id = early.id
)
SELECT id FROM met"""


def awaited_by(version: definition.Definition) -> set[str]:
    steps = (step for step, _path in definition.walk(version.steps))
    return {step.event for step in steps if isinstance(step, definition.WaitForStep)}


def wake(work: Work, found: Sequence[Happening]) -> None:
    if found:
        runs.hear(work, [id for (id,) in work.run(_TELL, happenings=happenings.as_json(found))])
