"""Which promotions a cart gets, and how they add up."""

from datetime import timedelta
from itertools import permutations

import pytest

from handbill.promotions.cart_contents import Customer
from handbill.promotions.eligibility import UsageCounts
from tests.promotions.offers import (
    NOW,
    STACKABLE,
    amounts,
    buy_get,
    fixed,
    item,
    off_shipping,
    percent,
    priced,
    products,
    reason,
    tiered,
    winners,
)

BOTH = {"category_ids": ["both"]}
IN_BOTH = [item("a", 100, 2, **BOTH), item("b", 300, 2, **BOTH)]


@pytest.mark.parametrize(
    ("promotion", "lines", "by_line"),
    [
        (fixed(1500), [2000, 3000, 10000], [200, 300, 1000]),
        (fixed(1500, scope=products("p0")), [2000, 3000, 10000], [1500, 0, 0]),
        (fixed(1000), [5000, 5000, 5000], [333, 333, 334]),
        (fixed(1000), [item(name, 5000) for name in "cba"], [333, 333, 334]),
        (fixed(300), [100, 150], [100, 150]),
        (fixed(400, scope=BOTH), IN_BOTH, [100, 300]),
        (fixed(1000, min_cart_value=10000), [9900], [0]),
        (percent(15), [(999, 10)], [1499]),
        (percent(20, min_cart_value=1000), [(500, 2)], [200]),
        (percent(40), [5186], [2074]),
        (percent(20), [3900], [780]),
        (percent(12.5), [1300], [163]),
        (percent(50, max_discount_cap=300), [1000, 2000], [100, 200]),
        (fixed(1000, min_cart_value=5000), [5500], [1000]),
        (tiered({5000: 10, 10000: 20}), [9999], [1000]),
        (tiered({5000: 10, 10000: 20}), [10000], [2000]),
        (tiered({5000: 10, 10000: 20}, scope=products("p0")), [5000, 9000], [500, 0]),
        (tiered({5000: 300, 10000: 900}, "fixed"), [4000, 8000], [300, 600]),
        (tiered({5000: 10}, max_discount_cap=400), [9000], [400]),
    ],
)
def test_one_promotion_takes_this_off_each_line(promotion, lines, by_line):
    assert priced([promotion], lines).line_discounts == by_line


def test_code_loses_to_a_larger_automatic_promotion():
    code = fixed(100, code="HUNDRED")
    result = priced([code, percent(20)], [7000])
    assert (result.discount, reason(result, code)) == (1400, "BETTER_OFFER_APPLIED")


def test_stack_works_on_what_is_left():
    result = priced([percent(10, **STACKABLE), percent(10, **STACKABLE)], [5000, 15000])
    assert [each.line_discounts for each in result.applied] == [[500, 1500], [450, 1350]]


def test_stack_runs_by_priority_then_kind_then_age():
    stack = [fixed(500, **STACKABLE), percent(10, **STACKABLE)]
    assert amounts(priced(stack, [10000])) == [1000, 500]
    amount, older = fixed(1, **STACKABLE), tiered({1: 5}, "fixed", **STACKABLE)
    younger, free = percent(10, **STACKABLE), buy_get(1, 1, **STACKABLE)
    urgent = fixed(1, priority=1, **STACKABLE)
    result = priced([younger, amount, free, older, urgent], [(1000, 2)])
    assert winners(result) == [urgent, free, older, younger, amount]


@pytest.mark.parametrize(("exclusive", "expected"), [(25, [2500]), (18, [1000, 900])])
def test_exclusive_promotion_competes_with_the_whole_stack(exclusive, expected):
    promotions = [percent(exclusive), percent(10, **STACKABLE), percent(10, **STACKABLE)]
    result = priced(promotions, [10000])
    assert amounts(result) == expected
    assert {each.reason for each in result.not_applied} == {"BETTER_OFFER_APPLIED"}


def test_minimums_and_tiers_are_judged_before_any_discount():
    first = percent(50, priority=1, **STACKABLE)
    later = [tiered({1: 1, 10000: 20}, **STACKABLE), fixed(100, min_cart_value=10000, **STACKABLE)]
    assert amounts(priced([first, *later], [10000])) == [5000, 1000, 100]


@pytest.mark.parametrize("stacking", ["exclusive", "stackable"])
def test_tie_goes_to_a_code_then_priority_then_the_oldest(stacking):
    oldest, young = fixed(100, stacking=stacking), fixed(100)
    urgent, code = fixed(100, priority=1), fixed(100, code="TYPED", priority=-1)
    assert winners(priced([young, oldest, urgent, code], [500])) == [code]
    assert winners(priced([young, oldest, urgent], [500])) == [urgent]
    assert winners(priced([young, oldest], [500])) == [oldest]


def test_odd_unit_in_a_stack_goes_by_product_and_not_by_position():
    stack = [fixed(1, priority=1, **STACKABLE), percent(100, scope=products("b"), **STACKABLE)]
    for lines in permutations([item("a", 100), item("b", 100)]):
        assert amounts(priced(stack, lines)) == [1, 99]


def test_promotion_that_ends_up_alone_in_a_stack_gives_the_odd_unit_to_the_later_line():
    stack = [fixed(1, **STACKABLE), fixed(50, budget_left=10, **STACKABLE)]
    assert priced(stack, [item("b", 100), item("a", 100)]).line_discounts == [0, 1]


def test_two_codes_of_one_promotion_give_it_once():
    first = percent(10, code="ONE", single_use=True, **STACKABLE)
    second = first._replace(code="TWO")
    result = priced([first, second], [1000])
    assert (amounts(result), reason(result, second)) == ([100], "BETTER_OFFER_APPLIED")


def test_code_that_saves_nothing_applies_unless_it_is_beaten():
    code = percent(1, code="TINY")
    assert winners(priced([code], [10])) == [code]
    assert reason(priced([code, fixed(1)], [10]), code) == "BETTER_OFFER_APPLIED"


def test_stackable_code_that_saves_nothing_yet_stays_beside_the_others():
    code = buy_get(2, 1, code="THREE", **STACKABLE)
    assert amounts(priced([code, percent(10, **STACKABLE)], [1000])) == [100, 0]


def test_codes_that_save_nothing_are_listed_in_the_order_of_their_stack():
    older, younger = (buy_get(2, 1, code=code, **STACKABLE) for code in ("OLD", "NEW"))
    assert winners(priced([younger, older], [1000])) == [older, younger]


def test_code_is_not_used_up_when_the_stack_leaves_it_nothing():
    code = fixed(100, code="LATE", **STACKABLE)
    assert reason(priced([code, percent(100, **STACKABLE)], [500]), code) == "BETTER_OFFER_APPLIED"


@pytest.mark.parametrize("promotion", [percent(10), percent(10, **STACKABLE), off_shipping()])
def test_automatic_promotion_that_saves_nothing_does_not_apply(promotion):
    assert reason(priced([promotion], [0]), promotion) == "NO_ELIGIBLE_ITEMS"


def test_budget_of_2500_gives_1000_to_exactly_two_of_six_orders():
    left, given = 2500, []
    for _ in range(6):
        given.append(priced([fixed(1000, budget_left=left)], [5000]).discount)
        left -= given[-1]
    assert given == [1000, 1000, 0, 0, 0, 0]


def test_next_best_applies_when_the_best_does_not_fit_its_budget():
    best = fixed(1000, budget_left=999)
    result = priced([best, fixed(300, budget_left=300)], [5000])
    assert (amounts(result), reason(result, best)) == ([300], "BUDGET")


def test_stack_goes_on_without_a_promotion_that_does_not_fit():
    first, second = percent(50, budget_left=499, **STACKABLE), percent(10, **STACKABLE)
    result = priced([first, second], [1000])
    assert (amounts(result), reason(result, first)) == ([100], "BUDGET")
    assert amounts(priced([first, second, fixed(200)], [1000])) == [200]


def test_budget_is_judged_on_the_amount_in_the_stack():
    stack = [percent(50, **STACKABLE), percent(10, budget_left=50, **STACKABLE)]
    assert amounts(priced(stack, [1000])) == [500, 50]


@pytest.mark.parametrize(("goods", "total"), [(6000, 4800 + 700), (6250, 5000)])
def test_free_shipping_is_judged_on_the_goods_after_discounts(goods, total):
    result = priced([percent(20), off_shipping(min_cart_value=5000)], [goods], shipping=700)
    assert (result.discount, result.total) == (goods // 5, total)


def test_best_shipping_promotion_that_fits_applies_alone():
    free = off_shipping(budget_left=699, **STACKABLE)
    half, capped = off_shipping(50, **STACKABLE), off_shipping(max_discount_cap=300, **STACKABLE)
    result = priced([free, capped, half], [1000], shipping=701)
    assert (result.discount, result.shipping_discount, winners(result)) == (0, 351, [half])
    assert (reason(result, free), reason(result, capped)) == ("BUDGET", "BETTER_OFFER_APPLIED")


@pytest.mark.parametrize("field", ["product_ids", "category_ids", "tag_ids", "brand_ids"])
def test_scope_covers_and_an_exclusion_beats_it(field):
    lines = [item("x", 1000, category_ids=["x"], tag_ids=["x"], brand_id="x"), item("y", 500)]
    named = {field: ["x"]}
    assert priced([percent(10, scope=named)], lines).line_discounts == [100, 0]
    assert priced([percent(10, excluded=named)], lines).line_discounts == [0, 50]
    emptied = percent(10, scope=products("x"), excluded=named)
    assert reason(priced([emptied], lines), emptied) == "NO_ELIGIBLE_ITEMS"


def test_category_is_not_mistaken_for_a_product_with_the_same_id():
    assert priced([percent(10, scope={"category_ids": ["p0"]})], [1000]).discount == 0


def test_first_reason_that_applies_is_given():
    faults = [
        ("DISABLED", {"is_active": False}),
        ("NOT_STARTED", {"start_date": NOW + timedelta(seconds=1)}),
        ("EXPIRED", {"end_date": NOW}),
        ("MIN_CART_VALUE", {"min_cart_value": 1001}),
        ("NO_ELIGIBLE_ITEMS", {"scope": products("other")}),
        ("USAGE_LIMIT", {"usage_limit": 1}),
        ("CUSTOMER_LIMIT", {"usage_limit_per_customer": 1}),
        ("CART_TYPE", {"cart_type_eligibility": "physical"}),
        ("PAYMENT_METHOD", {"payment_method_eligibility": "cash"}),
        ("NOT_FIRST_ORDER", {"first_order_only": True}),
        ("SEGMENT", {"segments": ["vip"]}),
        ("BUDGET", {"budget_left": 0}),
        ("MIN_QUANTITY", {"min_quantity": 2}),
    ]
    for first, (expected, _) in enumerate(faults):
        given = {name: value for _, fault in faults[first:] for name, value in fault.items()}
        promotion = percent(10, counts=UsageCounts(1, 1), **given)
        result = priced([promotion], [1000], Customer(has_ordered=True))
        assert reason(result, promotion) == expected


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"segments": ["VIP", "other"]}, None),
        ({"segments": ["vip"], "exclude_segments": ["Staff"]}, "SEGMENT"),
        ({"first_order_only": True, "start_date": NOW}, None),
        ({"cart_type_eligibility": "physical"}, None),
        ({"cart_type_eligibility": "any", "payment_method_eligibility": "any"}, None),
        ({"min_quantity": 3}, None),
        ({"min_quantity": 3, "scope": products("p0")}, "MIN_QUANTITY"),
        ({"code_expires_at": NOW}, "EXPIRED"),
        ({"code_expires_at": NOW, "end_date": NOW, "has_live_hold": True}, None),
        ({"single_use": True, "counts": UsageCounts(of_single_use_code=1)}, "USAGE_LIMIT"),
    ],
)
def test_conditions(given, expected):
    code, customer = percent(10, code="TEN", **given), Customer(frozenset({"vip", "staff"}))
    assert reason(priced([code], [(100, 2), 100], customer, cart_type="physical"), code) == expected


def test_empty_cart_and_unreached_tier_have_their_reasons():
    promotion = tiered({5000: 10})
    assert reason(priced([promotion], []), promotion) == "EMPTY_CART"
    assert reason(priced([promotion], [4999]), promotion) == "MIN_CART_VALUE"
