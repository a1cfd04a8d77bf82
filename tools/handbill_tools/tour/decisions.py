"""Decisions: the demo shop's page gets a paid ad, else a house banner, else nothing."""

from collections.abc import Mapping
from typing import Any

from handbill_tools.tour import ads, banners
from handbill_tools.tour.guide import Guide
from handbill_tools.tour.shop import paths

HERO, FOOTER = "demo-shop-hero", "demo-shop-footer"
TITLE = "The book sale is on"


def set_up(guide: Guide) -> dict[str, str]:
    guide.say(f"Staff put a banner in {HERO}, with a second image for phones.")
    placement = banners.place(guide, max_banners=1, slug=HERO)
    ids = banners.launch(guide, placement, TITLE, order=0, audience={})
    artwork = {
        "imageUrl": paths.WIDE_IMAGE,
        "mobileImageUrl": paths.NARROW_IMAGE,
        "linkUrl": paths.PAGE,
        "subtitle": "Use the code DEMO10 at checkout.",
        "ctaLabel": "Browse the books",
    }
    guide.call("PATCH", f"/admin/banners/{ids['bannerPublicId']}", artwork)
    return ids


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    guide.say("A page asks for its three slots in one call.")
    guide.check(
        "a house banner, a paid ad, nothing",
        _kinds(guide, HERO, ads.KEY, FOOTER),
        ["house", "paid", "none"],
    )
    guide.check("the banner shows once on a page", _kinds(guide, HERO, HERO), ["house", "none"])

    guide.say("The campaign is capped at two showings a day.")
    campaign = f"/admin/campaigns/{ids['campaignPublicId']}"
    guide.call("PATCH", campaign, {"frequencyCap": {"impressions": 2, "perHours": 24}})
    visits = [_kinds(guide, HERO, deviceId="phone-1")[0] for _ in range(3)]
    guide.check("one device sees it twice", visits, ["house", "house", "none"])

    guide.say("A marketer pauses it, and asks why that device does not see it.")
    guide.call("PATCH", f"{campaign}/pause")
    [candidate] = _explain(guide, deviceId="phone-1")["candidates"]
    guide.check(
        "both reasons are given", candidate["reasons"], ["CAMPAIGN_NOT_ACTIVE", "FREQUENCY_CAP"]
    )

    guide.say("It is resumed, but the placement now wants two banners.")
    guide.call("PATCH", f"{campaign}/activate")
    guide.call("PATCH", f"/admin/placements/{ids['placementPublicId']}", {"maxBanners": 2})
    blamed = _explain(guide, deviceId="phone-2")["emptyOnlyBecausePartialRenderIsOff"]
    guide.check("the explainer blames allowPartialRender", blamed, True)


def _kinds(guide: Guide, *keys: str, **fields: str) -> list[str]:
    page = {"slots": [{"key": key} for key in keys], **fields}
    decisions = guide.call("POST", "/decisions", page, headers=ads.VISITOR)["decisions"]
    return [decision["kind"] for decision in decisions]


def _explain(guide: Guide, **context: str) -> Any:
    return guide.call("POST", "/admin/decisions/explain", {"key": HERO, "context": context})


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"Open a shop's page that one tag fills: {url}{paths.PAGE}\n"
