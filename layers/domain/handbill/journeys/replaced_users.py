"""Gives a stand-in's runs and entries to the user who has replaced it, since they are one person.

A message that was waiting for the stand-in is not sent, as with a campaign.
"""

from collections.abc import Collection
from datetime import datetime

from handbill.journeys import exiting
from handbill.kit.db.work import Work

ALREADY_IN = "The user whom this address belongs to has a run of their own"

# If both have an active run in one journey, the stand-in's is returned. It moves once it has ended.
_MOVE = """
WITH pairs AS (
  SELECT id AS heir, unnest(stand_in_ids) AS stand_in FROM users
  WHERE stand_in_ids IS NOT NULL AND {which}
), left_entries AS (
  DELETE FROM journey_entries USING pairs WHERE user_id = stand_in
  RETURNING journey_id, heir, entered_at
), entries AS (
  INSERT INTO journey_entries AS own (journey_id, user_id, entered_at)
  SELECT journey_id, heir, max(entered_at) FROM left_entries GROUP BY 1, 2
  ON CONFLICT (journey_id, user_id)
  DO UPDATE SET entered_at = greatest(own.entered_at, excluded.entered_at)
), found AS (
  SELECT run.id, heir, status = 'ACTIVE' AND (
    row_number() OVER (PARTITION BY heir, journey_id, status ORDER BY run.id) > 1 OR EXISTS (
      SELECT FROM journey_runs
      WHERE journey_id = run.journey_id AND user_id = heir AND status = 'ACTIVE')) AS is_second
  FROM journey_runs AS run JOIN pairs ON user_id = stand_in
), moved AS (
  UPDATE journey_runs SET user_id = heir FROM found
  WHERE journey_runs.id = found.id AND NOT is_second
)
SELECT id FROM found WHERE is_second"""


def take_over(work: Work, user_ids: Collection[str]) -> None:
    if user_ids:
        _move(work, "id = ANY(CAST(:ids AS text[]))", ids=list(user_ids))


def take_over_after_import(work: Work, imported_at: datetime) -> None:
    """An import's event names no users, but it stamps those whom it changes."""
    _move(work, "updated_at >= :imported_at", imported_at=imported_at)


def _move(work: Work, which: str, **values: object) -> None:
    while second_runs := [id for (id,) in work.run(_MOVE.format(which=which), **values)]:
        exiting.end(work, second_runs, ALREADY_IN)
