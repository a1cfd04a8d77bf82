"""Checks each journey's counts against its runs, and names the runs that are overdue."""

from handbill.audit.check import Check
from handbill.journeys.lateness import OVERDUE


def _ended(status: str) -> tuple[str, str]:
    """A count may be above the runs that are left, once retention has taken some."""
    kept = f"kept_{status}"
    return status, f"CASE WHEN has_lost_some THEN greatest({status}, {kept}) ELSE {kept} END"


CHECKS = [
    Check(
        "journeys",
        """
        SELECT 'journey ' || id AS subject, counted.*, kept.*,
          EXISTS (SELECT FROM retention_marks WHERE table_name = 'journey_runs') AS has_lost_some
        FROM journeys, LATERAL (
          SELECT coalesce(sum(count) FILTER (WHERE key = '*entered'), 0) AS entered,
            coalesce(sum(count) FILTER (WHERE key = '*completed'), 0) AS completed,
            coalesce(sum(count) FILTER (WHERE key = '*exited'), 0) AS exited
          FROM journey_counts WHERE journey_id = journeys.id
        ) AS counted, LATERAL (
          SELECT count(*) FILTER (WHERE status = 'ACTIVE') AS kept_active,
            count(*) FILTER (WHERE status = 'COMPLETED') AS kept_completed,
            count(*) FILTER (WHERE status = 'EXITED') AS kept_exited
          FROM journey_runs WHERE journey_id = journeys.id
        ) AS kept""",
        {
            "active": ("entered - completed - exited", "kept_active"),
            "completed": _ended("completed"),
            "exited": _ended("exited"),
        },
    ),
    Check(
        "journey_runs",
        f"""
        SELECT 'run ' || run.id || ' of journey ' || journey_id AS subject,
          extract(epoch FROM CAST(:now AS timestamptz) - paused_for - due_at) AS seconds
        FROM journeys JOIN journey_runs AS run ON journey_id = journeys.id
        WHERE journeys.status = 'ACTIVE' AND run.status = 'ACTIVE' AND due_at
          < CAST(:now AS timestamptz) - paused_for - interval '{OVERDUE.seconds} seconds'""",
        {"minutes overdue": ("floor(seconds / 60)", "0")},
    ),
]
