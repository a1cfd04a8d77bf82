"""The campaign that the ad benchmarks work on."""

from collections.abc import Sequence
from typing import Any

from handbill_tools.local.inline import InlineSystem
from handbill_tools.tour.artwork import HEIGHT, WIDTH, advert
from handbill_tools.tour.guide import ADMIN, Guide

ADS = 20
KEY = "home_hero"


def stock(system: InlineSystem, key: str = KEY, targetings: Sequence[object] = (None,)) -> Any:
    """Gives a campaign whose `ADS` ads are all running in `key`, taking `targetings` in turn."""
    team = Guide(system.client, system.token(**ADMIN))
    advertiser = Guide(system.client, system.token(role="EMPLOYER", company_id="acme"))
    slot = {"key": key, "name": "Hero", "requiredWidth": WIDTH, "requiredHeight": HEIGHT}
    prices = f"/team/ads/placements/{team.create('/team/ads/placements', slot)['id']}/prices"
    price = team.create(prices, {"name": "Weekly", "durationDays": 7, "creditCost": 1})
    team.create("/team/credits/acme/grants", {"credits": ADS})

    id = advertiser.create("/employers/ads/campaigns", {"name": "Hiring"})["id"]
    booking = {"priceId": price["id"], "creativeId": _creative(advertiser)["id"]}
    for number in range(ADS):
        ad = {"headline": f"Job {number}", "destinationUrl": f"https://example.com/jobs/{number}"}
        aim = {"targeting": targetings[number % len(targetings)]}
        advertiser.create(f"/employers/ads/campaigns/{id}/placements", booking | ad | aim)
    advertiser.call("POST", f"/employers/ads/campaigns/{id}/submit")
    return team.call("POST", f"/team/ads/campaigns/{id}/approve", {"startDate": "2000-01-01"})


def _creative(advertiser: Guide) -> Any:
    form = advertiser.create("/employers/ads/creatives/uploads", {"filename": "ad.png"})
    advertiser.post_form(form["url"], form["fields"], advert("Acme", "teal"))
    creative = {"name": "Ad", "uploadId": form["uploadId"]}
    return advertiser.create("/employers/ads/creatives", creative)
