"""The SQL that stores an impression and counts it, for serving and for the writer alike."""

from handbill.kit.db.daily_counts import DailyCounts

EVENTS_LOCK = "ad_events"
"""The advisory lock under which impressions, views and clicks are matched with one another."""

DAILY_COUNTS = DailyCounts(
    "ad_daily_counts",
    keys=("booking_id", "invalid_reason"),
    counts=("impressions", "views", "clicks", "unique_clicks"),
)


def store_impressions_sql(rows: str, *, screen_later: bool = False) -> str:
    """`rows` gives id, booking_id, viewer_id, invalid_reason, at and day.

    With `screen_later` it gives user_agent too, which is kept for `screening`.
    """
    keep_agents = """, unscreened AS (
      INSERT INTO ad_unscreened_impressions (impression_id, user_agent)
      SELECT id, user_agent FROM served WHERE invalid_reason = '' AND user_agent <> ''
      ON CONFLICT DO NOTHING
    )"""
    return f"""
    WITH served AS ({rows}), stored AS (
      INSERT INTO ad_impressions (id, booking_id, viewer_id, invalid_reason, created_at, day)
      SELECT id, booking_id, viewer_id, invalid_reason, at, day FROM served ON CONFLICT DO NOTHING
      RETURNING day, booking_id, invalid_reason,
        1 AS impressions, 0 AS views, 0 AS clicks, 0 AS unique_clicks
    ){keep_agents if screen_later else ""} {DAILY_COUNTS.add("stored")}"""
