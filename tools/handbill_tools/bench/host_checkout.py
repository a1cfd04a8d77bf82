"""The host's side of a checkout: it fills carts, puts a code on each and orders it."""

import json
from collections.abc import Sequence
from uuid import uuid4

from handbill_tools.bench.coupon_stock import CART, PROMOTIONS, SCOPE, line_discounts, stock_catalog
from handbill_tools.bench.harness import FunctionProcess, check
from handbill_tools.local.events import Event, http_event
from handbill_tools.local.inline import InlineSystem
from handbill_tools.tour.guide import ADMIN, Guide, bearer

PERCENT_OFF = 10


class Host:
    """Every cart has the same 20 lines, and a customer of its own."""

    def __init__(self, system: InlineSystem) -> None:
        self._admin = Guide(system.client, system.token(**ADMIN))
        self._headers = bearer(system.token(role="SERVICE"))
        self._postgres = system.postgres
        self._line_discounts = line_discounts(PERCENT_OFF)
        self.discount = sum(self._line_discounts)
        self.carts: list[str] = []
        stock_catalog(self._admin)

    def launch(self, code: str, **limits: int) -> None:
        discount = {"discountType": "percentage", "discountValue": PERCENT_OFF}
        self._admin.create(PROMOTIONS, {"code": code, **discount, **SCOPE, **limits})

    def fill(self, process: FunctionProcess, count: int) -> list[str]:
        """Stores new carts, and gives their ids."""
        carts = [uuid4().hex for _ in range(count)]
        _, answers = process.invoke(
            [self._request("PUT", cart, customerId=cart, lines=CART) for cart in carts]
        )
        check("the statuses", [answer["statusCode"] for answer in answers], [201] * count)
        self.carts.extend(carts)
        return carts

    def apply(self, cart: str, code: str) -> Event:
        return self._request("PUT", f"{cart}/coupon", code=code)

    def order(self, cart: str) -> Event:
        return self._request("POST", f"{cart}/order", orderId=cart)

    def send(self, process: FunctionProcess, requests: Sequence[Event]) -> None:
        """Sends the requests, and checks that each is answered with the discounted cart."""
        for answer in process.invoke(requests)[1]:
            check("the status", answer["statusCode"], 200)
            discounts = [line["discount"] for line in json.loads(answer["body"])["lines"]]
            check("the discounts", discounts, self._line_discounts)

    def uses(self) -> dict[str, int]:
        with self._postgres.connect() as database:
            return dict(database.run("SELECT code, count(*) FROM promotion_usages GROUP BY code"))

    def _request(self, method: str, path: str, **body: object) -> Event:
        return http_event(method, f"/host/carts/{path}", self._headers, json.dumps(body).encode())
