"""The campaign that the ad benchmarks work on."""

from typing import Any

from handbill_tools.bench.visits import COUNTRIES
from handbill_tools.local.inline import InlineSystem
from handbill_tools.tour.artwork import HEIGHT, WIDTH, advert
from handbill_tools.tour.guide import ADMIN, Guide

ADS = 20
KEY = "home_hero"
CATEGORY, KEYWORD = "shoes", "red running shoes"
"""What the visitors' page is about."""
MATCHING = {
    "countries": COUNTRIES,
    "devices": ["mobile", "tablet", "desktop"],
    "categories": [CATEGORY, "bags"],
    "keywords": ["running shoes", "boots"],
}
"""A targeting whose four rules every visitor passes."""


def stock(system: InlineSystem, key: str = KEY, targeting: object = None) -> Any:
    """Gives a campaign whose `ADS` ads are all running in the placement `key`."""
    team = Guide(system.client, system.token(**ADMIN))
    advertiser = Guide(system.client, system.token(role="EMPLOYER", company_id="acme"))
    slot = {"key": key, "name": "Hero", "requiredWidth": WIDTH, "requiredHeight": HEIGHT}
    prices = f"/team/ads/placements/{team.create('/team/ads/placements', slot)['id']}/prices"
    price = team.create(prices, {"name": "Weekly", "durationDays": 7, "creditCost": 1})
    team.create("/team/credits/acme/grants", {"credits": ADS})

    id = advertiser.create("/employers/ads/campaigns", {"name": "Hiring"})["id"]
    booking = {
        "priceId": price["id"],
        "creativeId": _creative(advertiser)["id"],
        "targeting": targeting,
    }
    for number in range(ADS):
        ad = {"headline": f"Job {number}", "destinationUrl": f"https://example.com/jobs/{number}"}
        advertiser.create(f"/employers/ads/campaigns/{id}/placements", booking | ad)
    advertiser.call("POST", f"/employers/ads/campaigns/{id}/submit")
    return team.call("POST", f"/team/ads/campaigns/{id}/approve", {"startDate": "2000-01-01"})


def _creative(advertiser: Guide) -> Any:
    form = advertiser.create("/employers/ads/creatives/uploads", {"filename": "ad.png"})
    advertiser.post_form(form["url"], form["fields"], advert("Acme", "teal"))
    creative = {"name": "Ad", "uploadId": form["uploadId"]}
    return advertiser.create("/employers/ads/creatives", creative)
