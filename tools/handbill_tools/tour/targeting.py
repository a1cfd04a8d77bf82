"""Targeted ads and budgets: the search page has a cobbler's ad by the shoes, and else a banner."""

from collections.abc import Mapping
from typing import Any

from handbill_tools.tour import ads, banners, shoes
from handbill_tools.tour.artwork import HEIGHT, WIDTH
from handbill_tools.tour.banners import GIFT_CARDS
from handbill_tools.tour.guide import Guide
from handbill_tools.tour.promotions import CLOTHING
from handbill_tools.tour.shop import paths

KEY = "demo-shop-search"
COBBLER = ads.Advertiser(
    shoes.COBBLER, "Demo Cobbler", "Resoled in a day", "#44403c", "New soles", "repairs"
)
CLICK_PRICE, BUDGET = 50, 50_000


def set_up(guide: Guide) -> dict[str, str]:
    shoes.add_category(guide)
    return _book_the_ad(guide) | _launch_the_banner(guide)


def _book_the_ad(guide: Guide) -> dict[str, str]:
    guide.say(f"{COBBLER.name} books the slot {KEY}, for the pages of {shoes.CATEGORY} only.")
    slot = {"key": KEY, "name": "Demo search", "requiredWidth": WIDTH, "requiredHeight": HEIGHT}
    placement = guide.ensure("/team/ads/placements", slot, key="key")["id"]
    price = guide.ensure(f"/team/ads/placements/{placement}/prices", ads.QUARTER, key="name")["id"]
    ads.grant_once(guide, COBBLER.company, ads.GRANT)
    owner = guide.acting_as(COBBLER.sign_in(guide))
    campaign = owner.ensure(ads.CAMPAIGNS, {"name": "Repairs, by the shoes"}, key="name")
    if campaign["status"] == "draft":
        targeting = {"categories": [shoes.CATEGORY]}
        ads.book_and_submit(owner, COBBLER, campaign["id"], price, targeting=targeting)
    booked = guide.call("GET", f"{ads.REVIEW}/{campaign['id']}")
    if booked["status"] == "pending_review":
        ads.approve(guide, COBBLER, campaign["id"])
    return {"adCampaign": campaign["id"], "booking": booked["placements"][0]["id"]}


def _launch_the_banner(guide: Guide) -> dict[str, str]:
    guide.say(f"Other pages get a banner, whose sponsor pays {CLICK_PRICE} a click from a budget.")
    placement = banners.place(guide, max_banners=1, slug=KEY)
    terms = {"cpcPaisa": CLICK_PRICE, "budgetTotalPaisa": BUDGET}
    return banners.launch(guide, placement, GIFT_CARDS, order=0, audience={}, **terms)


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    guide.say("Each page tells POST /decisions what it is about.")
    guide.check("the shoe page gets the ad", _decide(guide, shoes.CATEGORY)["kind"], "paid")
    guide.check("the clothing page gets the banner", _decide(guide, CLOTHING)["kind"], "house")

    guide.say(f"The banner's budget is cut to {2 * CLICK_PRICE}, and three visitors click at once.")
    campaign = f"/admin/campaigns/{ids['campaignPublicId']}"
    guide.call("PATCH", campaign, {"budgetTotalPaisa": 2 * CLICK_PRICE})
    visitor = guide.acting_as(ads.VISITOR)
    shown = [visitor.call("GET", f"/banners/serve/{KEY}")["banners"][0] for _ in range(3)]
    for banner in shown:
        click = {"trackingToken": banner["trackingToken"]}
        visitor.call("POST", "/banners/events/click", click, status=202)
    guide.drain()
    guide.check("two are paid for", guide.call("GET", campaign)["spentPaisa"], 2 * CLICK_PRICE)
    guide.check("the banner stops", _decide(guide, CLOTHING)["kind"], "none")
    explained = guide.call("POST", "/admin/decisions/explain", {"key": KEY, "context": {}})
    reasons = [each["reasons"] for each in explained["candidates"]]
    guide.check("the explainer says that its budget is spent", ["BUDGET_SPENT"] in reasons, True)


def _decide(guide: Guide, category: str) -> Any:
    page = {"slots": [{"key": KEY}], "context": {"categories": [category]}}
    return guide.call("POST", "/decisions", page, headers=ads.VISITOR)["decisions"][0]


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"See an ad for the shoe pages only: {url}{paths.SEARCH}?category={shoes.CATEGORY}\n"
