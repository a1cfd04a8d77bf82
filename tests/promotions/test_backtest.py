"""What unsaved terms would have given on stored orders. Today is 1 March, in UTC+8."""

import pytest

from handbill.promotions.admin import past_orders
from tests.banners.builders import ok
from tests.promotions.shop import COUPONS, line, percent

FIXED_100 = {"discountType": "fixed", "discountValue": 100}


def report(shop, id, day="02-10", customer=None, lines=None, time="12:00:00", **fields):
    order = {
        "customerId": customer or id,
        "lines": lines or [line()],
        "placedAt": f"2027-{day}T{time}+08:00",
    }
    ok(shop.host.put(f"/host/orders/{id}", json=order | fields), 201)


def ask(shop, terms, **period):
    return shop.admin.post(f"{COUPONS}/backtest", json={"promotion": terms, **period})


def figures(shop, terms, **period):
    found = ok(ask(shop, terms, **period))
    return found["orders"], found["matched"], found["discount"]


def test_the_last_30_local_days_are_priced_again_and_nothing_is_stored(shop):
    report(shop, "too-old", "01-30", time="23:59:59")
    report(shop, "first", "01-31", time="00:00:00", lines=[line(price=5000) | {"discount": 900}])
    report(shop, "today", "03-01", lines=[line(price=2000, quantity=3)])
    report(shop, "small")
    report(shop, "cancelled", lines=[line(price=9000)])
    ok(shop.host.post("/host/orders/cancelled/cancel"))
    terms = percent(10, minCartValue=2000, startDate="2027-11-26", isActive=False)

    assert ok(ask(shop, terms)) == {
        "from": "2027-01-31",
        "to": "2027-03-01",
        "orders": 3,
        "matched": 2,
        "discount": 500 + 600,
        "unmatched": [{"reason": "MIN_CART_VALUE", "orders": 1}],
        "ranOutAt": None,
        "sampled": False,
        "sampleSize": 3,
    }
    assert figures(shop, terms, **{"from": "2027-01-30", "to": "2027-01-31"}) == (2, 1, 500)
    assert figures(shop, terms, to="2026-06-01") == (0, 0, 0)
    assert ok(shop.admin.get(COUPONS))["data"] == []


def test_scopes_and_segments_are_as_they_are_today(shop):
    report(shop, "ada", lines=[line("sock", 300, 3), line("hat")], shipping=700)
    report(shop, "bob", lines=[line("hat")])
    shop.stock("categories", "clothes")
    shop.stock("categories", "socks", parentId="clothes")
    shop.stock("products", "sock", categoryIds=["socks"])
    ok(shop.host.put("/host/users/bob", json={"segments": ["VIP"]}), 201)

    three_for_two = {"discountType": "buy_x_get_y", "buyQuantity": 2, "getQuantity": 1}
    assert figures(shop, three_for_two | {"categoryIds": ["clothes"]}) == (2, 1, 300)
    assert figures(shop, percent(10, segments=["Vip"])) == (2, 1, 100)
    assert figures(shop, {"discountType": "shipping"}) == (2, 1, 700)


def test_a_first_order_is_judged_as_of_each_order(shop):
    report(shop, "ada-1", "01-01", "ada")
    report(shop, "ada-2", "02-10", "ada")
    report(shop, "bob-3", "02-12", "bob", [line(price=4000)])
    report(shop, "bob-2", "02-11", "bob", [line(price=2000)])
    report(shop, "bob-1", "02-10", "bob")
    ok(shop.host.post("/host/orders/bob-1/cancel"))
    assert figures(shop, percent(10, firstOrderOnly=True)) == (3, 1, 200)


@pytest.mark.parametrize(
    ("limit", "matched", "discount", "ran_out_at"),
    [
        ({"usageLimit": 2}, 2, 100 + 200, "2027-02-13T04:00:00Z"),
        ({"usageLimitPerCustomer": 1}, 2, 100 + 400, None),
        ({"budget": 350}, 3, 100 + 200 + 50, "2027-02-13T04:00:00Z"),
    ],
)
def test_limits_and_the_budget_are_used_up_in_order_of_time(
    shop, limit, matched, discount, ran_out_at
):
    for day, customer, price in [(14, "b", 500), (13, "b", 4000), (12, "a", 2000), (11, "a", 1000)]:
        report(shop, f"order-{day}", f"02-{day}", customer, [line(price=price)])
    found = ok(ask(shop, percent(10, **limit)))
    assert (found["matched"], found["discount"]) == (matched, discount)
    assert found["ranOutAt"] == ran_out_at


@pytest.mark.parametrize("most", ["MOST_ORDERS", "MOST_LINES"])
def test_a_sample_says_so_and_is_scaled_within_the_limits(shop, monkeypatch, most):
    monkeypatch.setattr(past_orders, most, 3)
    for number in range(10):
        report(shop, f"order-{number}", lines=[line(price=1000 * (number + 1))])

    found = ok(ask(shop, FIXED_100))
    assert (found["sampled"], found["sampleSize"]) == (True, 3)
    assert figures(shop, FIXED_100) == (10, 10, 1000)
    assert figures(shop, FIXED_100 | {"usageLimit": 4}) == (10, 4, 400)
    assert figures(shop, FIXED_100 | {"budget": 550}) == (10, 5, 500)
    assert figures(shop, percent(10)) == figures(shop, percent(10))


@pytest.mark.parametrize(
    ("terms", "period", "field"),
    [
        (FIXED_100, {"from": "2027-02-02", "to": "2027-02-01"}, "to"),
        (FIXED_100, {"from": "2027-03-02"}, "from"),
        (FIXED_100, {"from": "2026-02-28"}, "from"),
        (FIXED_100, {"to": "soon"}, "to"),
        (FIXED_100 | {"usageLimit": 0}, {}, "promotion.usageLimit"),
        (percent(101), {}, "discountValue"),
    ],
)
def test_a_wrong_period_or_term_is_refused_by_name(shop, terms, period, field):
    refused = ask(shop, terms, **period)
    assert refused.status_code == 400
    assert field in str(refused.json()["details"])


def test_a_promotion_that_was_read_can_be_sent_back(shop):
    report(shop, "one")
    assert figures(shop, shop.coupon(), **{"from": "2026-03-01"}) == (1, 1, 100)
