"""House banners: a shop's home page with one banner for Singapore and one for everybody."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from handbill_tools.tour.guide import AS_ADMIN, Guide, Headers

SLUG = "home-hero"
SERVE = f"/banners/serve/{SLUG}"
LOCAL_OFFER = "Free delivery in Singapore"
GENERAL_OFFER = "New this season"
GIFT_CARDS = "Give a gift card"
IN_SINGAPORE = {"x-country-code": "SG"}
IN_KENYA = {"x-country-code": "KE"}


def set_up(guide: Guide) -> dict[str, str]:
    guide.say(f"Staff make the placement {SLUG}, which shows one banner, and two campaigns for it.")
    placement = launch_for_everybody(guide)["placementPublicId"]
    return launch(guide, placement, LOCAL_OFFER, order=0, audience={"country": ["SG"]})


def launch_for_everybody(guide: Guide) -> dict[str, str]:
    return launch(guide, place(guide, max_banners=1), GENERAL_OFFER, order=1, audience={})


def placeholder(title: str) -> str:
    return f"https://example.com/images/{_page(title)}.png"


def _page(title: str) -> str:
    return title.lower().replace(" ", "-")


def place(guide: Guide, *, max_banners: int, slug: str = SLUG) -> str:
    slot = {
        "slug": slug,
        "name": slug.replace("-", " ").capitalize(),
        "layoutType": "hero",
        "maxBanners": max_banners,
    }
    return str(guide.ensure("/admin/placements", slot, key="slug")["publicId"])


def launch(
    guide: Guide,
    placement: str,
    title: str,
    *,
    order: int,
    audience: Mapping[str, list[str]],
    **terms: object,
) -> dict[str, str]:
    """Runs a new banner in a campaign of its own, and gives the ids that its events carry."""
    artwork = {
        "title": title,
        "imageUrl": placeholder(title),
        "linkUrl": f"https://example.com/{_page(title)}",
    }
    banner = guide.ensure("/admin/banners", artwork, key="title")["publicId"]
    campaign = guide.ensure("/admin/campaigns", {"name": title, **terms}, key="name")["publicId"]
    links = f"/admin/campaigns/{campaign}/placements"
    guide.ensure(links, {"placementPublicId": placement}, key="placementPublicId")
    assignment = {"bannerPublicId": banner, "displayOrder": order}
    guide.ensure(f"{links}/{placement}/banners", assignment, key="bannerPublicId")
    rules = f"/admin/targeting-rules?campaignPublicId={campaign}"
    for rule_type, values in audience.items():
        rule = {"ruleType": rule_type, "operator": "in", "value": values}
        guide.ensure(rules, {"campaignPublicId": campaign, **rule}, key="ruleType")
    status = guide.call("PATCH", f"/admin/campaigns/{campaign}/activate")["status"]
    whom = "; ".join(f"{name} {', '.join(values)}" for name, values in audience.items())
    guide.check(f'"{title}" is live for {whom or "everybody"}', status, "active")
    return {"bannerPublicId": banner, "placementPublicId": placement, "campaignPublicId": campaign}


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    banner = f"/admin/banners/{ids['bannerPublicId']}"
    campaign = f"/admin/campaigns/{ids['campaignPublicId']}"
    _visit(guide)
    _track(guide, banner)
    _edit(guide, banner, campaign)
    _let_time_pass(guide, banner, campaign)


def _shown(guide: Guide, visitor: Headers) -> Any:
    banners = guide.call("GET", SERVE, headers=visitor)["banners"]
    return banners[0] if banners else {"title": None}


def _check_sees(guide: Guide, who: str, visitor: Headers, title: str) -> None:
    guide.check(f'{who} sees "{title}"', _shown(guide, visitor)["title"], title)


def _check_report(guide: Guide, claim: str, resource: str) -> None:
    report = guide.call("GET", f"{resource}/stats")
    guide.check(claim, (report["impressions"], report["clicks"], report["ctr"]), (2, 1, 50))


def _visit(guide: Guide) -> None:
    guide.say(f"Visitors open the page, which calls GET {SERVE}.")
    _check_sees(guide, "one in Singapore", IN_SINGAPORE, LOCAL_OFFER)
    _check_sees(guide, "one in Kenya", IN_KENYA, GENERAL_OFFER)


def _track(guide: Guide, banner: str) -> None:
    guide.say("Two people see the banner. One clicks, and that click is sent twice. A bot looks.")
    first, second, third = (_shown(guide, IN_SINGAPORE)["trackingToken"] for _ in range(3))
    for kind, token, agent in (
        ("impression", first, "Mozilla/5.0"),
        ("impression", second, "Mozilla/5.0"),
        ("click", first, "Mozilla/5.0"),
        ("click", first, "Mozilla/5.0"),
        ("impression", third, "Googlebot/2.1"),
    ):
        event, sender = {"trackingToken": token}, {"user-agent": agent}
        guide.call("POST", f"/banners/events/{kind}", event, status=202, headers=sender)
    guide.drain()
    _check_report(guide, "the report has 2 impressions, 1 click and a CTR of 50%", banner)
    invalid = guide.call("GET", f"{banner}/stats")["invalid"]
    guide.check("the bot is set aside", sum(invalid.values()), 1)


def _edit(guide: Guide, banner: str, campaign: str) -> None:
    guide.say("Staff change things, and the very next request shows it.")
    guide.call("PATCH", banner, {"ctaLabel": "Order now"})
    guide.check("a new button label", _shown(guide, IN_SINGAPORE)["ctaLabel"], "Order now")
    guide.call("PATCH", f"{campaign}/pause")
    _check_sees(guide, "with its campaign paused, Singapore", IN_SINGAPORE, GENERAL_OFFER)
    guide.call("PATCH", f"{campaign}/activate")
    _check_sees(guide, "with it resumed, Singapore", IN_SINGAPORE, LOCAL_OFFER)
    refusal = guide.call("PATCH", banner, {"linkUrl": "javascript:void(0)"}, status=400)
    guide.check("a script as a link is refused", refusal["errorCode"], "VALIDATION_FAILED")


def _let_time_pass(guide: Guide, banner: str, campaign: str) -> None:
    guide.say("The campaign is set to end tomorrow, and two days pass.")
    now = datetime.now(UTC)
    guide.call("PATCH", campaign, {"endsAt": (now + timedelta(days=1)).isoformat()})
    with guide.at((now + timedelta(days=2)).isoformat()):
        _check_sees(guide, "before any job has run, Singapore", IN_SINGAPORE, GENERAL_OFFER)
        guide.run_job("banner_schedule_sync")
        guide.check("the minutely job ends it", guide.call("GET", campaign)["status"], "ended")
        guide.run_job("banner_stats_rollup")
        _check_report(guide, "the nightly rollup leaves the report as it was", banner)


def curl_from_singapore(url: str) -> str:
    return f"curl -H 'x-country-code: SG' {url}{SERVE}"


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    event = json.dumps({"correlationId": "visit-1", **ids}, separators=(",", ":"))
    return f"""\
Get the banner that is targeted at Singapore (any other country gets a different one):

  {curl_from_singapore(url)}

Report an impression and a click (each correlationId counts once), and wait for the queue:

  curl -H 'content-type: application/json' -d '{event}' {url}/banners/events/impression
  curl -H 'content-type: application/json' -d '{event}' {url}/banners/events/click
  curl -X POST {url}/_local/drain

Read the report, as an admin:

  curl {AS_ADMIN} {url}/admin/banners/{ids["bannerPublicId"]}/stats
"""
