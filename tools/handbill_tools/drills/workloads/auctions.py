"""Auctions: sellers with scarce credits bid for a keyword, while shoppers click and buy."""

import json
from base64 import urlsafe_b64decode
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

from handbill_tools.drills.client import Caller
from handbill_tools.drills.record import Answer
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads.auction_checks import (
    MILLI,
    SALE,
    Campaign,
    Click,
    check_auctions,
)
from handbill_tools.drills.workloads.workload import Episode, Workload
from handbill_tools.tour.guide import Headers

SELLERS = ("seller-east", "seller-west", "seller-north")
SHOPPERS = 5
BIDS = (400, 550, 700, 900)
FLOOR = 10
"""In thousandths of a credit, as the bids are."""
LEFT_RUNNING = 12
"""Older campaigns are ended, so that the bids do not grow with the drill."""
_CAMPAIGNS = "/employers/sponsored/campaigns"
_REFUSALS = ["INSUFFICIENT_CREDITS", "CAMPAIGN_INVALID_TRANSITION", "CAMPAIGN_NOT_EDITABLE"]


class Winner(NamedTuple):
    campaign: Campaign
    bid_id: str
    price: int


class Auctions(Workload):
    """Each seller has one product, whose id is the seller's own."""

    jobs = ("feed_catch_up",)
    nightly_jobs = ("ad_lifecycle",)
    consumers = ("ad_event_writer",)

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._sellers: dict[str, Headers] = {}
        for id in SELLERS:
            scene.guide.save(f"/host/catalog/products/{id}", {"name": "Kite", "companyId": id})
            self._sellers[id] = scene.signed_in(sub=f"{id}-owner", role="EMPLOYER", company_id=id)
        self._campaigns: dict[str, Campaign] = {}
        self._clicks: dict[str, Click] = {}
        self._running: deque[Campaign] = deque()

    def episodes(self) -> Mapping[Episode, int]:
        return {self._contest: 4}

    def _contest(self, caller: Caller) -> None:
        keyword, time_before = caller.name.replace("-", ""), self.scene.system.clock.position
        started = caller.together(partial(self._launch, keyword), caller.random.sample(SELLERS, 2))
        if not (rivals := [each for each in started if each]):
            return
        search = partial(self._search, keyword, rivals)
        edit = partial(self._edit, caller.random.choice(rivals))
        acts: list[Callable[[Caller], Winner | None]] = [*[search] * SHOPPERS, edit]
        found = caller.together(lambda each, act: act(each), acts)
        shop = [partial(self._shop, winner) for winner in found if winner]
        caller.together(lambda each, act: act(each), [*shop, edit])
        for campaign in rivals:
            campaign.clock_jumped = self.scene.system.clock.position != time_before
            self._running.append(campaign)
            if len(self._running) > LEFT_RUNNING:
                self._end(caller, self._running.popleft())

    def _launch(self, keyword: str, caller: Caller, seller: str) -> Campaign | None:
        """A seller is given credits only after running out, which keeps them scarce."""
        bid, total = caller.random.choice(BIDS), caller.random.randint(1, 4)
        daily = caller.random.choice((None, 1))
        terms = {"bid": bid / MILLI, "totalBudget": total, "dailyBudget": daily}
        body = {"name": caller.name, "productIds": [seller], "keywords": [keyword], **terms}
        made = caller.call("POST", _CAMPAIGNS, body, headers=self._sellers[seller], keyed=True)
        self.record.once("sponsored campaigns", caller.name, made)
        if not made.acknowledged:
            return None
        campaign = Campaign(made.body["id"], seller, {bid}, {total}, daily)
        self._campaigns[campaign.id] = campaign
        started = self._move(caller, campaign, "start")
        if not started.may_have_happened:
            path, grant = f"/team/credits/{seller}/grants", {"credits": total, "note": caller.name}
            granted = caller.call("POST", path, grant, headers=self.admin, keyed=True)
            self.record.once("sellers' grants", f"{caller.name} {total}", granted)
            started = self._move(caller, campaign, "start")
        self.record.once("sponsored campaigns started", campaign.id, started)
        return campaign if started.acknowledged else None

    def _move(self, caller: Caller, campaign: Campaign, move: str) -> Answer:
        path, seller = f"{_CAMPAIGNS}/{campaign.id}/{move}", self._sellers[campaign.seller]
        return caller.call("POST", path, headers=seller, keyed=True, refusals=_REFUSALS)

    def _end(self, caller: Caller, campaign: Campaign) -> None:
        self.record.once("ended by sellers", campaign.id, self._move(caller, campaign, "end"))

    def _edit(self, campaign: Campaign, caller: Caller) -> None:
        path, seller = f"{_CAMPAIGNS}/{campaign.id}", self._sellers[campaign.seller]
        patch = partial(caller.call, "PATCH", path, headers=seller, refusals=_REFUSALS)
        [act] = caller.random.choices(("bid", "budget", "pause", "end"), (4, 2, 3, 1))
        if act == "bid":
            campaign.bids.add(bid := caller.random.choice(BIDS))
            patch({"bid": bid / MILLI})
        elif act == "budget":
            total = max(campaign.totals) + 1
            if patch({"totalBudget": total}).may_have_happened:
                campaign.totals.add(total)
        elif act == "pause":
            self._move(caller, campaign, "pause")
            self._move(caller, campaign, "start")
        else:
            self._end(caller, campaign)

    def _search(self, keyword: str, rivals: Sequence[Campaign], caller: Caller) -> Winner | None:
        """An auction may go by bids that are a little old, so any that was made can set a price."""
        auction = {"auctions": [{"type": "listings", "slots": 1, "searchQuery": keyword}]}
        answer = caller.call("POST", "/v2/auctions", auction, headers=self.admin, repeatable=False)
        if not answer.acknowledged or not (winners := answer.body["results"][0]["winners"]):
            return None
        campaign, bid_id = self._campaigns[winners[0]["campaignId"]], winners[0]["resolvedBidId"]
        price = _price_in(bid_id)
        if len(rivals) > 1:  # Otherwise a rival whose start is in doubt may have set the price.
            [rival] = [each for each in rivals if each is not campaign]
            pairs = [(own, other) for own in set(campaign.bids) for other in set(rival.bids)]
            fair = {FLOOR, *(min(own, other + 1) for own, other in pairs if own >= other)}
            self.record.equal("auction prices", f"{caller.name} at {price}", price in fair, True)
        return Winner(campaign, bid_id, price)

    def _shop(self, winner: Winner, caller: Caller) -> None:
        """A second click has its own id, and is another shopper's, as if the winner were cached."""
        user = f"shopper-{caller.name}"
        # The time is read once, or a jump of the clock could put the click after the sale.
        click = partial(self._click, winner, self.scene.system.clock.now() - timedelta(minutes=1))
        acts = [partial(click, user)]
        if caller.chance(0.25):
            acts.append(partial(click, f"{user}-friend"))
        ways = caller.random.choice(
            [[], [], [self._report_purchase], [self._order], [self._report_purchase, self._order]]
        )
        sold = [partial(way, winner.campaign.seller, user) for way in ways]
        answers = caller.together(lambda each, act: act(each), [*acts, *sold])
        clicked, sales = answers[0], answers[len(acts) :]
        least = clicked.acknowledged and any(each.acknowledged for each in sales)
        most = clicked.may_have_happened and any(each.may_have_happened for each in sales)
        self.record.add("sponsored sales", f"{user} {winner.campaign.id}", least, most)

    def _click(self, winner: Winner, at: datetime, user: str, caller: Caller) -> Answer:
        self._clicks[caller.name] = Click(winner.campaign.id, winner.bid_id, winner.price)
        event = _event(caller.name, user, at) | {"resolvedBidId": winner.bid_id}
        events = {"impressions": [event], "clicks": [event]}
        answer = caller.call("POST", "/v2/events", events, headers=self.admin)
        for kind in ("impression", "click"):
            self.record.once("sponsored events", f"{kind} {caller.name}", answer)
        return answer

    def _report_purchase(self, product: str, user: str, caller: Caller) -> Answer:
        items = [{"productId": product, "quantity": 1, "unitPrice": SALE / 100}]
        events = {
            "purchases": [_event(user, user, self.scene.system.clock.now()) | {"items": items}]
        }
        return caller.call("POST", "/v2/events", events, headers=self.admin)

    def _order(self, product: str, user: str, caller: Caller) -> Answer:
        lines = [{"productId": product, "quantity": 1, "unitPrice": SALE}]
        order = {"customerId": user, "lines": lines}
        return caller.call("PUT", f"/host/orders/{user}", order, headers=self.admin)

    def check(self) -> None:
        check_auctions(self.scene, self._campaigns, self._clicks)


def _event(id: str, user: str, at: datetime) -> dict[str, Any]:
    return {"id": id, "opaqueUserId": user, "occurredAt": at.isoformat()}


def _price_in(bid_id: str) -> int:
    """The answer gives the price nowhere else. A `resolvedBidId` is signed, but not secret."""
    payload = bid_id.rpartition(".")[0].removeprefix("1.")
    _version, _campaign, _product, price, *_ = json.loads(urlsafe_b64decode(f"{payload}=="))
    return int(price)
