"""Refunds: more returns than an order has units, all at once, and racing with its cancellation."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads.workload import Episode, Workload
from handbill_tools.tour.coupons import PROMOTIONS

PERCENT_OFF = 10
SHIPPING, SHIPPING_REFUND = 500, 200
_TOO_LATE = ["REFUND_EXCEEDS_ORDER", "ORDER_CANCELLED", "ORDER_REFUNDED"]


class Line(NamedTuple):
    quantity: int
    unit_price: int

    @property
    def discount(self) -> int:
        return self.quantity * self.unit_price * PERCENT_OFF // 100

    @property
    def paid(self) -> int:
        return self.quantity * self.unit_price - self.discount


# Neither discount divides by its line's units, so every refund is rounded.
LINES = {"1": Line(4, 1005), "2": Line(2, 355)}
_CART_LINES = [
    {"productId": f"returnable-{id}", "quantity": line.quantity, "unitPrice": line.unit_price}
    for id, line in LINES.items()
]

_ORDERS = """
SELECT id, cancelled_at IS NOT NULL, refunded_at IS NOT NULL, goods_refunded + shipping_refunded,
  (SELECT coalesce(json_agg(refund), '[]') FROM order_refunds AS refund WHERE order_id = orders.id)
FROM orders WHERE id LIKE 'refunds-%'"""
_PROMOTIONS = "SELECT name, usage_count, budget_spent FROM promotions WHERE name LIKE 'refunds-%'"


class Order(NamedTuple):
    """A row of `_ORDERS`."""

    id: str
    is_cancelled: bool
    is_refunded: bool
    refunded: int
    refunds: list[dict[str, Any]]

    def units_returned(self) -> Counter[str]:
        units: Counter[str] = Counter()
        for refund in self.refunds:
            units.update({line["lineId"]: line["quantity"] for line in refund["lines"]})
        return units


class Refunds(Workload):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._amounts: dict[tuple[str, str], int] = {}
        """What each acknowledged refund told the host to pay back, by order and refund."""
        self._ended: set[str] = set()
        """The orders of which a refund of all that is left was acknowledged."""

    def episodes(self) -> Mapping[Episode, int]:
        return {self._buy_and_return: 7}

    def _buy_and_return(self, caller: Caller) -> None:
        order = f"refunds-{caller.name}"
        if not self._order(caller, order):
            return
        for _ in range(2):
            acts = [self._refund_units, self._refund_rest, self._cancel]
            drawn = [self._refund_units, *caller.random.choices(acts, (10, 1, 2), k=2)]
            caller.together(lambda each, act: act(each, order), drawn)

    def _order(self, caller: Caller, id: str) -> bool:
        """Orders a cart with a coupon of its own, whose budget the returns then refill."""
        call = partial(caller.call, headers=self.admin)
        terms = {"discountType": "percentage", "discountValue": PERCENT_OFF, "budget": 10_000}
        cart = {"customerId": id, "lines": _CART_LINES, "shipping": SHIPPING}
        if not (
            call("POST", PROMOTIONS, {"code": id, "name": id, **terms}, keyed=True).acknowledged
            and call("PUT", f"/host/carts/{id}", cart).acknowledged
            and call("PUT", f"/host/carts/{id}/coupon", {"code": id}).acknowledged
        ):
            return False
        ordered = call("POST", f"/host/carts/{id}/order", {"orderId": id})
        self.record.once("orders to refund", id, ordered)
        return ordered.acknowledged

    def _refund_units(self, caller: Caller, order: str) -> None:
        line, units = caller.random.choice((("1", 1), ("1", 2), ("1", 3), ("2", 1), ("2", 2)))
        refund = {
            "refundId": caller.name,
            "lines": [{"lineId": line, "quantity": units}],
            "shipping": caller.random.choice((False, SHIPPING_REFUND, True)),
        }
        path = f"/host/orders/{order}/refunds"
        answer = caller.call("POST", path, refund, headers=self.admin, refusals=_TOO_LATE)
        self.record.once("partial refunds", f"{caller.name}: {units} of line {line}", answer)
        if answer.acknowledged:
            self._amounts[order, caller.name] = answer.body["amount"]

    def _refund_rest(self, caller: Caller, order: str) -> None:
        """It is acknowledged, and refunds nothing, if the order has ended already."""
        answer = caller.call("POST", f"/host/orders/{order}/refund", headers=self.admin)
        possibly = answer._replace(acknowledged=False, in_doubt=answer.may_have_happened)
        self.record.once("refunds of the rest", order, possibly)
        if answer.acknowledged:
            self._ended.add(order)

    def _cancel(self, caller: Caller, order: str) -> None:
        path = f"/host/orders/{order}/cancel"
        answer = caller.call("POST", path, headers=self.admin, refusals=_TOO_LATE)
        self.record.once("cancelled orders", order, answer)

    def check(self) -> None:
        record, orders = self.record, [Order(*row) for row in self.scene.rows(_ORDERS)]
        refunds = [refund for order in orders for refund in order.refunds]
        record.compare("orders to refund", (order.id for order in orders))
        record.compare("cancelled orders", (order.id for order in orders if order.is_cancelled))
        record.compare("refunds of the rest", (r["order_id"] for r in refunds if _is_of_rest(r)))
        record.compare("partial refunds", (_subject(r) for r in refunds if not _is_of_rest(r)))
        for refund in refunds:
            if (told := self._amounts.get((refund["order_id"], refund["id"]))) is not None:
                stored = refund["goods"] + refund["shipping"]
                record.equal("refund amounts", refund["id"], stored, told)
        figures = {name: (uses, spent) for name, uses, spent in self.scene.rows(_PROMOTIONS)}
        for order in orders:
            self._check_order(order, figures[order.id])

    def _check_order(self, order: Order, uses_and_spent: tuple[int, int]) -> None:
        record, units = self.record, order.units_returned()
        goods = sum(refund["goods"] for refund in order.refunds)
        shipping = sum(refund["shipping"] for refund in order.refunds)
        for id, line in LINES.items():
            limit = 0 if order.is_cancelled else line.quantity
            record.at_most("refund limit", f"units of {order.id}, line {id}", units[id], limit)
        record.at_most("refund limit", f"shipping of {order.id}", shipping, SHIPPING)
        worth = sum(line.paid * units[id] // line.quantity for id, line in LINES.items())
        record.equal("refund amounts", f"goods of {order.id}", goods, worth)
        record.equal("refund amounts", f"total of {order.id}", order.refunded, goods + shipping)

        is_all_back = all(units[id] == line.quantity for id, line in LINES.items())
        record.equal("wholly refunded", order.id, order.is_refunded, is_all_back)
        has_ended = is_all_back or order.is_cancelled
        if order.id in self._ended:
            record.equal("wholly refunded", f"the rest of {order.id}", has_ended, True)
        kept = sum(
            line.discount - line.discount * units[id] // line.quantity for id, line in LINES.items()
        )
        expected = (0, 0) if has_ended else (1, kept)
        record.equal("use and budget given back", order.id, uses_and_spent, expected)


def _is_of_rest(refund: Mapping[str, Any]) -> bool:
    return refund["request"]["lines"] is None


def _subject(refund: Mapping[str, Any]) -> str:
    parts = (f"{line['quantity']} of line {line['lineId']}" for line in refund["lines"])
    return f"{refund['id']}: {', '.join(parts)}"
