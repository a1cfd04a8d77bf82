"""Coupons: more carts than a coupon has uses, all at once, and again after some refunds."""

from collections.abc import Mapping
from functools import partial

from handbill_tools.drills.client import Caller
from handbill_tools.drills.workloads.workload import Episode, Workload
from handbill_tools.tour.coupons import PROMOTIONS

CARTS = 4
LINE = {"productId": "atlas", "quantity": 1, "unitPrice": 2000}
PERCENT_OFF, DISCOUNT = 10, 200
# Each of these leaves room for one use. A code with none of them is made single-use.
_LIMITS = {"usageLimit": 1, "usageLimitPerCustomer": 1, "budget": 2 * DISCOUNT - 1}
_NO_USE_LEFT = ["PROMOTION_NOT_APPLICABLE"]

# Other workloads put a prefix of their own before their carts' ids.
_ORDERS = "cart_orders WHERE id LIKE 'episode-%'"
_USAGES = "promotion_usages WHERE order_id LIKE 'episode-%'"
_STORED = {
    "carts": "SELECT id FROM carts WHERE id LIKE 'episode-%'",
    "orders": f"SELECT id FROM {_ORDERS}",
    "redemptions": f"SELECT order_id, code, discount FROM {_USAGES}",
    "refunds": f"SELECT id FROM {_ORDERS} AND refunded_at IS NOT NULL",
    "uses given back": f"SELECT order_id FROM {_USAGES} AND refunded_at IS NOT NULL",
}
_USES = f"SELECT code, count(*) FROM {_USAGES} AND refunded_at IS NULL GROUP BY 1"


class Coupons(Workload):
    def episodes(self) -> Mapping[Episode, int]:
        return {self._rush: 8}

    def _rush(self, caller: Caller) -> None:
        """Whichever limit a code has, it leaves one use for all of these carts."""
        limit = caller.random.choice((*_LIMITS, None))
        if not (code := self._new_code(caller, limit)):
            return
        customer = caller.name if limit == "usageLimitPerCustomer" else None
        for _ in range(2):
            carts = caller.together(self._fill, [customer] * CARTS)
            time_before = self.scene.system.clock.position
            held = caller.together(partial(self._apply, code), filter(None, carts))
            # One customer's carts take the hold from each other, and with time a hold may lapse.
            # A hold takes nothing from a budget.
            has_one_hold = not customer and limit != "budget"
            if has_one_hold and self.scene.system.clock.position == time_before:
                self.record.at_most("coupon limit", f"holds of {code}", sum(map(bool, held)), 1)
            orders = caller.together(partial(self._order, code), filter(None, held))
            if caller.chance(0.6):
                caller.together(self._refund, filter(None, orders))

    def _new_code(self, caller: Caller, limit: str | None) -> str | None:
        post = partial(caller.call, "POST", headers=self.admin, keyed=True)
        terms = {"code": caller.name, "discountType": "percentage", "discountValue": PERCENT_OFF}
        coupon = post(PROMOTIONS, terms | ({limit: _LIMITS[limit]} if limit else {}))
        if not coupon.acknowledged:
            return None
        if limit:
            return str(coupon.body["code"])
        batch = post(f"{PROMOTIONS}/{coupon.body['id']}/codes", {"count": 1})
        return batch.body["codes"][0] if batch.acknowledged else None

    def _fill(self, caller: Caller, customer: str | None) -> str | None:
        cart = {"customerId": customer or caller.name, "lines": [LINE]}
        answer = caller.call("PUT", f"/host/carts/{caller.name}", cart, headers=self.admin)
        self.record.once("carts", caller.name, answer)
        return caller.name if answer.acknowledged else None

    def _apply(self, code: str, caller: Caller, cart: str) -> str | None:
        path, typed = f"/host/carts/{cart}/coupon", {"code": code}
        answer = caller.call("PUT", path, typed, headers=self.admin, refusals=_NO_USE_LEFT)
        return cart if answer.acknowledged else None

    def _order(self, code: str, caller: Caller, cart: str) -> str | None:
        path, order = f"/host/carts/{cart}/order", {"orderId": cart}
        answer = caller.call("POST", path, order, headers=self.admin, refusals=_NO_USE_LEFT)
        self.record.once("orders", cart, answer)
        self.record.once("redemptions", f"{cart} {code} {DISCOUNT}", answer)
        return cart if answer.acknowledged else None

    def _refund(self, caller: Caller, order: str) -> None:
        answer = caller.call("POST", f"/host/orders/{order}/refund", headers=self.admin)
        self.record.once("refunds", order, answer)
        self.record.once("uses given back", order, answer)

    def check(self) -> None:
        for kind, query in _STORED.items():
            self.scene.compare(kind, query)
        for code, uses in self.scene.rows(_USES):
            self.record.at_most("coupon limit", f"uses of {code}", uses, 1)
