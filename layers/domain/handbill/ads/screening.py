"""Sets aside the served impressions whose crawler only the long list knows.

A serving function has no time to load that list. It stores the agent beside the impression, and
this job looks the agent up and deletes it.
"""

from collections import Counter
from math import ceil

from sqlalchemy import func, select, text

from handbill.ads.counting import DAILY_COUNTS, EVENTS_LOCK
from handbill.ads.event_tables import UnscreenedImpression
from handbill.kit import crawlers
from handbill.kit.db.work import Work

ROWS_AT_A_TIME = 5000

_TAKE_BATCH = text(f"""
WITH taken AS (
  DELETE FROM ad_unscreened_impressions WHERE ctid = ANY(ARRAY(
    SELECT ctid FROM ad_unscreened_impressions LIMIT {ROWS_AT_A_TIME} FOR UPDATE SKIP LOCKED))
  RETURNING *
) SELECT user_agent, array_agg(CAST(impression_id AS text)) FROM taken GROUP BY 1""")

# An impression that a person has viewed or clicked counts, whoever fetched it.
_SET_ASIDE = text(f"""
WITH crawled AS (
  UPDATE ad_impressions SET invalid_reason = 'crawler'
  WHERE id = ANY(CAST(:impressions AS uuid[])) AND invalid_reason = '' AND first_click_day IS NULL
    AND NOT EXISTS (SELECT FROM ad_views WHERE impression_id = id AND counted)
  RETURNING day, booking_id
), changes (day, booking_id, invalid_reason, impressions, views, clicks, unique_clicks) AS (
  SELECT day, booking_id, '', -1, 0, 0, 0 FROM crawled
  UNION ALL SELECT day, booking_id, 'crawler', 1, 0, 0, 0 FROM crawled
) {DAILY_COUNTS.add("changes")}""")


def due_batches(work: Work) -> range:
    waiting = work.session.scalar(select(func.count()).select_from(UnscreenedImpression)) or 0
    return range(ceil(waiting / ROWS_AT_A_TIME))


def screen_batch(work: Work, _number: int) -> Counter[str]:
    by_agent = work.session.execute(_TAKE_BATCH).all()
    crawled = [id for agent, ids in by_agent if crawlers.is_crawler(agent) for id in ids]
    if not crawled:
        return Counter()
    # Without the writer's lock, a person's view that is being stored could be missed.
    work.advisory_lock(EVENTS_LOCK)
    work.session.execute(_SET_ASIDE, {"impressions": crawled})
    return Counter(served_to_crawlers=len(crawled))
