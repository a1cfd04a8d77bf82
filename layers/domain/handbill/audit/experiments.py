"""Checks each experiment's entries against its arms and against the time for which it ran."""

from handbill.audit.check import Check


def _is_in_arm(user_id: str) -> str:
    """Work the assignment out again from the stored weights, apart from the code that enters."""
    digest = f"sha256(convert_to(experiment_id || ':' || {user_id}, 'UTF8'))"
    point = f"CAST(CAST('x' || left(encode({digest}, 'hex'), 8) AS bit(32)) AS bigint)"
    return f"coalesce({point} <@ hashes, false)"


# An entry that was taken over from a stand-in has the stand-in's arm. An entry that was being
# written during the stop may be a little later than the stop.
CHECKS = [
    Check(
        "experiments",
        f"""
        WITH arms AS MATERIALIZED (
          SELECT id AS experiment_id, key AS arm, int8range(
            (sum(weight) OVER so_far - weight) * 4294967296 / sum(weight) OVER whole,
            sum(weight) OVER so_far * 4294967296 / sum(weight) OVER whole) AS hashes
          FROM experiments, ROWS FROM (jsonb_to_recordset(arms) AS (key text, weight int))
            WITH ORDINALITY AS listed (key, weight, place)
          WINDOW whole AS (PARTITION BY id), so_far AS (whole ORDER BY place)
        )
        SELECT 'experiment ' || experiment_id AS subject,
          count(*) FILTER (WHERE NOT {_is_in_arm("user_id")} AND NOT EXISTS (
            SELECT FROM users, unnest(stand_in_ids) AS stand_in_id
            WHERE users.id = user_id AND {_is_in_arm("stand_in_id")})) AS misplaced,
          count(*) FILTER (WHERE started_at IS NULL OR entered_at < started_at
            OR entered_at > stopped_at + interval '15 minutes') AS mistimed
        FROM experiment_entries LEFT JOIN arms USING (experiment_id, arm)
        JOIN experiments ON experiments.id = experiment_id
        GROUP BY experiment_id""",
        {
            "entries in the wrong arm": ("misplaced", "0"),
            "entries outside its run": ("mistimed", "0"),
        },
    )
]
