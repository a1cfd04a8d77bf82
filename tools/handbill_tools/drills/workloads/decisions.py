"""Decisions: pages with a paid ad, a capped banner, and one banner that two slots could show."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads.workload import VISITOR, Episode, Workload
from handbill_tools.tour import ads, banners
from handbill_tools.tour.artwork import HEIGHT, WIDTH
from handbill_tools.tour.guide import Guide, Headers

SOLD, CAPPED, TOP, FOOT, UNKNOWN = KEYS = [
    f"page-{name}" for name in ("sold", "capped", "top", "foot", "unknown")
]
CAP = 2
FLORIST = ads.Advertiser("page-florist", "Page Florist", "Florists wanted", "#9d174d")
_MAY_BE = {SOLD: ("paid", "house", "none"), UNKNOWN: ("none",)}

Decision = Mapping[str, Any]


class Decisions(Workload):
    nightly_jobs = ("banner_stats_rollup", "ad_stats_rollup")
    consumers = ("banner_event_writer", "ad_event_writer")

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._ad_campaign = _sell_the_slot(scene.guide)
        self._placements = _launch_banners(scene.guide)
        self._filled: set[tuple[str, str]] = set()

    def episodes(self) -> Mapping[Episode, int]:
        return {self._browse: 25, self._open_many_tabs: 5}

    def _ask(self, caller: Caller, visitor: Headers) -> dict[str, Decision]:
        """Each slot's decision, or none if the page got no answer."""
        page = {"slots": [{"key": key} for key in KEYS]}
        answer = caller.call("POST", "/decisions", page, headers=visitor, repeatable=False)
        self.record.add("page ads", "not shown", 0, answer.unanswered_tries)
        if not answer.acknowledged:
            return {}
        slots = {each["key"]: each for each in answer.body["decisions"]}
        self.record.equal("page slots", caller.name, list(slots), KEYS)
        for key, slot in slots.items():
            if slot["kind"] not in (allowed := _MAY_BE.get(key, ("house", "none"))):
                self.record.equal("page slots", f"{caller.name} {key}", slot["kind"], allowed)
        times = len(slots[TOP]["items"]) + len(slots[FOOT]["items"])
        self.record.at_most("banner on a page", caller.name, times, 1)
        if slots[SOLD]["kind"] == "paid":
            self.record.once("page ads", slots[SOLD]["items"][0]["impressionId"], answer)
        else:  # A store that answered too late may have kept the impression all the same.
            self.record.add("page ads", "not shown", 0, 1)
        self._filled.update((key, slot["kind"]) for key, slot in slots.items())
        return slots

    def _browse(self, caller: Caller) -> None:
        for key, slot in self._ask(caller, {**VISITOR, "x-device-id": caller.name}).items():
            if not slot["items"] or caller.chance(0.4):
                continue
            [item] = slot["items"]
            if slot["kind"] == "paid":
                viewed = caller.call("PATCH", item["viewUrl"], headers=VISITOR)
                self.record.once("page ad views", item["impressionId"], viewed)
            else:
                event = {"trackingToken": item["trackingToken"]}
                seen = caller.call("POST", "/banners/events/impression", event, headers=VISITOR)
                self.record.once("page banner views", f"{key} {item['trackingToken']}", seen)

    def _open_many_tabs(self, caller: Caller) -> None:
        device = {**VISITOR, "x-device-id": caller.name}
        ended = self.scene.flushes_ended
        pages = caller.together(self._ask, [device] * (CAP + 3))
        shown = sum(len(page[CAPPED]["items"]) for page in pages if page)
        fresh_starts = 1 + self.scene.flushes_begun - ended
        self.record.at_most("page cap", caller.name, shown, CAP * fresh_starts)

    def check(self) -> None:
        self._check_ads()
        self._check_banners()
        # A slot may go unfilled during a fault, but one that never is filled would pass the rest.
        for usual in ((SOLD, "paid"), (CAPPED, "house"), (TOP, "house")):
            self.record.equal("page slots", f"{usual[0]} was filled", usual in self._filled, True)

    def _check_ads(self) -> None:
        scene, record = self.scene, self.record
        booking = f"SELECT id FROM ad_bookings WHERE campaign_id = '{self._ad_campaign}'"
        stored = scene.rows(f"SELECT id::text FROM ad_impressions WHERE booking_id = ({booking})")
        shown = (id if any(record.bounds("page ads", id)) else "not shown" for (id,) in stored)
        record.compare("page ads", shown)
        views = f"SELECT impression_id FROM ad_views WHERE booking_id = ({booking})"
        scene.compare("page ad views", views)
        report = scene.guide.call("GET", f"{ads.REVIEW}/{self._ad_campaign}/analytics")
        counts = {"totalImpressions": "page ads", "viewedImpressions": "page ad views"}
        for figure, kind in counts.items():
            record.equal("page reports", figure, report[figure], record.compared[kind])

    def _check_banners(self) -> None:
        views: list[str] = []
        for key, id in self._placements.items():
            tokens = self.scene.rows(
                f"SELECT correlation_id FROM banner_events WHERE placement_public_id = '{id}'"
            )
            views += (f"{key} {token}" for (token,) in tokens)
            report = self.scene.guide.call("GET", f"/admin/placements/{id}/stats")
            self.record.equal("page reports", key, report["impressions"], len(tokens))
        self.record.compare("page banner views", views)


def _sell_the_slot(guide: Guide) -> str:
    slot = {"key": SOLD, "name": "Sold", "requiredWidth": WIDTH, "requiredHeight": HEIGHT}
    placement = guide.create("/team/ads/placements", slot)["id"]
    price = guide.create(f"/team/ads/placements/{placement}/prices", ads.QUARTER)["id"]
    campaign = ads.submit(guide, FLORIST, price)
    ads.approve(guide, FLORIST, campaign)
    return campaign


def _launch_banners(guide: Guide) -> dict[str, str]:
    """Gives each key's placement."""
    ids = {key: banners.place(guide, max_banners=1, slug=key) for key in (SOLD, CAPPED, TOP, FOOT)}
    launch = partial(banners.launch, guide, order=0, audience={})
    launch(ids[SOLD], "While unsold")
    launch(ids[CAPPED], "Twice a week", frequencyCap={"impressions": CAP, "perHours": 7 * 24})
    anywhere = launch(ids[TOP], "Anywhere")
    links = f"/admin/campaigns/{anywhere['campaignPublicId']}/placements"
    guide.create(links, {"placementPublicId": ids[FOOT]})
    guide.create(f"{links}/{ids[FOOT]}/banners", {"bannerPublicId": anywhere["bannerPublicId"]})
    return ids
