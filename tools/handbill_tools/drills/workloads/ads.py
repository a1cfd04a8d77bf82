"""Paid ads: campaigns that compete for scarce credits and places, and visitors who see one."""

import time
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads.workload import VISITOR, Episode, Workload
from handbill_tools.tour import ads
from handbill_tools.tour.artwork import HEIGHT, WIDTH, advert
from handbill_tools.tour.guide import Headers

COMPANIES = ("drill-north", "drill-south")
PRICE = {"name": "Three days", "durationDays": 3, "creditCost": 5}
_PLACEMENTS = "/team/ads/placements"
_TOO_LATE = "CAMPAIGN_INVALID_TRANSITION"

_CAMPAIGNS = "(SELECT * FROM ad_campaigns WHERE company_id LIKE 'drill-%') AS campaign"
_BOOKINGS = f"ad_bookings AS booking JOIN {_CAMPAIGNS} ON campaign.id = campaign_id"
_GRANTS = "credit_ledger WHERE kind = 'grant' AND book = 'ad_credits' AND owner_id LIKE 'drill-%'"
_IN_THE_SLOT = f"""booking_id IN (SELECT booking.id FROM ad_bookings AS booking
  JOIN ad_placements AS placement ON placement.id = placement_id WHERE key = '{ads.KEY}')"""
_IMPRESSIONS = f"SELECT id::text FROM ad_impressions WHERE {_IN_THE_SLOT}"
_STORED = {
    "credit grants": f"SELECT note, credits FROM {_GRANTS}",
    "ad campaigns": f"SELECT name FROM {_CAMPAIGNS}",
    "ad bookings": f"SELECT headline FROM {_BOOKINGS}",
    "credit reservations": f"""SELECT campaign.id FROM {_BOOKINGS}
      JOIN credit_ledger ON reference = booking.id::text AND kind = 'reserve'""",
    "ad reviews": f"""SELECT campaign.id, action FROM ad_reviews
      JOIN {_CAMPAIGNS} ON campaign.id = campaign_id""",
    "ad cancellations": f"SELECT id FROM {_CAMPAIGNS} WHERE status = 'cancelled'",
    "ad views": f"SELECT impression_id FROM ad_views WHERE {_IN_THE_SLOT}",
    "ad clicks": f"SELECT impression_id FROM ad_clicks WHERE {_IN_THE_SLOT} AND NOT is_orphan",
}
_SHARING = """
SELECT key, count(*), max_concurrent_ads FROM ad_placements AS placement
JOIN ad_bookings AS one ON one.placement_id = placement.id AND one.status = 'completed'
JOIN ad_bookings AS other ON other.placement_id = placement.id AND other.status = 'completed'
  AND other.start_time <= one.start_time AND one.start_time < other.end_time
WHERE max_concurrent_ads IS NOT NULL GROUP BY placement.id, one.id"""
_SPENDING = f"""
SELECT company_id, sum(credits_reserved + credits_consumed)::int,
  (SELECT coalesce(sum(credits), 0)::int FROM {_GRANTS} AND owner_id = company_id)
FROM {_BOOKINGS} GROUP BY 1"""
_RUN_IN_FULL = f"""
SELECT headline, (SELECT sum(credits)::int FROM credit_ledger
  WHERE reference = booking.id::text AND kind = 'consume')
FROM {_BOOKINGS} WHERE approved_at IS NOT NULL AND cancelled_at IS NULL"""


class Company(NamedTuple):
    id: str
    headers: Headers
    creative: str


class Ads(Workload):
    nightly_jobs = ("ad_credit_consume", "ad_lifecycle", "ad_stats_rollup")
    consumers = ("ad_event_writer",)

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._running, _ = ads.open_slot(scene.guide)
        self._companies = [self._company(id) for id in COMPANIES]

    def _company(self, id: str) -> Company:
        headers = self.scene.signed_in(sub=f"{id}-owner", role="EMPLOYER", company_id=id)
        owner = self.scene.guide.acting_as(headers)
        form = owner.create(f"{ads.CREATIVES}/uploads", {"filename": "ad.png"})
        owner.post_form(form["url"], form["fields"], advert(id, "#115e59"))
        creative = owner.create(ads.CREATIVES, {"name": id, "uploadId": form["uploadId"]})
        return Company(id, headers, creative["id"])

    def episodes(self) -> Mapping[Episode, int]:
        return {self._visit: 60, self._sell_a_slot: 7}

    def _visit(self, caller: Caller) -> None:
        """Each serve and each click that gets through counts, so a retry may add one."""
        served = caller.call("GET", ads.SERVE, headers=VISITOR, repeatable=False)
        self.record.add("ad impressions", "unanswered", 0, served.unanswered_tries)
        if not served.acknowledged:
            return
        if not (ad := served.body):
            self.record.equal("ads shown", caller.name, 0, 1)
            return
        impression = ad["impressionId"]
        self.record.once("ad impressions", impression, served)
        if caller.chance(0.7):
            viewed = caller.call("PATCH", ad["viewUrl"], headers=VISITOR)
            self.record.once("ad views", impression, viewed)
        for _ in range(caller.random.choice((0, 0, 1, 2))):
            began = time.monotonic()
            click = caller.call("GET", ad["clickUrl"], headers=VISITOR, repeatable=False)
            # The visitor is redirected even if neither store can take the click.
            may_be_lost = all(self.scene.was_disrupted(each, began) for each in ("sqs", "postgres"))
            sure, tries = click.acknowledged and not may_be_lost, click.unanswered_tries
            self.record.add("ad clicks", impression, sure, click.acknowledged + tries)

    def _sell_a_slot(self, caller: Caller) -> None:
        company, credits = caller.random.choice(self._companies), caller.random.randint(1, 9)
        post = partial(caller.call, "POST", headers=self.admin, keyed=True)
        granted = post(
            f"/team/credits/{company.id}/grants", {"credits": credits, "note": caller.name}
        )
        self.record.once("credit grants", f"{caller.name} {credits}", granted)
        size = {"requiredWidth": WIDTH, "requiredHeight": HEIGHT}
        slot = post(
            _PLACEMENTS, {"key": caller.name, "name": "Slot", "maxConcurrentAds": 1, **size}
        )
        if not slot.acknowledged:
            return
        price = post(f"{_PLACEMENTS}/{slot.body['id']}/prices", PRICE)
        if not price.acknowledged:
            return
        drafts = caller.together(partial(self._draft, price=price.body["id"]), [company] * 3)
        waiting = caller.together(partial(self._submit, company), filter(None, drafts))
        acts = [
            (id, act)
            for id in filter(None, waiting)
            for act in caller.random.choice(
                [["approve"]] * 4 + [["reject"], ["approve", "reject"], ["approve", "cancel"]]
            )
        ]
        caller.together(self._decide, acts)

    def _draft(self, caller: Caller, company: Company, price: str) -> str | None:
        post = partial(caller.call, "POST", headers=company.headers, keyed=True)
        campaign = post(ads.CAMPAIGNS, {"name": caller.name})
        self.record.once("ad campaigns", caller.name, campaign)
        if not campaign.acknowledged:
            return None
        booking = {
            "priceId": price,
            "creativeId": company.creative,
            "headline": caller.name,
            "destinationUrl": "https://example.com/jobs",
        }
        booked = post(f"{ads.CAMPAIGNS}/{campaign.body['id']}/placements", booking)
        self.record.once("ad bookings", caller.name, booked)
        return campaign.body["id"] if booked.acknowledged else None

    def _submit(self, company: Company, caller: Caller, id: str) -> str | None:
        answer = caller.call(
            "POST",
            f"{ads.CAMPAIGNS}/{id}/submit",
            headers=company.headers,
            keyed=True,
            refusals=["INSUFFICIENT_CREDITS"],
        )
        self.record.once("credit reservations", id, answer)
        return id if answer.may_have_happened else None

    def _decide(self, caller: Caller, decision: tuple[str, str]) -> None:
        id, act = decision
        body, kind, subject = {
            "approve": ({"startDate": ads.LONG_AGO}, "ad reviews", f"{id} approved"),
            "reject": ({"notes": "Say more."}, "ad reviews", f"{id} rejected"),
            "cancel": (None, "ad cancellations", id),
        }[act]
        path, refusals = f"{ads.REVIEW}/{id}/{act}", [_TOO_LATE, "PLACEMENT_FULL"]
        answer = caller.call("POST", path, body, headers=self.admin, keyed=True, refusals=refusals)
        self.record.once(kind, subject, answer)

    def check(self) -> None:
        scene, record = self.scene, self.record
        for kind, query in _STORED.items():
            scene.compare(kind, query)
        served = [id for (id,) in scene.rows(_IMPRESSIONS)]
        known = (id if any(record.bounds("ad impressions", id)) else "unanswered" for id in served)
        record.compare("ad impressions", known)
        report = scene.guide.call("GET", f"{ads.REVIEW}/{self._running}/analytics")
        for figure, kind in (
            ("totalImpressions", "ad impressions"),
            ("viewedImpressions", "ad views"),
            ("totalClicks", "ad clicks"),
        ):
            record.equal("ad report", figure, report[figure], record.compared[kind])
        for key, sharing, limit in scene.rows(_SHARING):
            record.at_most("ads in a placement", key, sharing, limit)
        for company, spent, granted in scene.rows(_SPENDING):
            record.at_most("credits spent", company, spent, granted)
        for booking, consumed in scene.rows(_RUN_IN_FULL):
            record.equal("credits consumed", booking, consumed, PRICE["creditCost"])
