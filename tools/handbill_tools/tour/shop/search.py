"""The shop's own search, and the two calls that put sponsored products at the top of it."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from urllib.parse import urlencode
from uuid import uuid4

from handbill_tools.tour.guide import Guide, StepError

SLOTS, MAX_QUERY = 2, 100

log = logging.getLogger(__name__)


def matching(host: Guide, query: str, category: str, products: Mapping[str, Any]) -> list[str]:
    """A real shop has a search engine of its own, which Handbill does not replace."""
    if category:
        path = f"/host/catalog/products?{urlencode({'categoryId': category, 'limit': 100})}"
        answer = host.send("GET", path, status=(200, 400))
        return [each["id"] for each in answer.json().get("data", ()) if each["id"] in products]
    words = query.casefold().split()
    return [
        id
        for id, product in products.items()
        if all(word in product["name"].casefold() for word in words)
    ]


@dataclass(frozen=True)
class Sponsorship:
    """A failed call is only logged, since a shop must go on selling without its ads."""

    host: Guide
    user_id: str
    now: datetime
    currency_decimals: int

    def fill(self, query: str, category: str, products: Mapping[str, Any]) -> dict[str, str]:
        """Gives each winner's resolvedBidId by product, best first, and reports it as shown."""
        if not query and not category:
            return {}
        page = {"category": {"id": category}} if category else {"searchQuery": query}
        auction = {"type": "listings", "slots": SLOTS, "opaqueUserId": self.user_id, **page}
        answer = self._post("/v2/auctions", {"auctions": [auction]}, status=201)
        winners = answer["results"][0]["winners"] if answer else []
        shown = {each["id"]: each["resolvedBidId"] for each in winners if each["id"] in products}
        if shown:
            self._report("impressions", *({"resolvedBidId": bid} for bid in shown.values()))
        return shown

    def report_click(self, bid: str) -> None:
        self._report("clicks", {"resolvedBidId": bid})

    def report_purchase(self, cart: Any) -> None:
        """It has the id of the cart's order, which Handbill also hears of, so it counts once."""
        items = [
            {
                "productId": line["productId"],
                "quantity": line["quantity"],
                "unitPrice": (line["unitPrice"] - line["discount"] / line["quantity"])
                / 10**self.currency_decimals,
            }
            for line in cart["lines"]
        ]
        self._report("purchases", {"id": cart["orderId"], "items": items})

    def _report(self, kind: str, *events: Mapping[str, object]) -> None:
        shared = {"occurredAt": self.now.isoformat(), "opaqueUserId": self.user_id}
        body = {kind: [{"id": str(uuid4()), **shared, **event} for event in events]}
        self._post("/v2/events", body, status=204)

    def _post(self, path: str, body: object, *, status: int) -> Any:
        try:
            return self.host.call("POST", path, body, status=status)
        except StepError as error:
            log.warning("The demo shop goes on without sponsored products: %s", error)
            return None
