"""Brings a journey's runs and deliveries in line with a pause, a resumption or its archiving.

The change of status itself stops steps and sends at once. The rest is done here, in batches, since
a request could not write a million rows.
"""

from collections import Counter
from datetime import UTC, datetime

from handbill.journeys import entering, runs
from handbill.journeys.tables import Journey, JourneyStatus, RunStatus
from handbill.kit.db.work import Work
from handbill.messaging.sending import tickets

PAUSED = "The journey is paused"
ARCHIVED = "The journey was archived"
RUNS_AT_A_TIME = 2000
DELIVERIES_AT_A_TIME = 10_000
# A paused journey's deliveries are put off until then, so that no sender keeps coming back to them.
_NEVER = datetime(9000, 1, 1, tzinfo=UTC)

_CHANGE = """
WITH changed AS (
  UPDATE deliveries SET {values} WHERE status = 'WAITING' AND id = ANY(ARRAY(
    SELECT id FROM deliveries WHERE status = 'WAITING' AND {which} AND source_id = ANY(ARRAY(
      SELECT step.id FROM journey_steps AS step
      JOIN journey_versions AS version ON version.id = version_id WHERE journey_id = :journey))
    LIMIT :most FOR UPDATE))
  RETURNING 1
)
SELECT count(*) FROM changed"""
_CHANGES = {
    JourneyStatus.PAUSED: _CHANGE.format(
        which="retry_at IS DISTINCT FROM :never", values="retry_at = :never, detail = :paused"
    ),
    JourneyStatus.ACTIVE: _CHANGE.format(
        which="detail = :paused", values="retry_at = NULL, detail = NULL"
    ),
    JourneyStatus.ARCHIVED: _CHANGE.format(
        which="true",
        values="status = 'SKIPPED', detail = :archived, attempted_at = :now, data = NULL",
    ),
}
_NOTE = "UPDATE journeys SET deliveries_match = :status WHERE id = :journey"
_ACTIVE_RUNS = """
SELECT id FROM journey_runs WHERE journey_id = :journey AND status = 'ACTIVE'
ORDER BY due_at LIMIT :most FOR UPDATE SKIP LOCKED"""


def apply_status(work: Work, journey: Journey, done: Counter[str]) -> bool:
    """Do a batch of what is left to do, if anything is, and return whether there may be more."""
    if journey.deliveries_match is not journey.status:
        if work.try_advisory_lock(f"deliveries of journey {journey.id}"):
            done["deliveries_changed"] += _change_deliveries(work, journey)
            return True  # This commits before any run is locked, as the order of locks requires.
    elif journey.status is JourneyStatus.ARCHIVED:
        ids = [id for (id,) in work.run(_ACTIVE_RUNS, journey=journey.id, most=RUNS_AT_A_TIME)]
        done["runs_exited"] += runs.end(work, ids, RunStatus.EXITED, ARCHIVED)
        return len(ids) == RUNS_AT_A_TIME
    return False


def _change_deliveries(work: Work, journey: Journey) -> int:
    """While it is part of the way through, the deliveries match no status."""
    # A reader locks journeys and deliveries too, in an order of its own, so the two take turns.
    entering.lock(work)
    work.session.refresh(journey)
    texts = {"paused": PAUSED, "archived": ARCHIVED, "never": _NEVER, "now": work.now}
    [[count]] = work.run(
        _CHANGES[journey.status], journey=journey.id, most=DELIVERIES_AT_A_TIME, **texts
    )
    work.run(_NOTE, journey=journey.id, status=None if count else journey.status.value)
    if count and journey.status is JourneyStatus.ACTIVE:
        work.after_commit(lambda: tickets.issue_for_singles(count))
    return int(count)
