"""Pricing 20 lines with 200 automatic promotions running, of which 5 match, against only those 5.

Both sides go through the link.
"""

import json
from typing import Any

from handbill_tools.bench.coupon_stock import CART, PROMOTIONS, stock_catalog
from handbill_tools.bench.growth import copy_database
from handbill_tools.bench.harness import Figures, FunctionProcess, check, compare, function_process
from handbill_tools.bench.link import linked_process, started_link
from handbill_tools.local.events import http_event
from handbill_tools.local.inline import InlineSystem
from handbill_tools.tour.guide import ADMIN, Guide, bearer

RUNNING = 200
ROUNDS = 40
CALLS_A_ROUND = 50
SHIPPING = 700

TEN_PERCENT = {"discountType": "percentage", "discountValue": 10}
MATCHING: list[dict[str, Any]] = [
    {**TEN_PERCENT, "categoryIds": ["category-0"]},
    {"discountType": "fixed", "discountValue": 500, "tagIds": ["tag-1"], "budget": 10**9},
    {"discountType": "buy_x_get_y", "buyQuantity": 2, "getQuantity": 1, "tagIds": ["tag-2"]},
    {
        "discountType": "tiered",
        "tiers": [{"minSubtotal": 1000, **TEN_PERCENT}],
        "tagIds": ["tag-3"],
    },
    {"discountType": "shipping", "minCartValue": 5000},
]


def measure(system: InlineSystem) -> Figures:
    guide = Guide(system.client, system.token(**ADMIN))
    stock_catalog(guide)
    for number, terms in enumerate(MATCHING):
        _launch(system, f"Matching {number}", terms | {"stacking": "stackable"})
    body = json.dumps({"customerId": "customer-1", "lines": CART, "shipping": SHIPPING}).encode()
    request = http_event("POST", "/host/prices", bearer(system.token(role="SERVICE")), body)
    expected = _expected_amounts()

    def price(process: FunctionProcess, running: int) -> list[float]:
        seconds, answers = process.invoke([request] * CALLS_A_ROUND)
        for answer in answers:
            check("the status", answer["statusCode"], 200)
            priced = json.loads(answer["body"])
            amounts = {each["name"]: each["amount"] for each in priced["promotions"]}
            check("the amounts", amounts, expected)
            check("those not applied", len(priced["notApplied"]), running - len(MATCHING))
        return seconds

    with (
        copy_database(system) as few_url,
        started_link(DATABASE_URL=few_url, REDIS_URL=system.valkey.url) as link,
        function_process(system, "host_sync", **link.urls) as few,
        linked_process(system, "host_sync") as many,
    ):
        for number in range(len(MATCHING), RUNNING):
            _launch(system, f"Other {number}", _unmatched_terms(guide, number))
        figures = compare(
            many, lambda: price(many, RUNNING), lambda: price(few, len(MATCHING)), rounds=ROUNDS
        )
        return figures | many.measure(lambda process: price(process, RUNNING))


def _launch(system: InlineSystem, name: str, terms: dict[str, Any]) -> None:
    """Creates a promotion as a new admin, since a single admin would reach the rate limit."""
    admin = Guide(system.client, system.token(sub=name, role="ADMIN"))
    admin.create(PROMOTIONS, {"name": name, "isAutomatic": True, **terms})


def _unmatched_terms(guide: Guide, number: int) -> dict[str, Any]:
    """Most are for other goods. One in five is for other people, and one in ten has a budget."""
    budget = {} if number % 10 else {"budget": 10**6}
    if number % 5 == 4:
        return {**TEN_PERCENT, "segments": [f"segment-{number}"]}
    kind, field = [("products", "productIds"), ("categories", "categoryIds")][number % 2]
    guide.save(f"/host/catalog/{kind}/other-{number}", {"name": f"Other {number}"})
    return {**TEN_PERCENT, field: [f"other-{number}"], **budget}


def _expected_amounts() -> dict[str, int]:
    """Each of the first four covers its own quarter of the lines, priced in whole hundreds."""
    first, _, third, fourth = (
        sorted(line["unitPrice"] for line in CART[group::4] for _ in range(line["quantity"]))
        for group in range(4)
    )
    amounts = (sum(first) // 10, 500, sum(third[: len(third) // 3]), sum(fourth) // 10, SHIPPING)
    return {f"Matching {number}": amount for number, amount in enumerate(amounts)}
