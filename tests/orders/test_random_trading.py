"""Whatever a shop does, and in whatever order, its promotions' figures stay true."""

import random
from collections import Counter

import pytest

from tests.banners.builders import ok
from tests.orders.till import units
from tests.promotions.shop import line, percent

PEOPLE = ("ada", "bo", "cy", "di")
CODES = ("FIXED", "TENTH", "WELCOME")
LIMITS = {"usageLimit": (1, 12), "usageLimitPerCustomer": (1, 4), "budget": (100, 4000)}
WEIGHTS = {
    "fill": 4,
    "apply": 8,
    "order": 5,
    "take_back": 4,
    "end": 2,
    "edit": 5,
    "erase": 1,
    "wait": 1,
}


class Trader:
    """Each step makes a request or two. It may be refused, but it must not fail."""

    def __init__(self, till, system, clock, seed):
        self.till, self.system, self.clock = till, system, clock
        self.random = random.Random(seed)
        self.promotions = [
            till.coupon("FIXED", stacking="stackable", usageLimit=4),
            till.coupon("TENTH", **percent(10), stacking="stackable", budget=1500),
            till.coupon("WELCOME", **percent(60), firstOrderOnly=True),
            till.automatic("Sale", **percent(7)),
            till.automatic("Post", discountType="shipping", discountValue=50, budget=2000),
            till.automatic("Socks", discountType="buy_x_get_y", buyQuantity=2, getQuantity=1),
        ]
        self.carts, self.orders, self.made = [], [], 0

    def fill(self):
        pick = self.random.randint
        if len(self.carts) < 3:
            self.made += 1
            self.carts.append(f"cart-{self.made}")
        lines = [line(f"p{n}", pick(99, 999), pick(1, 3)) for n in range(pick(1, 2))]
        body = {"customerId": self.random.choice(PEOPLE), "lines": lines, "shipping": pick(0, 300)}
        return self.till.send(self.carts[-1], **body)

    def apply(self):
        body = {"code": self.random.choice(CODES), "add": self.random.random() < 0.8}
        return self.till.host.put(f"/host/carts/{self._any(self.carts)}/coupon", json=body)

    def order(self):
        cart = self._any(self.carts)
        answer = self.till.order(cart)
        if answer.status_code == 200:
            self.orders.append(cart)
        if answer.status_code in (200, 404) and cart in self.carts:
            self.carts.remove(cart)
            self.fill()
        return answer

    def take_back(self):
        shipping = self.random.choice([False, True, 40])
        return self.till.take_back(self._any(self.orders[-4:]), units(), shipping=shipping)

    def end(self):
        return self.random.choice([self.till.refund, self.till.cancel])(self._any(self.orders))

    def edit(self):
        field = self.random.choice([*LIMITS])
        value = self.random.choice([None, self.random.randint(*LIMITS[field])])
        return self.till.change(self.random.choice(self.promotions), **{field: value})

    def erase(self):
        return self.till.host.delete(f"/host/users/{self.random.choice(PEOPLE)}")

    def wait(self):
        self.clock.advance(minutes=20)
        self.system.run_job("feed_catch_up")

    def _any(self, ids):
        return self.random.choice(ids or ["none"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_audit_is_clean_after_random_trading(till, system, clock, seed):
    trader, done = Trader(till, system, clock, seed), Counter()
    for _ in range(3):
        for step in trader.random.choices([*WEIGHTS], [*WEIGHTS.values()], k=70):
            clock.advance(seconds=1)
            if (answer := getattr(trader, step)()) is not None:
                assert answer.status_code < 500, (step, answer.text)
                done[step] += answer.is_success
        assert system.run_job("audit")["listed"] == []
    assert len(+done) == len(WEIGHTS) - 1, done

    for order in trader.orders:
        if not ok(till.host.get(f"/host/orders/{order}"))["cancelledAt"]:
            ok(till.refund(order))
    assert set(till.spent(*trader.promotions)) <= {(0, 0), (0, None)}
