"""Sponsored products: two sellers of shoes bid for the top of the shop's search results."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from handbill_tools.tour import ads, shoes
from handbill_tools.tour.guide import Guide
from handbill_tools.tour.shoes import STRIDE, SUMMIT
from handbill_tools.tour.shop import paths

CAMPAIGNS = "/employers/sponsored/campaigns"
GRANT, BUDGET = 600, 500
SHOPPER = "demo-runner"
TERMS: dict[str, dict[str, object]] = {
    STRIDE: {
        "name": "Shoes for the city",
        "productIds": [shoes.ROAD, shoes.CANVAS],
        "keywords": ["shoes", "running"],
        "bid": 1.5,
    },
    SUMMIT: {
        "name": "Out on the trail",
        "productIds": [shoes.TRAIL, shoes.BOOTS],
        "keywords": ["shoes", "boots", "hiking"],
        "bid": 1.2,
    },
}


def set_up(guide: Guide) -> dict[str, str]:
    guide.say("Three sellers list shoes. Two start campaigns, and bid 1.5 and 1.2 credits a click.")
    shoes.stock(guide)
    return {company: _start(guide, company) for company in TERMS}


def _seller(guide: Guide, company: str) -> Guide:
    claims = {"sub": f"{company}-owner", "role": "EMPLOYER", "company_id": company}
    return guide.acting_as(guide.signed_in(**claims))


def _start(guide: Guide, company: str) -> str:
    ads.grant_once(guide, company, GRANT)
    seller = _seller(guide, company)
    terms = TERMS[company] | {"dailyBudget": 100, "totalBudget": BUDGET}
    campaign = seller.ensure(CAMPAIGNS, terms, key="name")
    if campaign["status"] == "DRAFT":
        seller.call("POST", f"{CAMPAIGNS}/{campaign['id']}/start")
        _check_credits(guide, company, reserved=BUDGET, consumed=0)
    return str(campaign["id"])


def _check_credits(guide: Guide, company: str, *, reserved: int, consumed: int) -> None:
    guide.check(
        f"{shoes.SELLERS[company]} has {reserved} credits reserved, and {consumed} consumed",
        guide.call("GET", f"/team/credits/{company}"),
        {"available": GRANT - reserved - consumed, "reserved": reserved, "consumed": consumed},
    )


def _winners(shop: Guide, slots: int, **page: object) -> Any:
    auctions = [{"type": "listings", "slots": slots, **page}]
    [result] = shop.call("POST", "/v2/auctions", {"auctions": auctions}, status=201)["results"]
    return result["winners"]


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    shop = guide.as_shop()
    seller, campaign = _seller(guide, STRIDE), f"{CAMPAIGNS}/{ids[STRIDE]}"

    def figures(*names: str) -> list[object]:
        guide.drain()
        report = seller.call("GET", f"{campaign}/analytics")
        return [report[name] for name in names]

    bid = _hold_auctions(shop)
    guide.say("The shopper sees the road shoes and clicks, and the click is reported three times.")
    _report(shop, "impressions", "demo-seen", resolvedBidId=bid)
    for number in range(3):
        _report(shop, "clicks", f"demo-click-{number}", resolvedBidId=bid)
    guide.check(
        "one is billed, at the rival's 1.2 plus 0.001 and not at the bid of 1.5",
        figures("impressions", "billedClicks", "spend"),
        [1, 1, 1.201],
    )

    guide.say("They buy a pair, and the shop reports the purchase twice.")
    for _ in range(2):
        bought = {"productId": shoes.ROAD, "quantity": 1, "unitPrice": 79}
        _report(shop, "purchases", "demo-shoe-order", items=[bought])
    guide.check("the click is credited with one order", figures("orders", "revenue"), [1, 7900])

    guide.say("Demo Stride ends its campaign. The spend is rounded up, and the rest is released.")
    seller.call("POST", f"{campaign}/end")
    _check_credits(guide, STRIDE, reserved=0, consumed=2)
    left = {each["campaignId"] for each in _winners(shop, 4, searchQuery="shoes")}
    guide.check("only its rival is left in the next auction", left, {ids[SUMMIT]})


def _hold_auctions(shop: Guide) -> str:
    """Gives the resolvedBidId with which the road shoes won."""
    shop.say("The shop's search finds two pairs, and asks POST /v2/auctions to fill one place.")
    found = {"ids": [shoes.TRAIL, shoes.ROAD]}
    [winner] = _winners(shop, 1, products=found, opaqueUserId=SHOPPER)
    shop.check("the higher bid wins", winner["id"], shoes.ROAD)
    [other] = _winners(shop, 1, products=found | {"qualityScores": [1, 0.5]})
    shop.check("it loses when the shop rates it half as relevant", other["id"], shoes.TRAIL)
    shop.check("nobody bids on lamps", _winners(shop, 1, searchQuery="desk lamp"), [])
    return str(winner["resolvedBidId"])


def _report(shop: Guide, kind: str, id: str, **fields: object) -> None:
    event = {"id": id, "occurredAt": datetime.now(UTC).isoformat(), "opaqueUserId": SHOPPER}
    shop.call("POST", "/v2/events", {kind: [event | fields]}, status=204)


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"""\
Search the shop, and buy a sponsored product: {url}{paths.SEARCH}?q=shoes
Then see the click and the sale as Demo Stride, its seller: {url}/_local/console/seller
"""
