"""What holds for any cart with any promotions. The examples are random, from fixed seeds."""

from itertools import combinations
from random import Random

import pytest

from handbill.kit import money
from handbill.orders import refund_amounts
from handbill.orders.refund_amounts import PaidLine, Returned
from handbill.promotions.discounts import Discount
from handbill.promotions.terms import DiscountType
from tests.promotions.offers import (
    amounts,
    buy_get,
    fixed,
    hints,
    item,
    off_shipping,
    percent,
    priced,
    products,
    tiered,
    winners,
)

PRODUCTS = "abcd"
EXAMPLES = 300


def some_products(random):
    return products(*random.sample(PRODUCTS, random.choice([0, 0, 1, 2, 3])))


def some_lines(random, most_lines=6, quantities=(1, 1, 2, 3, 7)):
    """Few and small prices make equal remainders common."""
    prices = random.choice([(1, 2, 3), (0, 100, 101), range(1000), range(10**12)])
    return [
        item(random.choice(PRODUCTS), random.choice(prices), random.choice(quantities))
        for _ in range(random.randint(1, most_lines))
    ]


def some_promotion(random, stacking=None):
    def rarely(*values):
        return random.choice(values) if random.random() < 0.2 else None

    given = {
        "stacking": stacking or random.choice(["stackable"] * 3 + ["exclusive"]),
        "priority": random.randint(0, 1),
        "scope": some_products(random),
        "excluded": rarely(products("a")) or {},
        "max_discount_cap": rarely(1, 50),
        "min_cart_value": rarely(10, 500),
        "min_quantity": rarely(3, 9),
        "budget_left": rarely(2, 100),
        "code": rarely("TYPED"),
    }
    rate = random.choice([1, 12.5, 33, 50, 100])
    buy, get = random.randint(1, 3), random.randint(1, 2)
    return random.choice(
        [
            percent(rate, **given),
            fixed(random.choice([1, 5, 333, 5000]), **given),
            tiered({5: 10, 400: 30}, random.choice(["percentage", "fixed"]), **given),
            buy_get(buy, get, rate, get_scope=some_products(random), **given),
            buy_get(buy, get, **given),
            off_shipping(rate, **given),
        ]
    )


@pytest.fixture(scope="module")
def examples():
    made = []
    for seed in range(EXAMPLES):
        random = Random(seed)
        promotions = [some_promotion(random) for _ in range(random.randint(1, 6))]
        lines = some_lines(random)
        made.append((promotions, lines, priced(promotions, lines, shipping=499)))
    return made


def test_nothing_goes_below_zero_or_over_its_budget_or_cap(examples):
    for _, lines, result in examples:
        for line, discount in zip(lines, result.line_discounts, strict=True):
            assert 0 <= discount <= line.total
        assert 0 <= result.shipping_discount <= 499
        for candidate, amount, by_line, _ in result.applied:
            limits = (candidate.budget_left, candidate.terms.max_discount_cap)
            assert all(limit is None or amount <= limit for limit in limits)
            assert min(by_line) >= 0


def test_parts_add_up(examples):
    for promotions, lines, result in examples:
        assert sum(amounts(result)) == result.discount + result.shipping_discount
        assert result.total == sum(line.total for line in lines) + 499 - sum(amounts(result))
        for candidate, amount, by_line, _ in result.applied:
            assert sum(by_line) == (0 if candidate.terms.discount_type == "shipping" else amount)
        judged = winners(result) + [each.candidate for each in result.not_applied]
        assert sorted(judged, key=lambda each: each.terms.seq) == promotions


def test_order_of_lines_and_promotions_changes_no_total(examples):
    random = Random(0)
    for promotions, lines, result in examples:
        shuffled = [random.sample(each, len(each)) for each in (promotions, lines)]
        again = priced(*shuffled, shipping=499)
        assert (winners(again), amounts(again)) == (winners(result), amounts(result))
        assert hints(again) == hints(result)


def test_another_exclusive_promotion_never_makes_the_goods_cost_more(examples):
    random = Random(0)
    for promotions, lines, result in examples:
        more = [*promotions, some_promotion(random, "exclusive")]
        assert priced(more, lines, shipping=499).discount >= result.discount


def test_refunding_every_unit_returns_what_was_paid(examples):
    random = Random(0)
    for _, lines, result in examples:
        paid = [
            PaidLine(str(n), line.product_id, line.quantity, line.total - result.line_discounts[n])
            for n, line in enumerate(lines)
        ]
        units = [n for n, line in enumerate(lines) for _ in range(line.quantity)]
        refunded = 0
        for n in random.sample(units, len(units)):
            (refund,) = refund_amounts.work_out(paid, [Returned(1, line_id=str(n))])
            paid[n] = paid[n]._replace(refunded_quantity=paid[n].refunded_quantity + 1)
            assert refund.amount >= 0
            refunded += refund.amount
        assert refunded == result.total - (result.shipping - result.shipping_discount)


def test_promotion_alone_is_rounded_and_shared_as_a_plain_discount_is():
    for seed in range(EXAMPLES):
        random = Random(seed)
        lines, value = some_lines(random), random.randint(1, 100)
        kind, make = random.choice([("percentage", percent), ("fixed", fixed)])
        promotion = make(value, stacking=random.choice(["exclusive", "stackable"]))
        plain = Discount(DiscountType(kind), value * 100)
        totals = [line.total for line in lines]
        expected = money.allocate(plain.off(sum(totals)), totals)
        assert priced([promotion], lines).line_discounts == expected


def search(units, buy, get, may_buy, may_get, most):
    """Try every set of rewards. Give the size and price of the cheapest of the largest."""
    for applications in range(most, 0, -1):
        prices = [
            sum(units[n].unit_price for n in rewards)
            for rewards in combinations(range(len(units)), applications * get)
            if all(units[n].product_id in may_get for n in rewards)
            and applications * buy
            <= sum(unit.product_id in may_buy for n, unit in enumerate(units) if n not in rewards)
        ]
        if prices:
            return applications * get, min(prices)
    return 0, 0


def test_buy_x_get_y_agrees_with_a_brute_force_search():
    for seed in range(2 * EXAMPLES):
        random = Random(seed)
        lines = some_lines(random, most_lines=4, quantities=(1, 2, 3))
        buy, get, most = random.randint(1, 3), random.randint(1, 2), random.choice([1, 2, 9, 9])
        may_buy, may_get = (random.sample(PRODUCTS, random.randint(1, 4)) for _ in range(2))
        scopes = {"scope": products(*may_buy), "get_scope": products(*may_get)}
        result = priced([buy_get(buy, get, max_applications=most, **scopes)], lines)

        units = [line for line in lines for _ in range(line.quantity)]
        free_units, saving = search(units, buy, get, may_buy, may_get, most)
        found = [(each.free_units, each.amount) for each in result.applied]
        assert found == ([(free_units, saving)] if saving else []), seed
