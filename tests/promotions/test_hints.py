"""What a cart says is nearly earned."""

import pytest

from handbill.promotions.eligibility import UsageCounts
from tests.promotions.offers import (
    NOW,
    STACKABLE,
    buy_get,
    fixed,
    hints,
    item,
    off_shipping,
    percent,
    priced,
    products,
    tiered,
)

TIERS = {5000: 10, 10000: 20}
A_FOR_B = {"scope": products("a"), "get_scope": products("b")}


@pytest.mark.parametrize(
    ("promotions", "lines", "missing"),
    [
        ([tiered(TIERS)], [9999], 1),
        ([tiered(TIERS)], [4000], 1000),
        ([tiered(TIERS, scope=products("p0"))], [6000, 9000], 4000),
        ([tiered(TIERS, min_cart_value=6000)], [4000], 2000),
        ([tiered(TIERS), percent(15)], [4000], 6000),
        ([fixed(1000, min_cart_value=5000)], [(2000, 2)], 1000),
        ([fixed(1, min_cart_value=5000, **STACKABLE), percent(50, **STACKABLE)], [4000], 1000),
        ([off_shipping(min_cart_value=5000), percent(20)], [6000], 200),
        ([off_shipping(min_cart_value=5000), off_shipping(50)], [4000], 1000),
    ],
)
def test_hint_gives_the_missing_amount(promotions, lines, missing):
    result = priced(promotions, lines, shipping=700)
    assert result.hints == [(promotions[0], missing, None)]


@pytest.mark.parametrize(
    ("promotion", "lines", "missing"),
    [
        (buy_get(2, 1), [(1200, 2)], 1),
        (buy_get(2, 1, code="THREE"), [(1200, 2)], 1),
        (buy_get(2, 1), [(1200, 4)], 2),
        (buy_get(10, 20), [(100, 10)], 20),
        (buy_get(2, 1, **A_FOR_B), [item("a", 1000, 9)], 1),
        (buy_get(2, 1, **A_FOR_B), [item("a", 1000)], 2),
        (buy_get(2, 1, **A_FOR_B), [item("a", 1000), item("b", 300, 5)], 1),
        (buy_get(1, 1, min_quantity=5), [100], 4),
        (buy_get(4, 1, min_quantity=2), [100], 4),
        (percent(10, min_quantity=3, scope=products("p0")), [100, (100, 5)], 2),
        (off_shipping(min_quantity=3), [100], 2),
    ],
)
def test_hint_gives_the_missing_units(promotion, lines, missing):
    assert hints(priced([promotion], lines, shipping=700)) == [(None, missing)]


@pytest.mark.parametrize(
    "promotion",
    [
        percent(10, min_cart_value=5000, segments=["vip"]),
        percent(10, min_cart_value=5000, end_date=NOW),
        percent(10, min_cart_value=5000, scope=products("other")),
        percent(10, min_cart_value=5000, min_quantity=4),
        percent(10, min_cart_value=5000, budget_left=499),
        percent(10, min_quantity=4, usage_limit=1, counts=UsageCounts(1)),
        buy_get(3, 1, min_cart_value=5000),
        off_shipping(min_cart_value=5000, min_quantity=4),
        off_shipping(min_cart_value=5000, budget_left=699),
        off_shipping(min_cart_value=5000, cart_type_eligibility="physical"),
    ],
)
def test_no_hint_if_something_else_stands_in_the_way(promotion):
    assert hints(priced([promotion], [(1000, 3)], shipping=700)) == []


@pytest.mark.parametrize(
    ("promotions", "lines"),
    [
        ([tiered(TIERS)], [10000]),
        ([tiered(TIERS, max_discount_cap=1000)], [9000]),
        ([percent(10, min_cart_value=5000), percent(10)], [4000]),
        ([fixed(900, min_cart_value=5000), percent(20)], [4000]),
        ([buy_get(2, 1), percent(50)], [(1200, 2)]),
        ([buy_get(2, 1)], [(1200, 3)]),
        ([buy_get(2, 1, max_applications=1)], [(1200, 5)]),
        ([buy_get(2, 1, max_discount_cap=1200)], [(1200, 5)]),
        ([off_shipping(min_cart_value=5000), off_shipping()], [4000]),
    ],
)
def test_no_hint_if_it_would_earn_no_more(promotions, lines):
    assert hints(priced(promotions, lines, shipping=700)) == []


def test_no_hint_of_free_shipping_where_none_is_charged():
    assert hints(priced([off_shipping(min_cart_value=5000)], [4000])) == []


def test_nearest_hints_are_kept_when_there_are_too_many_to_try():
    promotions = [fixed(1, min_cart_value=1100 - n, **STACKABLE) for n in range(100)]
    assert hints(priced(promotions, [1000])) == [(missing, None) for missing in range(1, 11)]
