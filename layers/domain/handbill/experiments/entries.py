"""Records who has entered an experiment, and when.

It takes no lock against an erasure that is under way, since its callers may hold rows that the
erasure is waiting for. An erasure removes entries last, so a caller that has locked a row of the
user's is safe. Any other calls `erasure_lock.hold_up` first.
"""

import json
from collections.abc import Iterable, Mapping
from datetime import datetime

from handbill.audience import erasures
from handbill.experiments.gates import Gate
from handbill.kit.db.work import Work

# Those who have entered are left out before the insert, whose ON CONFLICT would lock their rows.
# The rest are sorted, so that two batches cannot deadlock. The rule for an erased user is that of
# `erasures.RecentErasures.covering`.
_ENTER = """
INSERT INTO experiment_entries AS own (experiment_id, user_id, arm, entered_at)
SELECT experiments.id, given.user_id, given.arm, given.at
FROM experiments, jsonb_to_recordset(CAST(:people AS jsonb))
  AS given (user_id text, arm text, at timestamptz, id_hashes text[])
WHERE experiments.id = :experiment_id
  AND given.at >= started_at AND (stopped_at IS NULL OR given.at < stopped_at)
  AND NOT EXISTS (
    SELECT FROM experiment_entries
    WHERE experiment_id = :experiment_id AND user_id = given.user_id AND entered_at <= given.at)
  AND NOT EXISTS (
    SELECT FROM recent_erasures
    WHERE id_hash = ANY(given.id_hashes)
      AND (given.at <= erased_at OR NOT EXISTS (SELECT FROM users WHERE id = given.user_id)))
ORDER BY given.user_id
ON CONFLICT (experiment_id, user_id)
DO UPDATE SET entered_at = least(own.entered_at, excluded.entered_at)"""


def enter(work: Work, gate: Gate, user_ids: Iterable[str], at: datetime | None = None) -> None:
    """Enter these people, whatever their arms. A repeat changes nothing."""
    enter_each(work, gate, dict.fromkeys(user_ids, at or work.now))


def enter_each(work: Work, gate: Gate, times: Mapping[str, datetime]) -> None:
    """As `enter`, with a time for each user id. A person's earliest time is the one that stays.

    The stored start and stop decide whether a time counts, and not `gate.is_running`, since a
    queue's message may arrive after the stop. The statement shares COMMIT's round trip.
    """
    people = [
        {
            "user_id": user_id,
            "arm": gate.arm_of(user_id),
            "at": at.isoformat(),
            "id_hashes": erasures.id_hashes(user_id),
        }
        for user_id, at in times.items()
    ]
    if people:
        work.defer(_ENTER, experiment_id=gate.experiment_id, people=json.dumps(people))
