"""Limits, budgets and first orders hold when many orders, refunds and edits run at once."""

import random
from functools import partial
from uuid import uuid4

import pytest

from tests.banners.builders import ok
from tests.promotions.shop import Shop, line, path, reason
from tests.promotions.test_checkout import STACKABLE, add, automatic
from tests.promotions.test_races import CART_ROWS, COUPON_ROWS
from tests.racing import held_up, together

# An order stops at these rival rows with its promotions locked, as it takes their uses.
# The setting lets them name orders that do not exist yet.
RIVAL_USES = """
SET LOCAL session_replication_role = replica;
INSERT INTO promotion_usages (
  promotion_id, order_id, customer_id, discount, total, redeemed_at, day)
SELECT id, order_id, 'rival', 0, 0, now(), current_date
FROM promotions, unnest(ARRAY['c', 'd']) AS order_id"""
coded_or_automatic = pytest.mark.parametrize("code", ["SAVE", None])


def launch(shop, code, **fields):
    return shop.coupon(code, **fields) if code else automatic(shop, **fields)


def fill(shop, clock, carts, code, **fields):
    """Each cart shows the discount, and no hold is left to decide the race."""
    for cart in carts:
        priced = shop.hold(cart, code, **fields) if code else shop.cart(cart, **fields)
        assert priced["discount"] > 0
        clock.advance(minutes=20)


def orders(racer, carts):
    return [partial(racer.order, cart) for cart in carts]


def discounts(answers):
    """A typed code that cannot be had refuses its order, and an automatic promotion is dropped."""
    return sorted(0 if reason(each) else each.json()["discount"] for each in answers)


def figures(shop, promotion):
    found = ok(shop.admin.get(path(promotion)))
    return found["usageCount"], found["budgetSpent"]


@coded_or_automatic
def test_a_budget_of_2500_gives_1000_off_to_two_of_six_orders(shop, racer, race, clock, code):
    made = launch(shop, code, discountValue=1000, budget=2500)
    fill(shop, clock, "abcdef", code, lines=[line(price=5000)])
    answers = race(COUPON_ROWS, *orders(racer, "abcdef"))
    assert discounts(answers) == [0, 0, 0, 0, 1000, 1000]
    assert figures(shop, made) == (2, 2000)


@coded_or_automatic
@pytest.mark.parametrize("limit", ["usageLimit", "usageLimitPerCustomer"])
def test_a_limit_of_two_is_reached_and_not_passed(shop, racer, race, clock, code, limit):
    made = launch(shop, code, **{limit: 2})
    buyer = {"customerId": "ada"} if limit == "usageLimitPerCustomer" else {}
    fill(shop, clock, "abcd", code, **buyer)
    assert discounts(race(COUPON_ROWS, *orders(racer, "abcd"))) == [0, 0, 100, 100]
    assert shop.counts(made) == (2, 0)


@pytest.mark.parametrize("second_code", ["HELLO", None])
def test_two_first_order_promotions_give_a_customer_one_first_order(
    shop, racer, race, clock, second_code
):
    shop.coupon("WELCOME", firstOrderOnly=True, productIds=_stocked(shop, "p0"))
    launch(shop, second_code, firstOrderOnly=True, productIds=_stocked(shop, "p1"))
    fill(shop, clock, "a", "WELCOME", customerId="ada")
    fill(shop, clock, "b", second_code, customerId="ada", lines=[line("p1")])
    assert discounts(race(COUPON_ROWS, *orders(racer, "ab"))) == [0, 100]


def _stocked(shop, product):
    shop.stock("products", product)
    return [product]


@coded_or_automatic
@pytest.mark.parametrize("limit", [{"usageLimit": 3}, {"budget": 350}])
def test_a_new_limit_counts_the_orders_that_were_about_to_commit(
    shop, racer, race, clock, code, limit
):
    made = launch(shop, code)
    fill(shop, clock, "abcde", code)
    edit = partial(racer.change, made, **limit)
    first, second, edited = race(RIVAL_USES, *orders(racer, "cd"), edit)
    assert (discounts([first, second]), ok(edited)["usageCount"]) == ([100, 100], 2)
    assert discounts(race(COUPON_ROWS, *orders(racer, "abe"))) == [0, 0, 100]
    assert figures(shop, made) == (3, 300 if "budget" in limit else None)


@pytest.mark.slow
@pytest.mark.parametrize("blocker", [COUPON_ROWS, RIVAL_USES], ids=["before", "amid"])
@pytest.mark.parametrize("seed", range(3))
def test_orders_refunds_and_an_edit_of_three_promotions_do_not_deadlock(
    shop, racer, race, blocker, seed
):
    limits = {"ONE": {"usageLimit": 9}, "TWO": {"budget": 900}, "THREE": {}}
    made = {code: shop.coupon(code, **limit, **STACKABLE) for code, limit in limits.items()}
    for cart, direction in zip("abcdef", [1, -1] * 3, strict=True):
        shop.cart(cart)
        for code in [*made][::direction]:
            ok(add(shop, cart, code))
    for cart in "ab":
        ok(shop.order(cart))
    shop.cart("late")
    edited, limit = [("ONE", "budget"), ("TWO", "usageLimit"), ("THREE", "usageLimit")][seed]
    calls = [
        *orders(racer, "cdef"),
        *(partial(racer.refund, order) for order in "ab"),
        partial(racer.change, made[edited], **{limit: 900}),
        partial(add, racer, "late", "ONE"),
    ]
    random.Random(seed).shuffle(calls)
    assert [each.status_code for each in race(blocker, *calls)] == [200] * len(calls)
    assert [figures(shop, each)[0] for each in made.values()] == [4, 4, 4]
    assert figures(shop, made["TWO"]) == (4, 400)


@pytest.mark.slow
def test_an_edit_shows_on_the_next_cart_in_every_process(live):
    shop, name = Shop(live.client), uuid4().hex
    sale = automatic(shop, name, productIds=_stocked(shop, name))
    carts = [f"{name}-{number}" for number in range(2)]
    sends = [partial(shop.send, cart, lines=[line(name)]) for cart in carts]
    for answer in together(*sends):  # Starts the workers.
        ok(answer, 201)

    def discounts_in_two_processes():
        """Both requests are under way at once, so each has a worker of its own."""
        return discounts(held_up(live.postgres, CART_ROWS, *sends))

    assert discounts_in_two_processes() == [100, 100]
    ok(shop.change(sale, discountValue=250))
    assert discounts_in_two_processes() == [250, 250]
    assert shop.admin.delete(path(sale)).status_code == 204
    assert discounts_in_two_processes() == [0, 0]
