"""Sponsored products' events, as they travel through the ad events' queue."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from typing_extensions import TypedDict

from handbill.kit import queue, settings


@dataclass(frozen=True)
class SponsoredQueueSettings:
    ad_events_queue_url: str


class BidEvent(TypedDict):
    """An impression or a click, with what its `resolvedBidId` said.

    The signature is checked on receipt, so rotating the key cannot cost a queued event.
    """

    kind: Literal["impression", "click"]
    id: str
    user_id: str | None
    occurred_at: str
    campaign_id: str
    product_id: str
    nonce: str
    price_milli: int
    auctioned_at: str


class PurchaseEvent(TypedDict):
    """Some or all of a purchase's products, with what was paid for each in minor units."""

    kind: Literal["purchase"]
    id: str
    user_id: str
    occurred_at: str
    amounts: dict[str, int]


class SponsoredMessage(TypedDict):
    v: Literal[1]
    kind: Literal["sponsored"]
    received_at: str
    events: list[BidEvent | PurchaseEvent]


def send(events: Iterable[BidEvent | PurchaseEvent], now: datetime) -> None:
    messages = [
        SponsoredMessage(v=1, kind="sponsored", received_at=now.isoformat(), events=some)
        for some in queue.packed(events)
    ]
    if messages:
        queue.send(settings.load(SponsoredQueueSettings).ad_events_queue_url, *messages)


def one_by_one(message: SponsoredMessage) -> list[SponsoredMessage]:
    return [{**message, "events": [event]} for event in message["events"]]
