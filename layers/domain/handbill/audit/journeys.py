"""Checks each journey's counts against its runs, and names the runs that are overdue."""

from handbill.audit.check import Check
from handbill.journeys.lateness import OVERDUE


def _against_rows(count: str, policy: str) -> tuple[str, str]:
    """A count may be above the rows that are left, once their retention has taken some."""
    has_lost_some = f"EXISTS (SELECT FROM retention_marks WHERE table_name = '{policy}')"
    kept = f"kept_{count}"
    return count, f"CASE WHEN {has_lost_some} THEN greatest({count}, {kept}) ELSE {kept} END"


CHECKS = [
    Check(
        "journeys",
        """
        SELECT 'journey ' || id AS subject, counted.*, kept.*, (
          SELECT count(*) FROM journey_versions AS version
          JOIN journey_steps AS step ON version_id = version.id
          JOIN deliveries ON source_id = step.id AND deliveries.status = 'SENT'
          WHERE journey_id = journeys.id) AS kept_sends
        FROM journeys, LATERAL (
          SELECT coalesce(sum(count) FILTER (WHERE key = '*entered'), 0) AS entered,
            coalesce(sum(count) FILTER (WHERE key = '*completed'), 0) AS completed,
            coalesce(sum(count) FILTER (WHERE key = '*exited'), 0) AS exited,
            coalesce(sum(count) FILTER (WHERE starts_with(key, '>')), 0) AS sends
          FROM journey_counts WHERE journey_id = journeys.id
        ) AS counted, LATERAL (
          SELECT count(*) FILTER (WHERE status = 'ACTIVE') AS kept_active,
            count(*) FILTER (WHERE status = 'COMPLETED') AS kept_completed,
            count(*) FILTER (WHERE status = 'EXITED') AS kept_exited
          FROM journey_runs WHERE journey_id = journeys.id
        ) AS kept""",
        {
            "active": ("entered - completed - exited", "kept_active"),
            "completed": _against_rows("completed", "journey_runs"),
            "exited": _against_rows("exited", "journey_runs"),
            "sends": _against_rows("sends", "single_messages"),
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
