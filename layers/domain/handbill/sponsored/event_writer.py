"""Stores batches of sponsored products' events, in whatever order they come."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import text

from handbill.audience import erasures
from handbill.kit import clock
from handbill.kit.db.batch import Batch
from handbill.kit.db.work import Work
from handbill.sponsored import billing, erasure, sales
from handbill.sponsored.billing import ReceivedEvent
from handbill.sponsored.counting import DAILY_COUNTS
from handbill.sponsored.events import BidEvent, SponsoredMessage

_EVENTS = Batch(
    own={
        "id": "text",
        "nonce": "text",
        "user_id": "text",
        "billed_milli": "bigint",
        "occurred_at": "timestamptz",
        "received_at": "timestamptz",
    },
    shared={
        "kind": "text",
        "campaign_id": "uuid",
        "product_id": "text",
        "free_reason": "text",
        "daily_budget_milli": "bigint",
        "day": "date",
    },
)
_COLUMNS = """kind, id, campaign_id, product_id, nonce, user_id, billed_milli, free_reason,
  daily_budget_milli, occurred_at, received_at, day"""

# Only a repeated id is skipped. A click that is billed twice breaks an index, and fails the batch.
_STORE = text(f"""
WITH stored AS (
  INSERT INTO sponsored_events ({_COLUMNS}) SELECT {_COLUMNS} FROM {_EVENTS.rows}
  ON CONFLICT (kind, id) DO NOTHING
  RETURNING day, campaign_id, product_id, free_reason,
    CAST(kind = 'impression' AS int) AS impressions, CAST(kind = 'click' AS int) AS clicks,
    CAST(billed_milli > 0 AS int) AS billed_clicks, billed_milli AS spend_milli
) {DAILY_COUNTS.add("stored")}""")


def write(work: Work, messages: list[SponsoredMessage]) -> None:
    erased = erasures.find(work, (each["user_id"] for sent in messages for each in sent["events"]))
    impressions: list[ReceivedEvent] = []
    clicks: list[ReceivedEvent] = []
    purchases: list[sales.ReceivedPurchase] = []
    for message in messages:
        received_at = datetime.fromisoformat(message["received_at"])
        for event in message["events"]:
            erased_user = erased.covering(event["user_id"], message["received_at"])
            if event["kind"] == "purchase":
                if not erased_user:
                    purchases.append(sales.ReceivedPurchase(event, received_at))
                continue
            received = _received(event, received_at)
            if erased_user:
                received.user_id = erasure.alias(erased_user, received.product_id, received.day)
            (clicks if event["kind"] == "click" else impressions).append(received)

    work.advisory_lock(sales.LOCK)
    new_clicks = billing.bill(work, clicks) if clicks else []
    if rows := [vars(event) for event in (*impressions, *new_clicks)]:
        work.session.execute(_STORE, _EVENTS.parameters(rows))
    if purchases:
        sales.record_purchases(work, purchases)
    if new_clicks:
        sales.credit_clickers(work, [click.id for click in new_clicks])


def _received(event: BidEvent, received_at: datetime) -> ReceivedEvent:
    return ReceivedEvent(
        kind=event["kind"],
        id=event["id"],
        campaign_id=UUID(event["campaign_id"]),
        product_id=event["product_id"],
        nonce=event["nonce"],
        user_id=event["user_id"],
        price_milli=event["price_milli"],
        auctioned_at=datetime.fromisoformat(event["auctioned_at"]),
        occurred_at=datetime.fromisoformat(event["occurred_at"]),
        received_at=received_at,
        day=clock.day_of(received_at),
    )
