"""Refunds and cancelling, of reported orders and of carts' orders."""

from tests.banners.builders import faulty_fields, ok, refusal
from tests.feed.following import Follower
from tests.orders.till import units
from tests.promotions.shop import line, path, percent
from tests.statements import recorded_statements
from tests.subscriptions.seller import pick

FIGURES = ("redemptions", "revenue", "refunds")


def figures(till, coupon):
    return pick(ok(till.admin.get(path(coupon, "stats"))), *FIGURES)


def test_units_come_back_for_what_was_paid_and_shipping_once(till):
    till.report("a", lines=[line(price=100, quantity=3) | {"discount": 100}], shipping=500)
    feed = Follower(till.host, types="order.refunded")
    assert [till.repay("a", units()) for _ in range(2)] == [66, 67]
    assert pick(till.get("a"), "status", "refunded", "revenue") == ("PLACED", 133, 67)
    assert till.repay("a", units(lineId="1")) == 67
    assert [till.repay("a", shipping=True) for _ in range(2)] == [500, 0]
    order = till.get("a")
    assert pick(order, "status", "total", "refunded", "revenue") == ("REFUNDED", 700, 700, 0)
    assert [refund["amount"] for refund in order["refunds"]] == [66, 67, 67, 500, 0]
    told = [pick(event["data"], "amount", "whole") for event in feed.new()]
    assert told == [(66, False), (67, False), (67, True), (500, True), (0, True)]
    till.report("free")
    assert till.repay("free", shipping=True) == 0


def test_shipping_may_be_an_amount_and_never_refunds_more_than_was_paid(till):
    till.report("a", shipping=500)
    assert [till.repay("a", refundId="cent", shipping=1) for _ in range(2)] == [1, 1]
    assert refusal(till.take_back("a", refundId="cent", shipping=True)) == (409, "REFUND_EXISTS")
    assert till.repay("a", units(), shipping=0) == 1000
    assert [till.repay("a", shipping=300) for _ in range(2)] == [300, 199]
    till.report("free")
    assert [till.repay("free", shipping=sent) for sent in (0, 500)] == [0, 0]
    for wrong in (-1, 4.99, "500", 2**53, None):
        assert faulty_fields(till.take_back("a", shipping=wrong)) == ["shipping"]


def test_a_repeat_gets_the_first_answer_and_a_refusal_refunds_nothing(till, clock):
    till.report("a", lines=[line(quantity=2), line("p1")])
    both = [units(), units(productId="p1")]
    first = ok(till.take_back("a", *both, refundId=1), 201)
    assert pick(first, "refundId", "amount") == ("1", 2000)
    clock.advance(hours=1)
    assert ok(till.take_back("a", *both[::-1], refundId="1"), 201) == first
    assert refusal(till.take_back("a", units(), refundId=1)) == (409, "REFUND_EXISTS")
    for too_many in ([units(2)], [units(), units(lineId="1")], both):
        assert refusal(till.take_back("a", *too_many)) == (409, "REFUND_EXCEEDS_ORDER")
    assert faulty_fields(till.take_back("a")) == ["lines"]
    assert faulty_fields(till.take_back("a", {"quantity": 1})) == ["lines.0"]
    assert faulty_fields(till.take_back("a", units(), units(lineId="9"))) == ["lines.1"]
    assert faulty_fields(till.take_back("a", units(), amount=5)) == ["amount"]
    assert refusal(till.take_back("b", units())) == (404, "ORDER_NOT_FOUND")
    assert refusal(till.refund("a")) == (404, "ORDER_NOT_FOUND")
    assert refusal(till.cancel("a")) == (409, "ORDER_REFUNDED")
    assert till.get("a")["refunds"] == [first]


def test_a_coupons_use_comes_back_with_the_last_unit(till, system, clock):
    coupon = till.coupon(**percent(10))
    for id in ("by-units", "by-the-rest"):
        priced = till.buy(id, lines=[line("p0", 600), line("p1", 400)])
        assert till.repay(id, units(productId="p1")) == 360
    assert (till.counts(coupon), figures(till, coupon)) == ((2, 0), (2, 2 * 540, 0))
    assert till.repay("by-units", units()) == 540
    assert (till.counts(coupon), figures(till, coupon)) == ((1, 0), (1, 540, 1))
    refunded_at = till.get("by-units")["refundedAt"]
    clock.advance(hours=1)
    assert ok(till.refund("by-units"))["refundedAt"] == refunded_at
    assert priced.items() < ok(till.refund("by-the-rest")).items()
    assert [refund["amount"] for refund in till.get("by-the-rest")["refunds"]] == [360, 540]
    till.repay("by-units", shipping=True)
    assert (till.counts(coupon), figures(till, coupon)) == ((0, 0), (0, 0, 2))
    assert system.run_job("audit")["differences"] == 0


def test_a_cancelled_order_gives_its_use_back_and_is_no_refund(till, system):
    coupon, feed = till.coupon(usageLimit=1), Follower(till.host, types="order.*")
    till.buy("a")
    cancelled = ok(till.cancel("a"))
    assert pick(cancelled, "status", "refunded", "revenue") == ("CANCELLED", 0, 0)
    assert ok(till.refund("a"))["refundedAt"] == cancelled["cancelledAt"]
    assert ok(till.cancel("a")) == cancelled
    assert refusal(till.take_back("a", units())) == (409, "ORDER_CANCELLED")
    assert (till.counts(coupon), figures(till, coupon)) == ((0, 0), (0, 0, 0))
    assert till.offered() == ["SAVE"]
    assert ok(till.customer("a").get("/api/promotions/my-usage"))["data"] == []
    placed, told = feed.new()
    assert (told["type"], told["data"]) == ("order.cancelled", placed["data"])
    assert system.run_job("audit")["differences"] == 0


def test_an_empty_carts_order_can_be_refunded(till):
    till.cart("a", lines=[])
    ok(till.order("a"))
    ok(till.refund("a"))
    assert pick(till.get("a"), "status", "total") == ("REFUNDED", 0)


def test_an_id_from_a_cart_and_from_the_host_is_one_order(till, system):
    coupon, feed = till.coupon(), Follower(till.host, types="order.placed")
    as_priced = {"lines": [line() | {"discount": 100}]}
    till.buy("cart-first", customerId="ada")
    assert ok(till.put("cart-first", **as_priced))["source"] == "CART"
    assert refusal(till.put("cart-first")) == (409, "ORDER_EXISTS")

    reported = till.report("host-first", shipping=500, **as_priced)
    assert till.buy("host-first", customerId="ada")["total"] == 900
    assert (till.get("host-first"), till.counts(coupon)) == (reported, (2, 0))
    ok(till.refund("host-first"))
    assert (till.get("host-first")["refunded"], till.counts(coupon)) == (1400, (1, 0))

    till.report("ended-first")
    ok(till.cancel("ended-first"))
    till.buy("ended-first", customerId="ada")
    assert till.counts(coupon) == (1, 0)
    assert [event["data"]["source"] for event in feed.new()] == ["CART", "HOST", "HOST"]
    assert system.run_job("audit")["differences"] == 0


def test_a_cart_cannot_take_the_id_of_another_customers_order(till):
    coupon, reported = till.coupon(), till.report("a")
    till.hold("a", customerId="bo")
    assert refusal(till.order("a")) == (409, "ORDER_EXISTS")
    assert (till.get("a"), till.counts(coupon)) == (reported, (0, 1))


def test_a_carts_order_holds_its_coupons_lock_for_few_statements(till):
    till.coupon(usageLimit=5, budget=1000)
    till.hold("a")
    with recorded_statements() as statements:
        ok(till.order("a"))
    locks = [n for n, sql in enumerate(statements) if "ORDER BY id FOR NO KEY UPDATE" in sql]
    # One round trip has the lock, the bar to edits, the freeing of ended holds and the uses.
    assert locks == [len(statements) - 4], statements
