"""Records what becomes of runs: they wait at a step, hear their event, or end.

A new run has its first step, an empty `path`, and is due at once. A step joins the `path` when the
run begins it, so a run whose `path` ends with its `step` is in the middle of that step's wait. In a
`wait_for`, it has the event's name in `awaits` until that event comes.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime

from handbill.journeys import counts
from handbill.journeys.tables import RunStatus
from handbill.kit.db.work import Work

Trails = Mapping[int, Sequence[str]]
"""By a run's id, the keys of the steps that it has begun since its row was last written."""

_EVENT_TYPES = {RunStatus.COMPLETED: "journey.completed", RunStatus.EXITED: "journey.exited"}

_GIVEN = "unnest(CAST(:ids AS bigint[]), CAST(:trails AS text[])) AS given (id, trail)"
_WAIT = f"""
UPDATE journey_runs AS run SET step = :step, due_at = :due_at, awaits = :awaits, reason = NULL,
  heard = '{{}}', path = path || string_to_array(trail, ' ')
FROM {_GIVEN} WHERE run.id = given.id"""
_END = f"""
WITH ended AS (
  UPDATE journey_runs AS run SET status = :status, reason = :reason, ended_at = :now,
    due_at = NULL, awaits = NULL, path = path || string_to_array(trail, ' '),
    step = CASE WHEN CAST(:keeps_step AS boolean) THEN step END
  FROM {_GIVEN} WHERE run.id = given.id AND run.ended_at IS NULL
  RETURNING run.id, journey_id, user_id, depth
)
SELECT journey_id, count(*), CAST(json_agg(
  json_build_object('userId', user_id, 'runId', CAST(id AS text), 'depth', depth)) AS text)
FROM ended GROUP BY journey_id"""
_HEAR = """
UPDATE journey_runs AS run SET awaits = NULL, due_at = least(due_at,
  coalesce(journey.paused_at, CAST(:now AS timestamptz)) - journey.paused_for)
FROM journeys AS journey
WHERE run.id = ANY(CAST(:ids AS bigint[])) AND awaits IS NOT NULL AND journey.id = journey_id"""
_LABELLED = "UPDATE journey_runs SET labelled_at = :now WHERE id = ANY(CAST(:ids AS bigint[]))"
_PUT_OFF = """
UPDATE journey_runs SET due_at = :due_at, reason = :reason
WHERE id = ANY(CAST(:ids AS bigint[]))"""
_SKIP_DELIVERIES = """
WITH noted AS (
  UPDATE journey_runs SET reason = :reason WHERE id = ANY(CAST(:ids AS bigint[])) AND reason IS NULL
)
UPDATE deliveries SET status = 'SKIPPED', detail = :reason, attempted_at = :now, retry_at = NULL,
  data = NULL
WHERE status = 'WAITING' AND id = ANY(ARRAY(
  SELECT unnest(ARRAY(
    SELECT id FROM deliveries
    WHERE user_id = run.user_id COLLATE "C" AND round = run.id AND source_kind = 'JOURNEY'))
  FROM journey_runs AS run WHERE run.id = ANY(CAST(:ids AS bigint[]))))"""


def end(work: Work, run_ids: Collection[int], status: RunStatus, reason: str) -> int:
    """End these runs and skip their waiting deliveries. Return how many were still active.

    A run that has completed keeps its status. It gets the reason, which stops its last message too.
    """
    if not run_ids:
        return 0
    ended = _end(work, dict.fromkeys(sorted(run_ids), ()), status, reason)
    work.run(_SKIP_DELIVERIES, ids=list(run_ids), reason=reason, now=work.now)
    return ended


def hear(work: Work, run_ids: Collection[int]) -> None:
    """Cut these runs' `wait_for` short, since the event that they await has come."""
    if run_ids:
        work.run(_HEAR, ids=list(run_ids), now=work.now)


def complete(work: Work, trails: Trails) -> None:
    """End runs that have done their last step. The messages that they queued still go out."""
    _end(work, trails, RunStatus.COMPLETED, None)


def wait(work: Work, trails: Trails, step: str, due_at: datetime, awaits: str | None) -> None:
    work.run(_WAIT, step=step, due_at=due_at, awaits=awaits, **_as_arrays(trails))


def note_labelling(work: Work, run_ids: Collection[int]) -> None:
    """A label may trigger another journey, whose run then takes its depth from these."""
    work.run(_LABELLED, ids=list(run_ids), now=work.now)


def put_off(work: Work, run_ids: Collection[int], due_at: datetime, reason: str) -> None:
    """Leave these runs at their step, to be tried again."""
    work.run(_PUT_OFF, ids=list(run_ids), due_at=due_at, reason=reason)


def _end(work: Work, trails: Trails, status: RunStatus, reason: str | None) -> int:
    has_exited, total = status is RunStatus.EXITED, 0
    values = {"status": status.value, "reason": reason, "keeps_step": has_exited, "now": work.now}
    for journey_id, count, data in work.run(_END, **values, **_as_arrays(trails)):
        exited = count if has_exited else 0
        counts.add(work, journey_id, exited=exited, completed=count - exited)
        work.emit_each(_EVENT_TYPES[status], journey_id, data)
        total += count
    return total


def _as_arrays(trails: Trails) -> dict[str, object]:
    """A step's key has no space in it."""
    return {"ids": list(trails), "trails": [" ".join(trail) for trail in trails.values()]}
