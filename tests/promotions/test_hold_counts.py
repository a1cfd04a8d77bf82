"""The stored count of a limited coupon's holds, and the holds of the previous release's code."""

from random import Random

import pytest

from tests.banners.builders import ok
from tests.promotions.shop import line, reason

STORED_AND_TRUE = "SELECT hold_count, (SELECT count(*) FROM promotion_holds) FROM promotions"
EARLIER_APPLY = """
UPDATE carts SET code = 'SAVE', promotion_id = (SELECT id FROM promotions WHERE code = 'SAVE'),
  discounts = '[100]', hold_expires_at = '2027-03-01T12:30:00Z'
WHERE id = 'a'"""
EARLIER_REMOVE = """
UPDATE carts SET code = NULL, promotion_id = NULL, discounts = NULL, hold_expires_at = NULL
WHERE id = 'a'"""


def test_a_limit_that_is_set_later_counts_the_holds_that_are_live(shop, clock):
    made = shop.coupon()
    shop.hold("lapsed")
    clock.advance(minutes=30)
    shop.hold("live")
    ok(shop.change(made, usageLimit=2))
    assert [reason(shop.attempt(cart)) for cart in "ab"] == [None, "USAGE_LIMIT"]
    ok(shop.change(made, usageLimit=None))
    ok(shop.apply("b"))
    ok(shop.change(made, usageLimit=4))
    assert [reason(shop.attempt(cart)) for cart in "cd"] == [None, "USAGE_LIMIT"]


@pytest.mark.slow
def test_a_code_is_refused_exactly_while_uses_and_live_holds_fill_its_limit(shop, clock, sql):
    random, limit = Random(21), 4
    made = shop.coupon(usageLimit=limit)
    carts, refusals = [], set()
    for cart in map(str, range(50)):
        is_full = sum(shop.counts(made)) >= limit
        refusals.add(why := reason(shop.attempt(cart)))
        assert why == ("USAGE_LIMIT" if is_full else None)
        carts.append(cart)
        step = random.choice(["wait", "wait", "delete", "order", "nothing"])
        if step == "wait":
            clock.advance(minutes=random.choice([5, 15]))
        elif step == "delete":
            ok(shop.host.delete(f"/host/carts/{carts.pop(random.randrange(len(carts)))}"), 204)
        elif step == "order" and shop.order(id := carts.pop(len(carts) // 2)).is_success:
            ok(shop.refund(id))
        [(stored, rows)] = sql(STORED_AND_TRUE)
        assert stored == rows <= limit
    assert refusals == {None, "USAGE_LIMIT"}


def test_a_hold_that_the_previous_release_takes_counts_until_it_gives_that_up(shop, sql):
    made = shop.coupon(usageLimit=1)
    shop.cart("a")
    sql(EARLIER_APPLY)
    assert (reason(shop.attempt("b")), shop.counts(made)) == ("USAGE_LIMIT", (0, 1))
    assert (shop.read("a")["total"], shop.read("a")["codes"]) == (900, ["SAVE"])
    sql(EARLIER_REMOVE)
    ok(shop.apply("b"))


def test_the_previous_release_reads_the_first_code_and_its_writes_drop_the_others(shop, sql):
    coupons = [shop.coupon(code, stacking="stackable") for code in ("A", "B", "SAVE")]
    held = shop.hold("a", "A", lines=[line() | {"lineId": "x"}])
    ok(shop.host.put("/host/carts/a/coupon", json={"code": "B", "add": True}))
    [row] = sql("SELECT code, lines, hold_expires_at IS NOT NULL FROM carts")
    assert tuple(row) == ("A", [["p0", 1, 1000]], True)
    sql(EARLIER_APPLY)
    assert (shop.read("a")["codes"], shop.read("a")["lines"]) == (["SAVE"], held["lines"])
    assert [shop.counts(each) for each in coupons] == [(0, 0), (0, 0), (0, 1)]
