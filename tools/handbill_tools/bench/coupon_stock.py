"""The shop that the coupon benchmarks work on, and its customers at the checkout."""

import json
from itertools import cycle, islice, product
from typing import Any
from uuid import uuid4

from handbill_tools.bench.harness import FunctionProcess, check
from handbill_tools.local.events import Event, http_event
from handbill_tools.local.inline import InlineSystem
from handbill_tools.tour.guide import ADMIN, Guide, bearer

CUSTOMERS = 200
CALLS_A_ROUND = 50
LINES = 20
PROMOTIONS = "/api/admin/promotions"
EXPERIMENTS = "/api/admin/experiments"
PERCENT_OFF = {"TEN": 10, "TWENTY": 20}
SCOPE = {"productIds": ["product-3"], "categoryIds": ["category-0"], "tagIds": ["tag-1"]}
LIMITS = {"usageLimit": 1_000_000, "usageLimitPerCustomer": 20}
CART: list[dict[str, Any]] = [
    {"productId": f"product-{line}", "quantity": line % 3 + 1, "unitPrice": 100 * (line + 5)}
    for line in range(LINES)
]

_HELD = """
SELECT id, code, discounts FROM carts JOIN promotion_holds AS hold ON cart_id = id
WHERE id LIKE 'cart-%' AND expires_at > now() AND hold.promotion_id = carts.promotion_id"""


def stock_catalog(guide: Guide) -> None:
    """Each product has one of four categories and one of four tags."""
    for group in range(4):
        guide.save(f"/host/catalog/categories/category-{group}", {"name": f"Category {group}"})
        guide.save(f"/host/catalog/tags/tag-{group}", {"name": f"Tag {group}"})
    for line in range(LINES):
        groups = {"categoryIds": [f"category-{line % 4}"], "tagIds": [f"tag-{line % 4}"]}
        guide.save(f"/host/catalog/products/product-{line}", {"name": f"Product {line}", **groups})


def stock(system: InlineSystem) -> None:
    """Two coupons and an automatic promotion, all under test, and a cart for each customer.

    The coupons reach both arms, so that everyone can apply them, and beat the automatic promotion.
    """
    guide = Guide(system.client, system.token(**ADMIN))
    stock_catalog(guide)
    keys = ["control", "treated"]
    arms = [{"key": key, "weight": 1} for key in keys]
    id = guide.create(EXPERIMENTS, {"name": "Coupons", "arms": arms})["id"]
    for code, percent in PERCENT_OFF.items():
        discount = {"discountType": "percentage", "discountValue": percent}
        tested = {"experiment": {"id": id, "arms": keys}, "ignoresHoldout": False}
        guide.create(PROMOTIONS, {"code": code, **discount, **SCOPE, **LIMITS, **tested})
    automatic = {"name": "A cent", "isAutomatic": True, "discountType": "fixed", "discountValue": 1}
    guide.create(PROMOTIONS, {**automatic, "experiment": {"id": id, "arms": keys[1:]}})
    for number in range(CUSTOMERS):
        guide.save(
            f"/host/carts/cart-{number}", {"customerId": f"customer-{number}", "lines": CART}
        )
    # The carts are older than the start, so each customer's first code is what enters them.
    guide.call("POST", f"{EXPERIMENTS}/{id}/start")


class Checkout:
    """The customers take turns, and each applies the code that their cart does not have."""

    def __init__(self, system: InlineSystem) -> None:
        self._system = system
        self._turns = cycle(product(PERCENT_OFF, range(CUSTOMERS)))
        self.held: dict[str, list[Any]] = {}
        """The code and the line discounts that each cart must have stored."""
        self.requests = 0

    def apply(self, process: FunctionProcess) -> list[float]:
        turns = list(islice(self._turns, CALLS_A_ROUND))
        seconds, answers = process.invoke([self.request(*turn) for turn in turns])
        for (code, number), answer in zip(turns, answers, strict=True):
            check("the status", answer["statusCode"], 200)
            discounts = [line["discount"] for line in json.loads(answer["body"])["lines"]]
            check("the discounts", discounts, line_discounts(PERCENT_OFF[code]))
            self.held[f"cart-{number}"] = [code, discounts]
        self.requests += len(turns)
        return seconds

    def request(self, code: str, customer: int) -> Event:
        """A request to apply a code. Its token is new, so that the function must verify it."""
        token = self._system.token(sub=f"customer-{customer}", role="USER", jti=uuid4().hex)
        body = json.dumps({"code": code, "cartId": f"cart-{customer}"}).encode()
        return http_event("POST", "/api/promotions/apply", bearer(token), body)

    def check_stored(self) -> None:
        with self._system.postgres.connect() as database:
            rows = database.run(_HELD)
            [[entered]] = database.run("SELECT count(*) FROM experiment_entries")
        check("the holds", {id: held for id, *held in rows}, self.held)
        check("the entries", entered, len(self.held))


def line_discounts(percent: int) -> list[int]:
    """Prices are whole hundreds, so nothing is rounded."""
    totals = [line["quantity"] * line["unitPrice"] for line in CART]
    return [
        total * percent // 100 if line == 3 or line % 4 in (0, 1) else 0
        for line, total in enumerate(totals)
    ]
