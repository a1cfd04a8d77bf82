"""Paid ads: two companies that are hiring share one slot in a list of jobs."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from handbill_tools.tour.artwork import HEIGHT, WIDTH, advert
from handbill_tools.tour.guide import Guide, Headers

KEY = "demo-job-list"
SERVE = f"/marketplace/ads/campaign_placements/{KEY}"
CAMPAIGNS = "/employers/ads/campaigns"
CREATIVES = "/employers/ads/creatives"
REVIEW = "/team/ads/campaigns"
GRANT = 50
VISITOR = {"user-agent": "Mozilla/5.0"}
LONG_AGO = "2000-01-01"

QUARTER = {"name": "A quarter", "durationDays": 90, "creditCost": 45}
WEEK = {"name": "A week", "durationDays": 7, "creditCost": 5}


class Advertiser(NamedTuple):
    company: str
    name: str
    headline: str
    colour: str
    slogan: str = "We are hiring"
    about: str = "jobs"

    def sign_in(self, guide: Guide) -> Headers:
        return guide.signed_in(
            sub=f"{self.company}-owner", role="EMPLOYER", company_id=self.company
        )


BAKERY = Advertiser("demo-bakery", "Demo Bakery", "Bakers wanted", "#9a3412")
CYCLES = Advertiser("demo-cycles", "Demo Cycles", "Best job on Earth", "#115e59")
REWORDED = "Bicycle mechanics wanted"


def set_up(guide: Guide) -> dict[str, str]:
    running, week = open_slot(guide)
    return {"running": running, "waiting": submit(guide, CYCLES, week)}


def open_slot(guide: Guide) -> tuple[str, str]:
    """Gives the ids of the campaign that runs in it, and of the price for a week."""
    guide.say(f"The team makes the slot {KEY}: 5 credits for a week, or 45 for a quarter.")
    slot = {"key": KEY, "name": "Demo job list", "requiredWidth": WIDTH, "requiredHeight": HEIGHT}
    placement = guide.ensure("/team/ads/placements", slot, key="key")["id"]
    quarter, week = (
        guide.ensure(f"/team/ads/placements/{placement}/prices", price, key="name")["id"]
        for price in (QUARTER, WEEK)
    )
    running = submit(guide, BAKERY, quarter)
    if guide.call("GET", f"{REVIEW}/{running}")["status"] == "pending_review":
        approve(guide, BAKERY, running)
    return running, week


def submit(guide: Guide, advertiser: Advertiser, price: str) -> str:
    guide.say(f"{advertiser.name} gets {GRANT} credits, uploads an image, books and submits.")
    grant_once(guide, advertiser.company, GRANT)
    owner = guide.acting_as(advertiser.sign_in(guide))
    campaign = owner.ensure(CAMPAIGNS, {"name": f"{advertiser.name} is hiring"}, key="name")
    if campaign["status"] == "draft":
        cost = book_and_submit(owner, advertiser, campaign["id"], price)
        _check_credits(guide, advertiser, reserved=cost, consumed=0)
    return str(campaign["id"])


def grant_once(guide: Guide, company: str, credits: int) -> None:
    account = f"/team/credits/{company}"
    if not any(guide.listed(f"{account}/ledger")):
        guide.create(f"{account}/grants", {"credits": credits, "note": "Demo data"})


def book_and_submit(
    owner: Guide, advertiser: Advertiser, campaign: str, price: str, **terms: object
) -> int:
    """Gives the cost."""
    booking = {
        "priceId": price,
        "creativeId": _creative(owner, advertiser)["id"],
        "headline": advertiser.headline,
        "destinationUrl": _destination(owner, advertiser),
        **terms,
    }
    owner.ensure(f"{CAMPAIGNS}/{campaign}/placements", booking, key="headline")
    return int(owner.call("POST", f"{CAMPAIGNS}/{campaign}/submit")["totalCredits"])


def _creative(owner: Guide, advertiser: Advertiser) -> Any:
    if existing := next(owner.listed(CREATIVES), None):
        return existing
    form = owner.create(f"{CREATIVES}/uploads", {"filename": f"{advertiser.about}.png"})
    image = advert(advertiser.name, advertiser.colour, advertiser.slogan, advertiser.about)
    owner.post_form(form["url"], form["fields"], image)
    return owner.create(CREATIVES, {"name": advertiser.slogan, "uploadId": form["uploadId"]})


def _destination(guide: Guide, advertiser: Advertiser) -> str:
    allowed = guide.setting("ADS_ALLOWED_DOMAINS").replace(",", " ").split()
    domain = allowed[0] if allowed else "example.com"
    return f"https://{domain}/{advertiser.company}/{advertiser.about}"


def approve(guide: Guide, advertiser: Advertiser, campaign: str) -> None:
    # A start that has passed means at once.
    approved = guide.call("POST", f"{REVIEW}/{campaign}/approve", {"startDate": LONG_AGO})
    status = approved["placements"][0]["status"]
    guide.check(f"the team approves, and {advertiser.name}'s ad runs at once", status, "active")


def _check_credits(guide: Guide, advertiser: Advertiser, *, reserved: int, consumed: int) -> None:
    expected = {
        "available": GRANT - reserved - consumed,
        "reserved": reserved,
        "consumed": consumed,
    }
    claim = ", ".join(f"{credits} {state}" for state, credits in expected.items())
    balance = guide.call("GET", f"/team/credits/{advertiser.company}")
    guide.check(f"credits: {claim}", balance, expected)


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    _review(guide, ids["waiting"])
    _visit(guide)
    _report(guide, ids)
    _let_time_pass(guide, ids)


def _review(guide: Guide, campaign: str) -> None:
    guide.say(f'The team rejects "{CYCLES.headline}", which releases its credits.')
    waiting = [each["id"] for each in guide.listed(f"{REVIEW}?status=pending_review")]
    guide.check("it was alone in the review queue", waiting, [campaign])
    guide.call("POST", f"{REVIEW}/{campaign}/reject", {"notes": "Say what the job is."})
    _check_credits(guide, CYCLES, reserved=0, consumed=0)

    guide.say(f"{CYCLES.name} reads why, rewords the ad and submits it again.")
    owner, path = guide.acting_as(CYCLES.sign_in(guide)), f"{CAMPAIGNS}/{campaign}"
    [booking] = owner.call("GET", path)["placements"]
    owner.call("PATCH", f"{path}/placements/{booking['id']}", {"headline": REWORDED})
    owner.call("POST", f"{path}/submit")
    approve(guide, CYCLES, campaign)
    verdicts = sorted(review["action"] for review in owner.call("GET", path)["reviews"])
    guide.check("the history keeps both verdicts", verdicts, ["approved", "rejected"])


def _visit(guide: Guide) -> None:
    guide.say(f"Four visitors open the page, which calls GET {SERVE}.")
    visitor = guide.acting_as(VISITOR)
    served = [visitor.call("GET", SERVE) for _ in range(4)]
    headlines = [ad["headline"] for ad in served]
    guide.check("both ads are shown", set(headlines), {BAKERY.headline, REWORDED})
    guide.check("they take turns", headlines[2:], headlines[:2])

    guide.say(f"One scrolls to {CYCLES.name}'s ad, and clicks it.")
    ad = served[headlines.index(REWORDED)]
    image = visitor.send("GET", ad["imageUrl"]).content
    guide.check("the image is the one uploaded", image == advert(CYCLES.name, CYCLES.colour), True)
    visitor.call("PATCH", ad["viewUrl"], status=202)
    location = visitor.send("GET", ad["clickUrl"], status=302).headers["location"]
    guide.check(f"the click leads to {location}", location, _destination(guide, CYCLES))
    guide.drain()


def _report(guide: Guide, ids: Mapping[str, str]) -> None:
    guide.say("Each advertiser reads its analytics, and the team reads the same.")
    for advertiser, campaign, acts in ((BAKERY, ids["running"], 0), (CYCLES, ids["waiting"], 1)):
        owner = guide.acting_as(advertiser.sign_in(guide))
        for reader, path, who in ((owner, CAMPAIGNS, "it"), (guide, REVIEW, "the team")):
            report = reader.call("GET", f"{path}/{campaign}/analytics")
            guide.check(
                f"{advertiser.name}, as {who} sees it: 2 served, {acts} viewed, {acts} clicked",
                (report["totalImpressions"], report["viewedImpressions"], report["totalClicks"]),
                (2, acts, acts),
            )
    refusal = owner.call("GET", f"{CAMPAIGNS}/{ids['running']}/analytics", status=404)
    guide.check("neither can read the other's", refusal["errorCode"], "CAMPAIGN_NOT_FOUND")


def _let_time_pass(guide: Guide, ids: Mapping[str, str]) -> None:
    guide.say(f"{CYCLES.name}'s week passes, and each night's job consumes its share of 5 credits.")
    campaign = f"{REVIEW}/{ids['waiting']}"
    start = datetime.fromisoformat(guide.call("GET", campaign)["placements"][0]["startTime"])
    for day, consumed in enumerate((1, 2, 3, 3, 4, 5, 5)):
        with guide.at((start + timedelta(days=day, hours=12)).isoformat()):
            guide.run_job("ad_credit_consume")
            _check_credits(guide, CYCLES, reserved=5 - consumed, consumed=consumed)
    guide.say("The week is over.")
    with guide.at((start + timedelta(days=8)).isoformat()):
        shown = {guide.call("GET", SERVE, headers=VISITOR)["headline"] for _ in range(2)}
        guide.check(f"before any job has run, only {BAKERY.name} shows", shown, {BAKERY.headline})
        guide.run_job("ad_lifecycle")
        guide.check(
            "a job completes the campaign", guide.call("GET", campaign)["status"], "completed"
        )
        guide.run_job("ad_stats_rollup")
        ctr = guide.call("GET", f"{campaign}/analytics")["ctr"]
        guide.check("after the nightly rollup, its CTR is still 50%", ctr, 50)


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    return f"""\
Get a paid ad, and open its imageUrl in a browser:

  curl {url}{SERVE}
"""
