"""Ends the runs whose version has an event in its `exitOn`, in a paused journey too."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from handbill.journeys import happenings, runs
from handbill.journeys.happenings import Happening
from handbill.journeys.tables import RunStatus
from handbill.kit.db.work import Work

# A run is complete once its last message is queued, and that message may still wait for hours.
_TO_END = f"""
SELECT DISTINCT ON (run.id) run.id, given.name
FROM {happenings.AS_ROWS} JOIN journey_runs AS run USING (user_id)
JOIN journey_versions AS version ON version.id = run.version_id
WHERE version.definition -> 'exitOn' @> to_jsonb(given.name) AND {happenings.CONCERNS_RUN}
  AND (run.status = 'ACTIVE' OR run.status = 'COMPLETED' AND EXISTS (
    SELECT FROM deliveries WHERE user_id = run.user_id COLLATE "C" AND round = run.id
      AND source_kind = 'JOURNEY' AND status IN ('WAITING', 'SENDING') OFFSET 0))
ORDER BY run.id, given.at"""


def exit_on(work: Work, found: Sequence[Happening]) -> None:
    if not found:
        return
    by_event = defaultdict(list)
    for run_id, name in work.run(_TO_END, happenings=happenings.as_json(found)):
        by_event[name].append(run_id)
    for name, run_ids in by_event.items():
        end(work, run_ids, f"The exit event came: {name}")


def end(work: Work, run_ids: Collection[int], reason: str) -> None:
    if run_ids:
        runs.end(work, run_ids, RunStatus.EXITED, reason)
