"""Requests that the stocked stores accept, where writes.py has none or chance seldom finds one."""

import base64
from dataclasses import dataclass, field

from tests.banners import builders as banners
from tests.banners.builders import ok
from tests.host.connections.sending import Sender, track
from tests.promotions.shop import line, terms
from tests.sponsored import traffic
from tests.system.stocked import USER

OUTREACH = "/api/admin/subscription-plans/campaigns"
INBOX = "/subscriptions/campaigns"


@dataclass(frozen=True)
class Example:
    body: dict | None = None
    path: dict = field(default_factory=dict)
    query: dict = field(default_factory=dict)
    authorization: str | None = None
    """In place of a role's token."""


def examples(stocked):
    """By route. They are all accepted if they are sent in this order."""
    stock = stocked.stock
    return _serving(stock) | _selling(stock) | _messaging(stock) | _tracking(stock)


def _serving(stock):
    [served] = banners.serve(stock.admin, banners.make_showing(stock.admin).slug)
    seen = Example({"trackingToken": served["trackingToken"]})
    campaign, draft = stock.showing.campaign, stock.draft["id"]
    [booking] = ok(stock.employer.get(f"/employers/ads/campaigns/{draft}/placements"))["data"]
    [product] = stock.sponsored["productIds"]
    auction = {"type": "listings", "slots": 1, "products": {"ids": [product]}}
    return {
        "POST /decisions": Example({"slots": [{"key": "hero"}, {"key": stock.slot["key"]}]}),
        "POST /admin/decisions/explain": Example({"key": "hero"}),
        "POST /banners/events/impression": seen,
        "POST /banners/events/click": seen,
        "POST /admin/targeting-rules": Example(
            banners.rule_body(campaign, "user_segment", "not_in", ["new"])
        ),
        "PATCH /admin/campaigns/{publicId}/schedule": Example(
            {"startsAt": "2099-01-01T00:00Z"},
            {"publicId": banners.make_campaign(stock.admin)["publicId"]},
        ),
        "POST /employers/ads/creatives/uploads": Example({"filename": "ad.png"}),
        "PATCH /employers/ads/campaigns/{id}": Example({"name": "Changed"}, {"id": draft}),
        "PATCH /employers/ads/campaigns/{id}/placements/{bookingId}": Example(
            {"headline": "Changed"}, {"id": draft, "bookingId": booking["id"]}
        ),
        "POST /v2/auctions": Example({"auctions": [auction]}),
        "POST /v2/events": Example({"clicks": [traffic.event(traffic.won(stock.sponsored))]}),
        "GET /employers/sponsored/campaigns/{id}/explain": Example(
            path={"id": stock.sponsored["id"]}, query={"productId": product}
        ),
    }


def _selling(stock):
    stock.shop.coupon("EXAMPLE")
    cart, own = {"customerId": USER, "lines": [line()]}, {"id": "example"}
    stock.shop.cart("example", **cart)
    offer = {"planId": "GOLD", "promoCode": stock.marketer.offer("ANOTHER")["promoCode"]}
    sale = offer | {"externalId": "example", "userId": "buyer-0", "amount": 100}
    redemption = stock.marketer.hold("ANOTHER", "buyer-1", externalId="released")
    at_checkout = {
        f"POST /api/{client}promotions/{step}": Example({"cartId": "example", "code": "EXAMPLE"})
        for client in ("", "mobile/")
        for step in ("validate", "apply", "remove")
    }
    return at_checkout | {
        "POST /api/admin/promotions": Example(terms("MADE")),
        "POST /api/admin/promotions/backtest": Example({"promotion": terms("TRIED")}),
        "POST /host/prices": Example(cart | {"codes": ["EXAMPLE"]}),
        "PUT /host/carts/{id}": Example(cart, own),
        "PUT /host/carts/{id}/coupon": Example({"code": "EXAMPLE"}, own),
        "POST /subscriptions/validate-promo": Example(offer),
        "POST /subscriptions/subscribe": Example({"planId": "GOLD", "paymentMethod": "BANK"}),
        "POST /host/offers/redemptions": Example(sale),
        "POST /host/offers/redemptions/{id}/release": Example(path={"id": redemption["id"]}),
    }


def _messaging(stock):
    user, text = {"userId": USER}, {"title": "Hello", "message": "Hello"}
    mail, banner = ({"id": stock.marketer.campaign(kind)["id"]} for kind in ("EMAIL", "BANNER"))
    device = Example({"token": "example", "platform": "android"})
    counted = ("impression", "click", "conversion")
    return {
        f"POST {OUTREACH}/preview": Example(text | {"type": "EMAIL"}),
        f"POST {OUTREACH}/{{id}}/test-send": Example(user, mail),
        **{f"POST {OUTREACH}/{{id}}/{kind}": Example(user, banner) for kind in counted},
        **{f"POST {INBOX}/{{id}}/{kind}": Example({}, banner) for kind in counted},
        "POST /api/admin/message-previews": Example(text | {"channel": "EMAIL"}),
        "POST /api/admin/message-templates/{id}/test-send": Example(
            user, {"id": stock.template["id"]}
        ),
        "POST /api/admin/journeys/{id}/test": Example(user, {"id": stock.journey["id"]}),
        "POST /api/admin/segments/preview": Example({"rule": {"segment": "vip"}}),
        "POST /notifications/device-token": device,
        "DELETE /notifications/device-token": device,
    }


def _tracking(stock):
    key = base64.b64encode(f"{Sender(stock.system).key}:".encode()).decode()
    bodies = {
        "identify": {"traits": {"plan": "pro"}},
        "track": {"event": "Viewed"},
        "page": {"name": "Home"},
        "screen": {"name": "Home"},
        "group": {"groupId": "acme"},
        "alias": {"previousId": "device"},
        **{call: {"batch": [track("Viewed", USER)]} for call in ("batch", "import")},
    }
    return {
        f"POST /v1/{call}": Example({"userId": USER, **body}, authorization=f"Basic {key}")
        for call, body in bodies.items()
    }
