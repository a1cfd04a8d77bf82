"""Which units buy-X-get-Y rewards, and which share the saving."""

from itertools import permutations

import pytest

from tests.promotions.offers import (
    STACKABLE,
    amounts,
    buy_get,
    item,
    percent,
    priced,
    products,
    reason,
)

A_FOR_B = {"scope": products("a"), "get_scope": products("b")}


@pytest.mark.parametrize(
    ("promotion", "lines", "by_line"),
    [
        (buy_get(2, 1), [(1200, 3)], [1200]),
        (buy_get(2, 1), [(1200, 2)], [0]),
        (buy_get(2, 1), [2000, (10000, 2)], [182, 1818]),
        (buy_get(2, 1, **A_FOR_B), [item("a", 1000, 4), item("b", 300, 2)], [522, 78]),
        (buy_get(10, 20), [(100, 10)], [0]),
        (buy_get(10, 20), [(100, 29)], [0]),
        (buy_get(1, 1, 50), [(999, 2)], [500]),
        (buy_get(1, 1, max_applications=2), [(100, 10)], [200]),
        (buy_get(1, 1, max_discount_cap=150), [(100, 10)], [150]),
        (buy_get(1, 1), [100, 200, 300], [25, 0, 75]),
        (buy_get(1, 1, excluded=products("b"), **A_FOR_B), [item("a", 9), item("b", 9)], [0, 0]),
        (buy_get(2, 1), [(7, 3 * 10**12)], [7 * 10**12]),
    ],
)
def test_saving_is_shared_by_the_units_that_took_part(promotion, lines, by_line):
    assert priced([promotion], lines).line_discounts == by_line


def test_reward_that_is_also_in_the_buy_scope_is_found_in_any_order():
    apparel = {"category_ids": ["apparel"]}
    prices = {"t-shirt": 2500, "sock": 500, "hat": 1500, "coat": 9000, "belt": 2500}
    promotion = buy_get(4, 1, scope=apparel, get_scope=products("t-shirt"))
    for lines in permutations(item(name, each, **apparel) for name, each in prices.items()):
        assert priced([promotion], lines).discount == 2500


def test_cheapest_unit_is_not_rewarded_if_it_is_needed_as_bought():
    promotion = buy_get(1, 1, scope=products("a"), get_scope=products("a", "b"))
    (applied,) = priced([promotion], [item("a", 100, 2), item("b", 900, 2)]).applied
    assert (applied.amount, applied.free_units) == (1800, 2)


def test_unit_takes_part_in_one_promotion_of_a_stack():
    first, second = buy_get(2, 1, **STACKABLE), buy_get(1, 1, **STACKABLE)
    result = priced([first, second], [(1000, 4)])
    assert (amounts(result), reason(result, second)) == ([1000], "BETTER_OFFER_APPLIED")
    assert amounts(priced([first, second], [(1000, 5)])) == [1000, 1000]


def test_rewards_are_worth_what_earlier_promotions_left():
    stack = [
        buy_get(2, 1, priority=2, **STACKABLE),
        percent(10, priority=1, **STACKABLE),
        buy_get(1, 1, **STACKABLE),
    ]
    assert amounts(priced(stack, [(1000, 5)])) == [1000, 400, 900]


def test_cheapest_is_judged_after_earlier_promotions():
    stack = [percent(90, scope=products("p1"), priority=1, **STACKABLE), buy_get(1, 1, **STACKABLE)]
    assert amounts(priced(stack, [500, 1000])) == [900, 100]


def test_promotion_that_is_over_its_budget_leaves_its_units_to_the_next():
    stack = [buy_get(1, 1, budget_left=99, **STACKABLE), buy_get(1, 1, 50, **STACKABLE)]
    assert amounts(priced(stack, [(100, 2)])) == [50]


def test_too_few_units_is_the_reason_for_an_automatic_one_and_a_code_waits_for_them():
    automatic, code = buy_get(2, 1), buy_get(2, 1, code="THREE")
    assert reason(priced([automatic], [(1200, 2)]), automatic) == "MIN_QUANTITY"
    (applied,) = priced([code], [(1200, 2)]).applied
    assert (applied.amount, applied.free_units) == (0, 0)
