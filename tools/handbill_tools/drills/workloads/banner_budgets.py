"""Banners' budgets: campaigns with prices, and often more events than their budgets can pay for."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads.workload import VISITOR, Episode, Workload
from handbill_tools.tour import banners

VISITORS = 4
PRICES = {"cpmPaisa": 1500, "cpcPaisa": 7}
COSTS = {"impression": PRICES["cpmPaisa"], "click": PRICES["cpcPaisa"] * 1000}
"""In thousandths of a minor unit, as spend is kept."""
TOTAL, DAILY = "budgetTotalPaisa", "budgetDailyPaisa"

_CAMPAIGNS = "banner_campaigns ON public_id = campaign_public_id WHERE name LIKE 'priced-%'"
_EVENTS = f"SELECT name, kind, correlation_id FROM banner_events JOIN {_CAMPAIGNS}"
_SPEND = f"SELECT name, thousandths FROM banner_daily_spend JOIN {_CAMPAIGNS}"


class Budget(NamedTuple):
    field: str
    thousandths: int


class BannerBudgets(Workload):
    consumers = ("banner_event_writer",)

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        artwork = {"title": "Priced", "imageUrl": banners.placeholder("Priced"), "linkUrl": "/sale"}
        self._banner = scene.guide.create("/admin/banners", artwork)["publicId"]
        self._budgets: dict[str, Budget] = {}
        """By the campaign's name."""
        self._tokens: dict[str, str] = {}
        """By the `correlationId` that it was sent with."""

    def episodes(self) -> Mapping[Episode, int]:
        return {self._run_a_campaign: 3}

    def _run_a_campaign(self, caller: Caller) -> None:
        name = f"priced-{caller.name}"
        if self._launch(caller, name):
            # All are served first, since serving stops once the budget is spent.
            tokens = caller.together(self._serve, [name] * VISITORS)
            caller.together(partial(self._track, name), filter(None, tokens))

    def _launch(self, caller: Caller, name: str) -> bool:
        field, budget = caller.random.choice((TOTAL, DAILY)), caller.random.randint(3, 40)
        self._budgets[name] = Budget(field, budget * 1000)
        post = partial(caller.call, "POST", headers=self.admin, keyed=True)
        slot = post("/admin/placements", {"slug": name, "name": name, "layoutType": "strip"})
        campaign = post("/admin/campaigns", {"name": name, field: budget, **PRICES})
        if not (slot.acknowledged and campaign.acknowledged):
            return False
        path, placement = f"/admin/campaigns/{campaign.body['publicId']}", slot.body["publicId"]
        assignment = {"bannerPublicId": self._banner}
        return (
            post(f"{path}/placements", {"placementPublicId": placement}).acknowledged
            and post(f"{path}/placements/{placement}/banners", assignment).acknowledged
            and caller.call("PATCH", f"{path}/activate", headers=self.admin).acknowledged
        )

    def _serve(self, caller: Caller, slug: str) -> str | None:
        """If Redis missed the last edit, the placement is still empty."""
        served = caller.call("GET", f"/banners/serve/{slug}", headers=VISITOR, repeatable=False)
        shown = served.body["banners"] if served.acknowledged else []
        return shown[0]["trackingToken"] if shown else None

    def _track(self, campaign: str, caller: Caller, token: str) -> None:
        """A second click has its own `correlationId`, so it counts, but its token has spent."""
        kinds = ["impression", *["click"] * caller.random.choice((0, 1, 1, 2))]
        for number, kind in enumerate(kinds):
            id = f"{caller.name}-{number}"
            self._tokens[id] = token
            event = {"trackingToken": token, "correlationId": id}
            answer = caller.call("POST", f"/banners/events/{kind}", event, headers=VISITOR)
            self.record.once("priced banner events", f"{campaign} {kind} {id}", answer)

    def check(self) -> None:
        record, events = self.record, self.scene.rows(_EVENTS)
        record.compare("priced banner events", map(" ".join, events))
        chargeable, days = defaultdict(set), defaultdict(list)
        for name, kind, id in events:
            chargeable[name].add((kind, self._tokens.get(id)))
        for name, thousandths in self.scene.rows(_SPEND):
            days[name].append(thousandths)
        for name, budget in self._budgets.items():
            spent, owed = sum(days[name]), sum(COSTS[kind] for kind, _ in chargeable[name])
            for each in days[name] if budget.field == DAILY else [spent]:
                record.at_most("banner budget", name, each, budget.thousandths)
            # Events that straddle a night have two daily budgets, and may use up either.
            if budget.field == DAILY and budget.thousandths in days[name]:
                record.at_most("banner spend", name, spent, owed)
            else:
                limit = owed if budget.field == DAILY else budget.thousandths
                record.equal("banner spend", name, spent, min(owed, limit))
