"""Stores batches of ad events, in whatever order they come.

Each event is first stored as it is. Then the views and clicks of every impression that the batch
names are matched with it, if it is there yet, and the daily counts are put right.
"""

from sqlalchemy import text

from handbill.ads import erasure
from handbill.ads.counting import DAILY_COUNTS, EVENTS_LOCK, store_impressions_sql
from handbill.ads.events import AdEvent
from handbill.kit import crawlers
from handbill.kit.db.batch import Batch
from handbill.kit.db.work import Work
from handbill.kit.traffic import InvalidTraffic

_EVENTS = Batch(
    own={"id": "uuid", "impression_id": "uuid", "viewer_id": "text", "at": "timestamptz"},
    shared={"booking_id": "uuid", "invalid_reason": "text", "day": "date"},
)

_STORE = {
    "impression": text(
        store_impressions_sql(
            f"SELECT id, booking_id, viewer_id, invalid_reason, at, day FROM {_EVENTS.rows}"
        )
    ),
    "view": text(f"""
    INSERT INTO ad_views AS first (impression_id, counted, invalid_reason, viewed_at)
    SELECT DISTINCT ON (1, 2) impression_id, invalid_reason = '', invalid_reason, at
    FROM {_EVENTS.rows} ORDER BY 1, 2, at
    ON CONFLICT (impression_id, counted) DO UPDATE SET viewed_at = excluded.viewed_at
    WHERE excluded.viewed_at < first.viewed_at"""),
    "click": text(f"""
    WITH stored AS (
      INSERT INTO ad_clicks (
        id, booking_id, impression_id, is_orphan, invalid_reason, created_at, day)
      SELECT id, booking_id, impression_id, true, invalid_reason, at, day FROM {_EVENTS.rows}
      ON CONFLICT DO NOTHING
      RETURNING day, booking_id, invalid_reason,
        0 AS impressions, 0 AS views, 1 AS clicks, 0 AS unique_clicks
    ) {DAILY_COUNTS.add("stored")}"""),
}

# A view belongs to its impression's day. An unsigned click counts once its impression is known. An
# earlier click that arrives late moves the unique click to its own day.
_MATCH_WITH_IMPRESSIONS = text(f"""
WITH impression AS (
  SELECT * FROM ad_impressions WHERE id = ANY(CAST(:impressions AS uuid[]))
), matched_views AS (
  UPDATE ad_views AS seen SET booking_id = impression.booking_id FROM impression
  WHERE seen.impression_id = impression.id AND seen.booking_id IS NULL
  RETURNING impression.day, impression.booking_id,
    CASE WHEN seen.counted THEN impression.invalid_reason ELSE seen.invalid_reason END
      AS invalid_reason
), orphans AS (
  SELECT click.id, impression.viewer_id, click.invalid_reason = 'unsigned' AS was_unsigned
  FROM impression JOIN ad_clicks AS click
    ON click.impression_id = impression.id AND click.booking_id = impression.booking_id
  WHERE click.is_orphan
), matched_clicks AS (
  UPDATE ad_clicks AS click SET is_orphan = false, clicker_id = orphans.viewer_id,
    invalid_reason = CASE WHEN was_unsigned THEN '' ELSE click.invalid_reason END
  FROM orphans WHERE click.id = orphans.id
  RETURNING click.impression_id, click.booking_id, click.day, click.invalid_reason, was_unsigned
), first_clicks AS (
  UPDATE ad_impressions AS clicked SET first_click_day = earliest.day
  FROM impression JOIN (
    SELECT impression_id, min(day) AS day FROM matched_clicks
    WHERE invalid_reason = '' GROUP BY 1
  ) AS earliest ON earliest.impression_id = impression.id
  WHERE clicked.id = impression.id
    AND (impression.first_click_day IS NULL OR earliest.day < impression.first_click_day)
  RETURNING impression.booking_id, impression.first_click_day AS old_day, earliest.day
), changes (day, booking_id, invalid_reason, impressions, views, clicks, unique_clicks) AS (
  SELECT day, booking_id, invalid_reason, 0, 1, 0, 0 FROM matched_views
  UNION ALL SELECT day, booking_id, '', 0, 0, 1, 0 FROM matched_clicks WHERE was_unsigned
  UNION ALL SELECT day, booking_id, 'unsigned', 0, 0, -1, 0 FROM matched_clicks WHERE was_unsigned
  UNION ALL SELECT day, booking_id, '', 0, 0, 0, 1 FROM first_clicks
  UNION ALL SELECT old_day, booking_id, '', 0, 0, 0, -1 FROM first_clicks WHERE old_day IS NOT NULL
) {DAILY_COUNTS.add("changes")}""")

# An impression that was set aside, such as a prerender's, counts once a person has viewed or
# clicked it. Their view was counted under the impression's reason, so it moves too.
_COUNT_WHAT_REACHED_A_PERSON = text(f"""
WITH set_aside AS (
  SELECT id, invalid_reason AS old_reason, (
    SELECT count(*) FROM ad_views WHERE impression_id = id AND counted) AS views
  FROM ad_impressions WHERE id = ANY(CAST(:impressions AS uuid[])) AND invalid_reason <> ''
), reached AS (
  UPDATE ad_impressions AS served SET invalid_reason = '' FROM set_aside
  WHERE served.id = set_aside.id AND (views > 0 OR first_click_day IS NOT NULL)
  RETURNING day, booking_id, old_reason, views
), changes (day, booking_id, invalid_reason, impressions, views, clicks, unique_clicks) AS (
  SELECT day, booking_id, '', 1, views, 0, 0 FROM reached
  UNION ALL SELECT day, booking_id, old_reason, -1, -views, 0, 0 FROM reached
) {DAILY_COUNTS.add("changes")}""")


def write(work: Work, events: list[AdEvent]) -> None:
    erasure.anonymise(work, events)
    crawlers.set_aside(events)
    for event in events:
        if event.get("unsigned") and not event["invalid_reason"]:
            event["invalid_reason"] = InvalidTraffic.UNSIGNED.value
    # Without the lock, a batch with an impression and one with its view could miss each other.
    work.advisory_lock(EVENTS_LOCK)
    for kind, statement in _STORE.items():
        if batch := [event for event in events if event["kind"] == kind]:
            work.session.execute(statement, _EVENTS.parameters(batch))
    named = {"impressions": list({event["impression_id"] for event in events})}
    work.session.execute(_MATCH_WITH_IMPRESSIONS, named)
    work.session.execute(_COUNT_WHAT_REACHED_A_PERSON, named)
