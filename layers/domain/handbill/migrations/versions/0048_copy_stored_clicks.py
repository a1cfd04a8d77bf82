"""Campaigns' stored clicks are copied to `message_clicks`, as clicks on their buttons."""

from sqlalchemy import text

from handbill.migrations import online

revision = "0048"
down_revision = "0047"

_KEY = "user_id, campaign_id, kind, correlation_id, invalid_reason"
_AFTER = f"""({_KEY})
  > (:user_id, CAST(:campaign_id AS uuid), :kind, :correlation_id, :invalid_reason)"""

# A click gets the key that the writer gives it. So a second run changes nothing, and neither does a
# repeat that is still in the queue.
_COPY_BATCH = f"""
WITH batch AS (
  SELECT * FROM outreach_events WHERE {{rest}} ORDER BY {_KEY} LIMIT {{rows}}
), copied AS (
  INSERT INTO message_clicks (
    user_id, source_id, key, source_kind, delivery_id, link, clicked_at, is_first)
  SELECT user_id, campaign_id, CAST(md5(kind || ' ' || correlation_id) AS uuid), 'CAMPAIGN',
    (SELECT id FROM deliveries WHERE batch.kind = 'email_click'
        AND user_id = batch.user_id COLLATE "C" AND source_id = batch.campaign_id
      ORDER BY status IN ('SENT', 'UNKNOWN') DESC, round LIMIT 1),
    coalesce(call_to_action_url, ''), occurred_at,
    NOT EXISTS (
      SELECT FROM outreach_events AS earlier
      WHERE (earlier.user_id, earlier.campaign_id) = (batch.user_id, batch.campaign_id)
        AND earlier.kind IN ('click', 'email_click') AND earlier.invalid_reason = ''
        AND (earlier.occurred_at, earlier.kind, earlier.correlation_id)
          < (batch.occurred_at, batch.kind, batch.correlation_id)
      OFFSET 0)
  FROM batch JOIN outreach_campaigns AS campaign ON campaign.id = campaign_id
  WHERE invalid_reason = '' AND kind IN ('click', 'email_click')
  ON CONFLICT DO NOTHING RETURNING source_id, link, is_first
), counted AS (
  INSERT INTO message_link_counts AS counts (source_id, link_hash, link, clicks, people, new_people)
  SELECT source_id, CAST(md5(link) AS uuid), link, count(*),
    count(*) FILTER (WHERE is_first), count(*) FILTER (WHERE is_first)
  FROM copied GROUP BY source_id, link
  ON CONFLICT (source_id, link_hash) DO UPDATE SET clicks = counts.clicks + excluded.clicks,
    people = counts.people + excluded.people, new_people = counts.new_people + excluded.new_people
)
SELECT {_KEY} FROM batch ORDER BY ({_KEY}) DESC LIMIT 1"""


def upgrade() -> None:
    first, later = (
        text(_COPY_BATCH.format(rest=rest, rows=online.ROWS_AT_A_TIME)) for rest in ("true", _AFTER)
    )
    with online.connection() as database:
        last = database.execute(first).mappings().first()
        while last:
            last = database.execute(later, dict(last)).mappings().first()
