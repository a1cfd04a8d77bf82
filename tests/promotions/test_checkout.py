"""Carts with shipping, several codes and automatic promotions, and ordering them."""

from functools import partial

import pytest

from tests.banners.builders import faulty_fields, ok, refusal
from tests.feed.following import Follower
from tests.promotions import test_races
from tests.promotions.shop import line, path, percent, reason
from tests.promotions.test_races import COUPON_ROWS

race, racer = test_races.race, test_races.racer  # These are fixtures.

STACKABLE = {"stacking": "stackable"}


def automatic(shop, name="Sale", **fields):
    return shop.coupon(None, isAutomatic=True, name=name, **fields)


def add(shop, cart, code):
    return shop.host.put(f"/host/carts/{cart}/coupon", json={"code": code, "add": True})


def order_at(shop, cart, total):
    body = {"orderId": cart, "expectedTotal": total}
    return shop.host.post(f"/host/carts/{cart}/order", json=body)


def amounts(priced):
    return [(each["code"] or each["name"], each["amount"]) for each in priced["promotions"]]


def test_an_order_keeps_its_shipping_its_line_ids_and_all_of_its_promotions(shop):
    sale = automatic(shop, **percent(10, **STACKABLE))
    half = automatic(shop, "Half", discountType="shipping", discountValue=50)
    coupon = shop.coupon(**STACKABLE)
    lines = [line() | {"lineId": "red"}, line("p1", 3000)]
    made = shop.cart("a", lines=lines, shipping=700)
    assert (made["discount"], made["shippingDiscount"], made["total"]) == (400, 350, 3950)
    assert ok(shop.host.put("/host/carts/a", json=shop.read("a"))) == made
    held = ok(shop.apply("a"))
    assert amounts(held) == [("Sale", 400), ("SAVE", 100), ("Half", 350)]
    assert (shop.read("a"), shop.counts(sale)) == (held, (0, 0))

    follower = Follower(shop.host)
    follower.new()
    assert ok(order_at(shop, "a", 3850)) == shop.read("a")
    stored = ok(shop.host.get("/host/orders/a"))
    assert (stored["shipping"], stored["total"]) == (350, 3850)
    assert [each["lineId"] for each in stored["lines"]] == ["red", "2"]
    [placed] = [each["data"] for each in follower.new()]
    assert placed["promotionIds"] == [coupon["id"], sale["id"], half["id"]]
    assert (placed["promotionId"], placed["shipping"]) == (coupon["id"], 350)
    assert [shop.counts(each) for each in (sale, half, coupon)] == [(1, 0)] * 3


def test_bad_shipping_line_ids_and_totals_are_refused_by_field(shop):
    for field, cart in [
        ("shipping", {"shipping": -1}),
        ("shipping", {"shipping": 2**53 - 1}),
        ("lines", {"lines": [line() | {"lineId": "x"}] * 2}),
        ("lines", {"lines": [line() | {"lineId": "2"}, line()]}),
    ]:
        assert faulty_fields(shop.send("a", **cart)) == [field]
    assert faulty_fields(order_at(shop, "a", 9.5)) == ["expectedTotal"]


def test_the_host_may_name_the_code_to_remove_in_the_body(shop):
    shop.cart("a")
    for code in "AB":
        shop.coupon(code, **STACKABLE)
        ok(add(shop, "a", code))
    remove = partial(shop.host.request, "DELETE", "/host/carts/a/coupon")
    assert faulty_fields(remove(json={"code": "A"}, params={"code": "B"})) == ["code"]
    assert ok(remove(json={"code": "A"}))["codes"] == ["B"]
    assert ok(remove(json={"why": "changed my mind"}))["codes"] == []


def test_a_cart_takes_five_codes_and_each_comes_off_alone(shop):
    made = {code: shop.coupon(code, usageLimit=1, **STACKABLE) for code in "ABCDEF"}
    shop.cart("a")
    for code in "ABCDEB":
        priced = ok(add(shop, "a", code))
    assert (priced["code"], priced["codes"], priced["total"]) == ("A", list("ABCDE"), 500)
    assert faulty_fields(add(shop, "a", "F")) == ["code"]
    assert ok(shop.host.delete("/host/carts/a/coupon?code=a"))["codes"] == list("BCDE")
    assert ok(shop.ask("remove", "a", "D"))["codes"] == list("BCE")
    assert ok(shop.ask("remove", "a", "F")) == shop.read("a")
    assert [code for code in made if shop.counts(made[code]) == (0, 1)] == list("BCE")
    assert ok(shop.apply("a", "F"))["codes"] == ["F"]
    assert [code for code in made if shop.counts(made[code]) == (0, 1)] == ["F"]


def test_a_customer_tries_and_adds_a_second_code_and_is_not_told_of_others_offers(shop, clock):
    automatic(shop, "For staff", segments=["staff"])
    coupons = [shop.coupon(code, **STACKABLE) for code in "AB"]
    first = shop.hold("a", "A")
    assert [each["reason"] for each in first["notApplied"]] == ["SEGMENT"]
    clock.advance(minutes=5)
    ada, body = shop.customer("a"), {"cartId": "a", "code": "B", "add": True}
    tried = ok(ada.post("/api/promotions/validate", json=body))
    assert (tried["codes"], tried["total"], shop.read("a")) == (["A", "B"], 800, first)
    held = ok(ada.post("/api/promotions/apply", json=body))
    assert held == tried | {"holdExpiresAt": first["holdExpiresAt"]}
    assert "notApplied" not in held
    assert "notApplied" not in ok(ada.post("/api/promotions/remove", json={"cartId": "a"}))
    assert [shop.counts(each) for each in coupons] == [(0, 0)] * 2


def test_a_second_code_of_one_promotion_replaces_the_first(shop):
    made = shop.coupon(**STACKABLE)
    first, second = shop.codes(made, 2)["codes"]
    shop.hold("a", first)
    assert (ok(add(shop, "a", second))["codes"], shop.counts(made)) == ([second], (0, 1))
    shop.hold("b", first)


def test_a_code_that_loses_is_refused_and_one_that_wins_takes_the_others_off(shop):
    automatic(shop, **percent(15))
    small, best = shop.coupon("SMALL", usageLimit=1), shop.coupon("BEST", discountValue=600)
    before = shop.cart("a")
    for answer in (shop.ask("validate", "a", "SMALL"), shop.apply("a", "SMALL")):
        assert reason(answer) == "BETTER_OFFER_APPLIED"
    assert (shop.read("a"), shop.counts(small)) == (before, (0, 0))
    losers = [shop.coupon(code, discountValue=200, **STACKABLE) for code in "AB"]
    for code in ("A", "B", "BEST"):
        priced = ok(add(shop, "a", code))
    removed = [priced["removed"], *priced["alsoRemoved"]]
    assert removed == [{"code": code, "reason": "BETTER_OFFER_APPLIED"} for code in "AB"]
    assert [shop.counts(each) for each in (*losers, best)] == [(0, 0), (0, 0), (0, 1)]


@pytest.mark.parametrize("step", ["send", "order"])
def test_a_held_code_that_is_beaten_later_comes_off_and_uses_nothing(shop, step):
    made = shop.coupon(usageLimit=1)
    shop.hold("a")
    automatic(shop, **percent(20))
    priced = ok(getattr(shop, step)("a"))
    assert priced["removed"] == {"code": "SAVE", "reason": "BETTER_OFFER_APPLIED"}
    assert (priced["codes"], priced["total"], shop.counts(made)) == ([], 800, (0, 0))


def test_an_order_at_a_total_that_has_changed_does_nothing_and_tells_the_new_price(shop):
    sale = automatic(shop, **percent(20))
    shown = shop.cart("a")
    ok(shop.change(sale, discountValue=10))
    answer = order_at(shop, "a", shown["total"])
    assert refusal(answer) == (409, "CART_TOTAL_CHANGED")
    details = answer.json()["details"]
    assert (details["total"], amounts(details["cart"])) == (900, [("Sale", 100)])
    assert (shop.counts(sale), shop.host.get("/host/orders/a").status_code) == ((0, 0), 404)
    first = ok(order_at(shop, "a", 900))
    assert ok(order_at(shop, "a", 1)) == first


@pytest.mark.parametrize("limit", [{"usageLimit": 1}, {"budget": 150}])
def test_an_automatic_promotion_that_runs_out_as_an_order_waits_is_dropped(
    shop, racer, race, limit
):
    scarce = automatic(shop, **limit, **STACKABLE)
    coupon = shop.coupon(usageLimit=3, **STACKABLE)
    for cart in "abc":
        assert shop.hold(cart)["total"] == 800
    orders = [partial(racer.order, "a"), partial(racer.order, "b")]
    first, second, third = race(COUPON_ROWS, *orders, partial(order_at, racer, "c", 800))
    assert [ok(each)["total"] for each in (first, second)] == [800, 900]
    assert ok(shop.host.get("/host/orders/b"))["total"] == 900
    assert refusal(third) == (409, "CART_TOTAL_CHANGED")
    assert [shop.counts(each) for each in (scarce, coupon)] == [(1, 0), (2, 1)]
    placed = [each for each in Follower(shop.host).new() if each["type"] == "order.placed"]
    assert sorted(each["data"]["total"] for each in placed) == [800, 900]


def test_a_typed_code_whose_budget_runs_out_as_an_order_waits_refuses_it(shop, racer, race):
    made = shop.coupon(budget=150)
    for cart in "ab":
        shop.hold(cart)
    answers = race(COUPON_ROWS, *(partial(racer.order, cart) for cart in "ab"))
    assert [reason(each) for each in answers] == [None, "BUDGET"]
    assert ok(shop.admin.get(path(made)))["budgetSpent"] == 100


@pytest.mark.parametrize(
    "limit", [{"usageLimit": 1}, {"usageLimitPerCustomer": 1}, {"budget": 150}]
)
def test_a_limit_that_is_set_as_an_order_waits_is_not_passed(shop, racer, race, limit):
    sale = automatic(shop)
    for cart in "ab":
        shop.cart(cart, customerId="ada")
    ok(shop.order("a"))
    answers = race(COUPON_ROWS, partial(racer.change, sale, **limit), partial(racer.order, "b"))
    assert (answers[0].status_code, ok(answers[1])["discount"]) == (200, 0)
    assert shop.counts(sale) == (1, 0)


def test_a_customer_who_orders_two_carts_at_once_has_one_first_order(shop, racer, race):
    automatic(shop, firstOrderOnly=True)
    for cart in "ab":
        assert shop.cart(cart, customerId="ada")["discount"] == 100
    answers = race(COUPON_ROWS, *(partial(racer.order, cart) for cart in "ab"))
    assert [ok(each)["discount"] for each in answers] == [100, 0]


def test_a_personal_code_works_for_its_owner_until_it_expires(shop, clock):
    made = shop.coupon()
    [code] = shop.codes(made, 1, customerId="ada", expiresAt="2027-03-01T13:00:00Z")["codes"]
    shop.cart("bo")
    for answer in (shop.ask("validate", "bo", code), shop.apply("bo", code)):
        assert refusal(answer) == (404, "PROMOTION_NOT_FOUND")
    shop.hold("ada", code)
    assert ok(shop.send("ada", customerId="bo"))["removed"] == {"code": code, "reason": "DISABLED"}
    clock.advance(hours=1)
    assert reason(shop.attempt("late", code, customerId="ada")) == "EXPIRED"


def test_a_checkout_with_no_limit_waits_for_no_other_and_leaves_the_rows_alone(shop, system, sql):
    automatic(shop, **STACKABLE)
    shop.coupon(usageLimitPerCustomer=1, **STACKABLE)
    versions = "SELECT CAST(xmin AS text) FROM promotions ORDER BY id"
    before = sql(versions)
    with system.postgres.connect() as other:
        other.run("BEGIN; SELECT FROM promotions FOR NO KEY UPDATE")
        assert shop.buy("a")["total"] == 800
        other.run("ROLLBACK")
    assert sql(versions) == before
