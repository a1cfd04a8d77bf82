"""Stores batches of events, adds the new ones to the daily counts, and charges for them."""

from operator import itemgetter

from sqlalchemy import text

from handbill.banners import charging, entry_writer, erasure, expired_events, not_served
from handbill.banners.event_message import EventMessage, QueueMessage
from handbill.banners.tables import DAILY_COUNTS
from handbill.kit import crawlers, logs
from handbill.kit.db.batch import Batch
from handbill.kit.db.work import Work

_EVENTS = Batch(
    own={"correlation_id": "text", "user_id": "text", "occurred_at": "timestamptz"},
    shared={
        "kind": "text",
        "banner_public_id": "uuid",
        "placement_public_id": "uuid",
        "campaign_public_id": "uuid",
        "invalid_reason": "text",
        "day": "date",
    },
)
_COLUMNS = """correlation_id, kind, banner_public_id, placement_public_id, campaign_public_id,
  user_id, invalid_reason, occurred_at, day"""

# Inserting in key order keeps two batches that share events from deadlocking.
_STORE = f"""
WITH known AS (
  SELECT {_COLUMNS} FROM {_EVENTS.rows}
  WHERE banner_public_id IN (SELECT public_id FROM banners)
    AND placement_public_id IN (SELECT public_id FROM banner_placements)
    AND campaign_public_id IN (SELECT public_id FROM banner_campaigns)
), stored AS (
  INSERT INTO banner_events ({_COLUMNS}, counted)
  SELECT *, invalid_reason = '' FROM known
  WHERE NOT {expired_events.is_repeat_sql("known", counted="known.invalid_reason = ''")}
  ORDER BY correlation_id COLLATE "C", kind, invalid_reason = '', occurred_at
  ON CONFLICT DO NOTHING
  RETURNING day, banner_public_id, placement_public_id, campaign_public_id, invalid_reason,
    CAST(kind = 'impression' AS int) AS impressions, CAST(kind = 'click' AS int) AS clicks,
    correlation_id, kind
), added_to_counts AS ({DAILY_COUNTS.add("stored")})
SELECT count(*)"""
_WRITE = text(f"{_STORE}, NULL FROM known")
_WRITE_AND_LIST_NEW = text(f"""{_STORE}, (
  SELECT json_agg(json_build_array(correlation_id, kind, campaign_public_id))
  FROM stored WHERE invalid_reason = ''
) FROM known""")
_key_of = itemgetter("correlation_id", "kind", "campaign_public_id")


def write_messages(work: Work, messages: list[QueueMessage]) -> None:
    if entries := [each for each in messages if each["kind"] == "entry"]:
        entry_writer.write(work, entries)
    if events := [each for each in messages if each["kind"] != "entry"]:
        write(work, events)


def write(work: Work, events: list[EventMessage]) -> None:
    erasure.anonymise(work, events)
    crawlers.set_aside(events)
    not_served.set_aside(work, events)
    chargeable = charging.lock_if_chargeable(work, events)
    statement = _WRITE_AND_LIST_NEW if chargeable else _WRITE
    known, new_keys = work.session.execute(statement, _EVENTS.parameters(events)).one()
    if new_keys:
        charging.charge(work, _not_repeats(chargeable, new_keys))
    if unknown := len(events) - known:
        # Anyone can report ids of their own making, and retrying would not make them exist.
        logs.warning("events with unknown ids dropped", count=unknown)
        logs.add_to_metric("UnknownEvents", unknown)


def _not_repeats(events: list[EventMessage], new_keys: list[list[str]]) -> list[EventMessage]:
    """The events that were stored, oldest first. Of two with one key, that was the older."""
    oldest: dict[tuple[str, ...], EventMessage] = {}
    for event in sorted(events, key=itemgetter("occurred_at")):
        oldest.setdefault(_key_of(event), event)
    stored = set(map(tuple, new_keys))
    return [event for key, event in oldest.items() if key in stored]
