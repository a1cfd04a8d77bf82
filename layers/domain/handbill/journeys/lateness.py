"""Tells the alarm how long the oldest due run has waited. A paused journey has no due run."""

from collections import Counter
from datetime import timedelta

from handbill.kit import logs
from handbill.kit.db.work import Work

OVERDUE = timedelta(minutes=15)
"""The audit names a run that has been due for longer. The alarm has the same threshold."""
# A metric is paid for while it is sent, so a stack that keeps up sends none.
_WORTH_REPORTING = timedelta(minutes=2)

_OLDEST = """
SELECT min(first.due_at + paused_for) FROM journeys, LATERAL (
  SELECT due_at FROM journey_runs WHERE journey_id = journeys.id AND status = 'ACTIVE'
  ORDER BY due_at LIMIT 1) AS first
WHERE journeys.status = 'ACTIVE'"""


def seconds_behind(work: Work) -> list[int]:
    [[due_at]] = work.run(_OLDEST)
    age = work.now - (due_at or work.now)
    return [int(age.total_seconds())] if age >= _WORTH_REPORTING else []


def report(_work: Work, seconds: int) -> Counter[str]:
    logs.add_to_metric("OldestDueRunSeconds", seconds)
    return Counter(oldest_due_run_seconds=seconds)
