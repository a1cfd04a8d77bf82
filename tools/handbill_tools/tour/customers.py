"""Customers: orders and activity put a shopper in a segment, and a banner follows her there."""

from collections.abc import Mapping
from typing import Any

from handbill_tools.tour import banners, coupons
from handbill_tools.tour.guide import AS_ADMIN, Guide

SEGMENTS = "/api/admin/segments"
APP_OPENED, PRODUCT_VIEWED = "App Opened", "Product Viewed"
QUIET_SPENDERS = "Quiet big spenders"
SHOPPER, ORDER = "/host/users/demo-shopper", "/host/orders/demo-shopper-1"
SLOT, WELCOME_BACK = "demo-account-page", "We have missed you"
_RULES: dict[str, tuple[str, dict[str, Any]]] = {
    QUIET_SPENDERS: (
        "They spent a lot in the last 90 days, and have not opened the app this week.",
        {
            "all": [
                {"orders": {"withinDays": 90}, "measure": "total", "op": "gt", "value": 10_000},
                {"event": {"name": APP_OPENED, "withinDays": 7}, "op": "eq", "value": 0},
            ]
        },
    ),
    "Repeat buyers": (
        "They have ordered three times or more.",
        {"orders": {}, "measure": "count", "op": "gte", "value": 3},
    ),
    "New through a friend": (
        "They joined in the last 90 days, on a friend's word.",
        {
            "all": [
                {"field": "createdAt", "op": "withinDays", "value": 90},
                {"field": "attributes.foundUsBy", "op": "eq", "value": "a friend"},
            ]
        },
    ),
    "Map lovers": (
        "They told us so, or looked at maps twice in two weeks.",
        {
            "any": [
                {"field": "attributes.interests", "op": "contains", "value": "maps"},
                {
                    "event": {"name": PRODUCT_VIEWED, "withinDays": 14, "where": {"shelf": "maps"}},
                    "op": "gte",
                    "value": 2,
                },
            ]
        },
    ),
}


def set_up(guide: Guide) -> dict[str, str]:
    guide.say(f'An admin makes four segments. "{QUIET_SPENDERS}" spent over 10,000 in 90 days,')
    guide.say("and have not opened the app this week.")
    made = {
        name: guide.ensure(SEGMENTS, {"name": name, "description": why, "rule": rule}, key="name")
        for name, (why, rule) in _RULES.items()
    }
    return {"segment": made[QUIET_SPENDERS]["id"]}


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    guide.say("Staff aim a banner at that segment, and the host sends a new user.")
    slot = banners.place(guide, max_banners=1, slug=SLOT)
    banners.launch(guide, slot, WELCOME_BACK, order=0, audience={"user_segment": [QUIET_SPENDERS]})
    guide.save(SHOPPER, {"firstName": "Maya", "attributes": {"interests": ["maps"]}})
    _check_sees(guide, "she has bought nothing, and sees no banner", [])
    _order_and_return(guide)
    _check_sees(guide, "with 10,800 spent, she sees the banner", [WELCOME_BACK])
    guide.check(
        "her orders and her attributes have put her in two segments",
        guide.call("GET", SHOPPER)["computedSegments"],
        ["Map lovers", QUIET_SPENDERS],
    )
    guide.say(f"She opens the app, which the host reports to POST {SHOPPER}/events.")
    guide.call("POST", f"{SHOPPER}/events", {"name": APP_OPENED}, status=202)
    _check_sees(guide, "she is no longer quiet, and the banner is gone", [])
    guide.check(
        "the segment is empty", guide.call("GET", f"{SEGMENTS}/{ids['segment']}")["size"], 0
    )


def _order_and_return(guide: Guide) -> None:
    guide.say("She buys six atlases and a pen, each with 10% off, and sends the pen back.")
    lines = [coupons.ATLAS | {"quantity": 6, "discount": 1200}, coupons.PEN | {"discount": 30}]
    guide.save(ORDER, {"customerId": "demo-shopper", "lines": lines})
    refund = guide.create(
        f"{ORDER}/refunds", {"refundId": "1", "lines": [{"lineId": "2", "quantity": 1}]}
    )
    guide.check("she gets back the 270 that she paid for it", refund["amount"], 270)


def _check_sees(guide: Guide, claim: str, titles: list[str]) -> None:
    guide.drain()
    shopper = guide.signed_in(sub="demo-shopper", role="USER")
    served = guide.call("GET", f"/banners/serve/{SLOT}", headers=shopper)["banners"]
    guide.check(claim, [banner["title"] for banner in served], titles)


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"""\
List customers who spent a lot in 90 days, and have not opened the app this week:

  curl {AS_ADMIN} '{url}{SEGMENTS}/{ids["segment"]}/members?limit=3'
"""
