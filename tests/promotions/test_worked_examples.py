"""Worked examples cost the same unstored, stored and ordered, from the fewest fields."""

import pytest

from tests.banners.builders import ok
from tests.promotions.shop import COUPONS, line

STACKABLE = {"stacking": "stackable"}
FREE_SHIPPING = {"discountType": "shipping", "minCartValue": 5000}


def percent(value):
    return {"discountType": "percentage", "discountValue": value}


def fixed(value):
    return {"discountType": "fixed", "discountValue": value}


def buy(bought, given):
    return {"discountType": "buy_x_get_y", "buyQuantity": bought, "getQuantity": given}


TENTH = percent(10) | STACKABLE
TIERS = {
    "discountType": "tiered",
    "tiers": [percent(10) | {"minSubtotal": 5000}, percent(20) | {"minSubtotal": 10000}],
}


@pytest.mark.parametrize(
    ("promotions", "lines", "amounts", "missing"),
    [
        ([TENTH, TENTH], [(5000, 1), (15000, 1)], [2000, 1800], []),
        ([fixed(500) | STACKABLE, TENTH], [(10000, 1)], [1000, 500], []),
        ([percent(25), TENTH, TENTH], [(10000, 1)], [2500], []),
        ([buy(2, 1)], [(1200, 3)], [1200], []),
        ([buy(2, 1)], [(1200, 2)], [], [1]),
        ([buy(2, 1)], [(2000, 1), (10000, 2)], [2000], []),
        ([buy(10, 20)], [(100, 10)], [], [20]),
        ([TIERS], [(9999, 1)], [1000], [1]),
        ([fixed(1000) | {"minCartValue": 5000}], [(5500, 1)], [1000], []),
        ([percent(20), FREE_SHIPPING], [(6000, 1)], [1200], [200]),
    ],
)
def test_every_route_gives_the_same_price(shop, promotions, lines, amounts, missing):
    for terms in promotions:
        made = shop.admin.post(COUPONS, json={"name": "Sale", "isAutomatic": True, **terms})
        read = ok(made, 201)
        ok(shop.admin.patch(f"{COUPONS}/{read['id']}", json=read))
    total = sum(price * quantity for price, quantity in lines) - sum(amounts) + 700
    cart = {
        "lines": [line(f"p{n}", price, quantity) for n, (price, quantity) in enumerate(lines)],
        "shipping": 700,
    }

    unstored = ok(shop.host.post("/host/prices", json=cart))
    stored = shop.cart("a", **cart)
    order = {"orderId": "a", "expectedTotal": total}
    ordered = ok(shop.host.post("/host/carts/a/order", json=order))

    for priced in (unstored, stored, ordered):
        assert [each["amount"] for each in priced["promotions"]] == amounts
        assert priced["total"] == total
    for priced in (unstored, stored):
        hints = priced["hints"]
        assert [each.get("missingAmount") or each["missingQuantity"] for each in hints] == missing
