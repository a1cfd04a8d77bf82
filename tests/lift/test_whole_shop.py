"""A banner, a discount and an e-mail under one experiment, through the deployed handlers."""

from collections import Counter, defaultdict
from random import Random
from uuid import UUID

import pytest

from handbill_tools.tour import experiments
from handbill_tools.tour.experiments import CONTROL, EXPERIMENTS, SALE
from tests.experiments import trials
from tests.tools.guides import InlineGuide

SHOPPERS, PRICE = 800, 2000
# This is the chance that a shopper buys, and what each thing that they were shown adds to it.
USUAL, BY_BANNER, BY_DISCOUNT, BY_EMAIL = 0.35, 0.15, 0.2, 0.2
WITH_ADDRESS = 0.5
TREATED = USUAL + BY_BANNER + BY_DISCOUNT + BY_EMAIL * WITH_ADDRESS
PAID_AFTER_DISCOUNT = 0.9


@pytest.mark.slow
def test_the_reports_interval_holds_the_planted_effect(system, clock):
    clock.set("2030-03-04T04:00:00Z")
    shop, dice = InlineGuide(system), Random(25)
    trial = trials.draft([(CONTROL, 1), (SALE, 1)], id=UUID(int=25))
    path, shoppers = f"{EXPERIMENTS}/{trial.id}", [f"shopper-{n}" for n in range(SHOPPERS)]
    users = [
        experiments.reader(id) | ({} if dice.random() < WITH_ADDRESS else {"email": None})
        for id in shoppers
    ]
    assert shop.call("POST", "/host/users/import", users)["created"] == SHOPPERS
    shop.call("POST", f"{path}/start")
    experiments.attach_sale(shop, trial.id)
    system.run_job("outreach_dispatch")
    system.drain()
    mailed = {mail["to"].partition("@")[0] for mail in system.providers.outbox()}
    assert {trial.arm_of(id) for id in mailed} == {SALE}

    # A shopper knows nothing of arms. Those are only for the till's own totals.
    till = defaultdict(Counter)
    for id in shoppers:
        clock.advance(seconds=2)
        visitor = shop.signed_in(sub=id, role="USER")
        page = shop.call("GET", f"/banners/serve/{experiments.SLOT}", headers=visitor)
        lines = [{"productId": "atlas", "quantity": dice.choice((1, 1, 2)), "unitPrice": PRICE}]
        cart = shop.save(f"/host/carts/{id}", {"customerId": id, "lines": lines})
        shown = (BY_BANNER, page["banners"]), (BY_DISCOUNT, cart["discount"])
        chance = USUAL + sum(adds for adds, seen in shown if seen) + BY_EMAIL * (id in mailed)
        totals = till[trial.arm_of(id)]
        totals["users"] += 1
        if dice.random() < chance:
            order = shop.call("POST", f"/host/carts/{id}/order", {"orderId": id})
            totals.update(buyers=1, revenue=order["total"], discountGiven=order["discount"])
    system.drain()

    clock.advance(days=15)
    shop = InlineGuide(system)
    fixed, sequential = (
        shop.call("GET", f"{path}/results?interval={kind}") for kind in ("fixed", "sequential")
    )
    for arm in fixed["arms"]:
        assert {name: arm[name] for name in till[arm["key"]]} == till[arm["key"]]
    assert till[CONTROL]["discountGiven"] == 0 < till[SALE]["discountGiven"]
    planted = {
        "conversionRate": 100 * (TREATED / USUAL - 1),
        "revenuePerUser": 100 * (TREATED * PAID_AFTER_DISCOUNT / USUAL - 1),
    }
    for results in (fixed, sequential):
        for measure, lift in results["arms"][1]["lift"].items():
            assert lift["low"] < planted[measure] < lift["high"], (measure, lift)
    assert (fixed["sampleRatioMismatch"], fixed["verdict"]) == (False, "better")
