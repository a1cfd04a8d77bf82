"""House banners: serving, tracking, and a frequency cap."""

from collections.abc import Mapping

from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads.workload import VISITOR, Episode, Workload
from handbill_tools.tour import banners

CAPPED = "capped"
CAP = 2


class Banners(Workload):
    nightly_jobs = ("banner_stats_rollup",)
    consumers = ("banner_event_writer",)

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        guide = scene.guide
        self._placement = banners.launch_for_everybody(guide)["placementPublicId"]
        capped = banners.place(guide, max_banners=1, slug=CAPPED)
        campaign = banners.launch(guide, capped, "Seldom", order=0, audience={})["campaignPublicId"]
        cap = {"impressions": CAP, "perHours": 7 * 24}
        guide.call("PATCH", f"/admin/campaigns/{campaign}", {"frequencyCap": cap})

    def episodes(self) -> Mapping[Episode, int]:
        return {self._visit: 90, self._come_back: 8}

    def _visit(self, caller: Caller) -> None:
        served = caller.call("GET", banners.SERVE, headers=VISITOR, repeatable=False)
        if not served.acknowledged:
            return
        self.record.equal("banners shown", caller.name, len(served.body["banners"]), 1)
        for banner in served.body["banners"]:
            token = banner["trackingToken"]
            for kind in ["impression", *["click"] * caller.random.choice((0, 0, 1, 2))]:
                event = {"trackingToken": token}
                answer = caller.call("POST", f"/banners/events/{kind}", event, headers=VISITOR)
                self.record.once("banner events", f"{kind} {token}", answer)

    def _come_back(self, caller: Caller) -> None:
        device = {**VISITOR, "x-device-id": caller.name}

        def look(tab: Caller, _: int) -> int:
            served = tab.call("GET", f"/banners/serve/{CAPPED}", headers=device, repeatable=False)
            return len(served.body["banners"]) if served.acknowledged else 0

        ended = self.scene.flushes_ended
        shown = sum(caller.together(look, range(CAP + 3)))
        fresh_starts = 1 + self.scene.flushes_begun - ended
        self.record.at_most("frequency cap", caller.name, shown, CAP * fresh_starts)

    def check(self) -> None:
        ours = f"banner_events WHERE placement_public_id = '{self._placement}'"
        self.scene.compare("banner events", f"SELECT kind, correlation_id FROM {ours}")
        report = self.scene.guide.call("GET", f"/admin/placements/{self._placement}/stats")
        distinct = f"SELECT kind, count(DISTINCT correlation_id) FROM {ours} GROUP BY 1"
        for kind, events in self.scene.rows(distinct):
            self.record.equal("banner report", kind, report[f"{kind}s"], events)
