"""Stores the valid clicks on messages of every source, and counts them for each link."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import select, text, update
from typing_extensions import TypedDict

from handbill.kit.db.batch import Batch
from handbill.kit.db.work import Work
from handbill.messaging.click_tables import MessageClick
from handbill.messaging.results.link_events import LinkClick
from handbill.messaging.tables import Delivery, SourceKind

ACTIVITY_NAME = "message.clicked"


class ValidClick(TypedDict):
    source_kind: SourceKind
    source_id: str
    delivery_id: int | None
    user_id: str
    link: str
    at: str
    repeat_key: str
    """One person's clicks on one source are the same click if they share this."""


_CLICKS = Batch(
    own={"user_id": "text", "delivery_id": "bigint", "repeat_key": "text", "at": "timestamptz"},
    shared={"source_kind": "text", "source_id": "uuid", "link": "text"},
)

# A campaign's clicks become activity as its own counter counts them. For any other source, the
# first click in each message does. An erased user's click counts, but is nobody's activity.
_STORE = text(f"""
WITH sent AS (
  SELECT DISTINCT ON (user_id, source_id, key) * FROM (
    SELECT *, CAST(md5(repeat_key) AS uuid) AS key FROM {_CLICKS.rows}) AS keyed
  ORDER BY user_id, source_id, key, at
), new AS (
  SELECT sent.*,
    earlier.on_link = 0 AND 1 = row_number() OVER (
      PARTITION BY user_id, source_id, link ORDER BY at, key) AS is_first,
    earlier.on_source = 0 AND 1 = row_number() OVER (
      PARTITION BY user_id, source_id ORDER BY at, key) AS is_new_person
  FROM sent, LATERAL (
    SELECT count(*) AS on_source, count(*) FILTER (WHERE link = sent.link) AS on_link,
      count(*) FILTER (WHERE key = sent.key) AS repeated
    FROM message_clicks WHERE user_id = sent.user_id AND source_id = sent.source_id) AS earlier
  WHERE earlier.repeated = 0
), stored AS (
  INSERT INTO message_clicks (
    user_id, source_id, key, source_kind, delivery_id, link, clicked_at, is_first)
  SELECT user_id, source_id, key, source_kind, delivery_id, link, at, is_first FROM new
), as_activity AS (
  INSERT INTO activity (key, type, user_id, properties, occurred_at, received_at)
  SELECT CAST(md5(concat_ws(chr(10), '{ACTIVITY_NAME}', source_id, delivery_id)) AS uuid),
    '{ACTIVITY_NAME}', user_id,
    jsonb_build_object(lower(source_kind) || 'Id', source_id, 'channel', 'EMAIL'), at, at
  FROM new WHERE source_kind <> '{SourceKind.CAMPAIGN}' AND NOT starts_with(user_id, 'erased:')
  ORDER BY at ON CONFLICT (key) DO NOTHING
)
INSERT INTO message_link_counts AS counts (source_id, link_hash, link, clicks, people, new_people)
SELECT source_id, CAST(md5(link) AS uuid), link, count(*),
  count(*) FILTER (WHERE is_first), count(*) FILTER (WHERE is_new_person)
FROM new GROUP BY source_id, link
ON CONFLICT (source_id, link_hash) DO UPDATE SET clicks = counts.clicks + excluded.clicks,
  people = counts.people + excluded.people, new_people = counts.new_people + excluded.new_people
""")


def with_deliveries(work: Work, events: Sequence[LinkClick]) -> list[LinkClick]:
    """Keep the clicks whose delivery is still their user's.

    An erased user's link goes on working, and this stops it from bringing their id back.
    """
    if not events:
        return []
    found = select(Delivery.id, Delivery.user_id).where(
        Delivery.id.in_({event["delivery_id"] for event in events})
    )
    users = dict(work.session.execute(found).all())
    return [event for event in events if users.get(event["delivery_id"]) == event["user_id"]]


def minute_of(event: LinkClick) -> str:
    """A link counts once a minute, so that replaying it cannot fill a table."""
    return datetime.fromisoformat(event["at"]).isoformat(timespec="minutes")


def of_link(event: LinkClick) -> ValidClick:
    return ValidClick(
        source_kind=event["source_kind"],
        source_id=event["source_id"],
        delivery_id=event["delivery_id"],
        user_id=event["user_id"],
        link=event["link"],
        at=event["at"],
        repeat_key=f"{event['delivery_id']} {minute_of(event)} {event['link']}",
    )


def store(work: Work, clicks: Sequence[ValidClick]) -> None:
    """The caller has called `outreach.counting.lock`, so one writer counts at a time."""
    if clicks:
        work.session.execute(_STORE, _CLICKS.parameters(clicks))


def erase(work: Work, user_id: str, alias: str) -> None:
    """The alias must be the one that the user's deliveries get."""
    work.session.execute(update(MessageClick).filter_by(user_id=user_id).values(user_id=alias))
