"""Promotions' budgets: more carts than two stacked promotions can pay for, all ordered at once."""

from collections import Counter
from collections.abc import Mapping
from functools import partial

from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads.workload import Episode, Workload
from handbill_tools.tour.coupons import PROMOTIONS

CARTS = 4
PRICE = 2000
# A percentage comes off before a fixed amount, so each gives the same with or without the other.
TERMS = {
    "coupon": {"discountType": "percentage", "discountValue": 10},
    "automatic": {"discountType": "fixed", "discountValue": 300, "isAutomatic": True},
}
DISCOUNTS = {"coupon": 200, "automatic": 300}
_SPENT = ["PROMOTION_NOT_APPLICABLE"]

_PROMOTIONS = "SELECT name, usage_count, budget_spent FROM promotions WHERE name LIKE 'budgets-%'"
_USES = """
SELECT order_id, name, discount, use.refunded_at IS NULL
FROM promotion_usages AS use JOIN promotions ON promotions.id = promotion_id
WHERE order_id LIKE 'budgets-%'"""
_ORDERS = """
SELECT id, discount, cancelled_at IS NOT NULL FROM orders WHERE id LIKE 'budgets-%'"""


class PromotionBudgets(Workload):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._budgets: dict[str, int] = {}
        """By the promotion's name."""

    def episodes(self) -> Mapping[Episode, int]:
        return {self._sale: 3}

    def _sale(self, caller: Caller) -> None:
        """Each sale has its own product, which keeps its automatic promotion from other carts."""
        sale = f"budgets-{caller.name}"
        path = f"/host/catalog/products/{sale}"
        if not caller.call("PUT", path, {"name": "On sale"}, headers=self.admin).acknowledged:
            return
        if not self._launch(caller, sale, "coupon", code=sale):
            return
        if not (automatic := self._launch(caller, sale, "automatic")):
            return
        for size in (CARTS, CARTS // 2):
            carts = caller.together(self._fill, [sale] * size)
            orders = caller.together(partial(self._order, sale), filter(None, carts))
            caller.together(self._cancel, [id for id in orders if id and caller.chance(0.4)])
        # Only so many automatic promotions can be enabled at once.
        caller.call("PATCH", f"{PROMOTIONS}/{automatic}", {"isActive": False}, headers=self.admin)

    def _launch(self, caller: Caller, sale: str, kind: str, **more: str) -> str | None:
        name, discount = f"{sale} {kind}", DISCOUNTS[kind]
        budget = discount * caller.random.randint(1, CARTS - 1) + caller.random.choice((0, 199))
        self._budgets[name] = budget
        terms = {"name": name, "stacking": "stackable", "productIds": [sale], "budget": budget}
        body = {**terms, **TERMS[kind], **more}
        answer = caller.call("POST", PROMOTIONS, body, headers=self.admin, keyed=True)
        return answer.body["id"] if answer.acknowledged else None

    def _fill(self, caller: Caller, sale: str) -> str | None:
        id, put = f"budgets-{caller.name}", partial(caller.call, "PUT", headers=self.admin)
        cart = {"customerId": id, "lines": [{"productId": sale, "quantity": 1, "unitPrice": PRICE}]}
        if not put(f"/host/carts/{id}", cart).acknowledged:
            return None
        if caller.chance(0.7):
            put(f"/host/carts/{id}/coupon", {"code": sale}, refusals=_SPENT)
        return id

    def _order(self, sale: str, caller: Caller, cart: str) -> str | None:
        path, order = f"/host/carts/{cart}/order", {"orderId": cart}
        answer = caller.call("POST", path, order, headers=self.admin, refusals=_SPENT)
        self.record.once("orders in a sale", cart, answer)
        if answer.acknowledged:
            given = {each["name"]: each["amount"] for each in answer.body["promotions"]}
        else:
            given = {f"{sale} {kind}": discount for kind, discount in DISCOUNTS.items()}
        for name, amount in given.items():
            self.record.once("discounts from a budget", f"{cart} {name} {amount}", answer)
        return cart if answer.acknowledged else None

    def _cancel(self, caller: Caller, order: str) -> None:
        answer = caller.call("POST", f"/host/orders/{order}/cancel", headers=self.admin)
        self.record.once("cancellations in a sale", order, answer)

    def check(self) -> None:
        record, orders, uses = self.record, self.scene.rows(_ORDERS), self.scene.rows(_USES)
        cancelled = {id for id, _, is_cancelled in orders if is_cancelled}
        record.compare("orders in a sale", (id for id, *_ in orders))
        record.compare("cancellations in a sale", cancelled)
        record.compare("discounts from a budget", (" ".join(map(str, use[:3])) for use in uses))
        by_order: Counter[str] = Counter()
        standing: Counter[str] = Counter()
        spent: Counter[str] = Counter()
        for order, name, discount, stands in uses:
            record.equal("uses in a sale", f"{order} {name}", stands, order not in cancelled)
            by_order[order] += discount
            if stands:
                standing[name] += 1
                spent[name] += discount
        for order, discount, _ in orders:
            record.equal("stacked discounts", order, discount, by_order[order])
        for name, *figures in self.scene.rows(_PROMOTIONS):
            record.at_most("promotion budget", name, spent[name], self._budgets[name])
            record.equal("promotion's uses and spend", name, figures, [standing[name], spent[name]])
