"""Experiments: a banner, a promotion and e-mails are kept from one control group."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from hashlib import sha256

from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads import people
from handbill_tools.drills.workloads.people import MAY_HAVE_GONE, Host
from handbill_tools.drills.workloads.workload import VISITOR, Episode, Workload
from handbill_tools.tour import banners, experiments
from handbill_tools.tour.coupons import PROMOTIONS
from handbill_tools.tour.experiments import CONTROL, EXPERIMENTS, SALE
from handbill_tools.tour.outreach import CAMPAIGNS

SLOT = LABEL = "tested"
GROUP = 3
LINE = {"productId": "globe", "quantity": 1, "unitPrice": 3000}
PRICE, PERCENT_OFF, DISCOUNT = 3000, 10, 300
MESSAGES = "tested messages"

_ENTRIES = "SELECT user_id, arm FROM experiment_entries WHERE experiment_id = '{}'"
_DELIVERIES = """SELECT user_id, delivery.status FROM deliveries AS delivery
JOIN outreach_campaigns AS campaign ON campaign.id = source_id WHERE experiment_id = '{}'"""
_UNSENT = """SELECT FROM outreach_campaigns
WHERE experiment_id = '{}' AND (round = 0 OR written_through IS NOT NULL)"""


@dataclass
class Shopper:
    id: str
    arm: str
    has_looked: bool = False
    has_seen: bool = False
    has_bought: bool = False
    is_mailed: bool = False


class Experiments(Workload):
    jobs = ("outreach_dispatch",)
    nightly_jobs = ("experiment_results",)
    consumers = ("banner_event_writer", "outreach_sender")
    providers = ("sendgrid",)

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        guide = scene.guide
        experiment = experiments.draft(guide, "A sale", SALE, windowDays=365)
        experiments.start(guide, experiment)
        self._id = experiment["id"]
        self._tested = {"id": self._id, "arms": [SALE]}
        slot = banners.place(guide, max_banners=1, slug=SLOT)
        banners.launch(guide, slot, "Tested", order=0, audience={}, experiment=self._tested)
        terms = {"discountType": "percentage", "discountValue": PERCENT_OFF, "isAutomatic": True}
        whom = {"segments": [LABEL], "experiment": self._tested}
        guide.create(PROMOTIONS, {"name": "Tested", **terms, **whom})
        self._shoppers: list[Shopper] = []

    def episodes(self) -> Mapping[Episode, int]:
        return {self._bring_a_group: 2}

    def _arm_of(self, user: str) -> str:
        """The lower half of the hashes is the control's. This does not ask the code under test."""
        return CONTROL if sha256(f"{self._id}:{user}".encode()).digest()[0] < 128 else SALE

    def _bring_a_group(self, caller: Caller) -> None:
        """The three items race to enter each person."""
        host, label = Host(self.scene, caller), f"{LABEL}-{caller.name}"
        ids = [f"{label}-{number}" for number in range(GROUP)]
        is_mailed = caller.chance(0.5)
        group = [Shopper(id, self._arm_of(id), is_mailed=is_mailed) for id in ids]
        self._shoppers += group
        for id in ids:
            host.save_user(id, email=f"{id}@example.com", segments=[LABEL, label])
        if is_mailed:
            text = {"name": "Tested", "title": "A sale", "message": f"({MESSAGES}: sale)"}
            whom = {"targetAudience": {"userSegments": [label]}, "experiment": self._tested}
            campaign = {"type": "EMAIL", "status": "ACTIVE", **text, **whom}
            host.call("POST", CAMPAIGNS, campaign, key=label)
        acts = [partial(act, each) for each in group for act in (self._look, self._buy)]
        caller.together(lambda own, act: act(own), caller.random.sample(acts, GROUP + 1))

    def _look(self, shopper: Shopper, caller: Caller) -> None:
        headers = {**VISITOR, **self.scene.signed_in(sub=shopper.id, role="USER")}
        served = caller.call("GET", f"/banners/serve/{SLOT}", headers=headers, repeatable=False)
        shopper.has_looked = True
        shopper.has_seen = served.acknowledged and bool(served.body["banners"])
        self.record.compared["tested banners seen"] += shopper.has_seen
        if shopper.arm == CONTROL:
            self.record.equal("control", f"banner of {shopper.id}", shopper.has_seen, False)

    def _buy(self, shopper: Shopper, caller: Caller) -> None:
        host, cart = Host(self.scene, caller), f"/host/carts/{shopper.id}"
        host.call("PUT", cart, {"customerId": shopper.id, "lines": [LINE]})
        if order := host.call("POST", f"{cart}/order", {"orderId": shopper.id}):
            shopper.has_bought = True
            check = "control" if shopper.arm == CONTROL else "tested discounts"
            expected = _discount_in(shopper.arm)
            self.record.equal(check, f"discount of {shopper.id}", order["discount"], expected)

    def is_settled(self) -> bool:
        is_unsent = self.scene.rows(_UNSENT.format(self._id))
        return not (is_unsent or people.has_messages_under_way(self.scene))

    def check(self) -> None:
        scene, record = self.scene, self.record
        for each in self._shoppers:
            # While the queue is down, someone who looks is shown nothing and does not enter.
            must = each.has_seen or each.has_bought or each.is_mailed
            record.add("experiment entries", f"{each.id} {each.arm}", must, must or each.has_looked)
            record.add("tested deliveries", each.id, each.is_mailed, each.is_mailed)
        entries = scene.rows(_ENTRIES.format(self._id))
        record.compare("experiment entries", map(" ".join, entries))
        deliveries = scene.rows(_DELIVERIES.format(self._id))
        record.compare("tested deliveries", (user for user, _ in deliveries))
        for user, status in deliveries:
            if self._arm_of(user) == CONTROL:
                record.equal("control", f"e-mail of {user}", status, "SKIPPED")
            else:
                people.check_status(scene, "tested deliveries", user, status, MAY_HAVE_GONE)
        statuses = ((f"sale {user}@example.com", status) for user, status in deliveries)
        people.compare_with_outbox(scene, MESSAGES, statuses)
        for arm in scene.guide.call("GET", f"{EXPERIMENTS}/{self._id}/results")["arms"]:
            key, discount = arm["key"], _discount_in(arm["key"])
            buyers = sum(each.has_bought for each in self._shoppers if each.arm == key)
            expected = {
                "users": sum(self._arm_of(user) == key for user, _ in entries),
                "buyers": buyers,
                "revenue": buyers * (PRICE - discount),
                "discountGiven": buyers * discount,
            }
            record.equal("results", key, {name: arm[name] for name in expected}, expected)


def _discount_in(arm: str) -> int:
    return DISCOUNT if arm == SALE else 0
