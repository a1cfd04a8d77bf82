"""Events for sponsored products, sent as a host sends them or handed straight to the writer."""

import json
from datetime import UTC, datetime
from unittest import mock
from uuid import uuid4

from handbill.sponsored import bid_token
from tests.ads.builders import answer
from tests.sponsored.sellers import CAMPAIGNS

EVENTS = "/v2/events"


def won(campaign, price=301, product=None):
    """The `resolvedBidId` of an auction that is held now."""
    product = product or campaign["productIds"][0]
    return bid_token.issue(campaign["id"], product, price, datetime.now(UTC))


def event(bid, user=None, **fields):
    return {
        "id": uuid4().hex,
        "resolvedBidId": bid,
        "occurredAt": datetime.now(UTC).isoformat(),
        "opaqueUserId": user or uuid4().hex,
    } | fields


def purchase(id, user, *items, **fields):
    """Each item is a product, a quantity and a unit price."""
    names = ("productId", "quantity", "unitPrice")
    return {
        "id": id,
        "occurredAt": datetime.now(UTC).isoformat(),
        "opaqueUserId": user,
        "items": [dict(zip(names, item, strict=True)) for item in items],
    } | fields


def report(host, **body):
    sent = host.post(EVENTS, json=body)
    assert sent.status_code == 204, sent.text


def held_back(host, **body):
    """The one message that this request queues, for a test to deliver when it likes."""
    with mock.patch("handbill.kit.queue.send") as send:
        report(host, **body)
    _, message = send.call_args.args
    return json.loads(json.dumps(message))


def analytics(seller, campaign, **query):
    return answer(seller.client.get(f"{CAMPAIGNS}/{campaign['id']}/analytics", params=query))


def billed(seller, campaign):
    """Its billed clicks, its spend, and its free clicks by reason."""
    figures = analytics(seller, campaign)
    return figures["billedClicks"], figures["spend"], figures["freeClicks"]
