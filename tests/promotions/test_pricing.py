"""How much comes off, and off which lines."""

from fractions import Fraction
from math import ceil, floor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.banners.builders import ok
from tests.promotions import offers
from tests.promotions.shop import line, percent, reason

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
amounts = st.integers(0, 5) | st.integers(0, 10_000) | st.integers(0, 10**13)
carts = st.lists(amounts, max_size=12)
caps = st.none() | amounts


@pytest.mark.parametrize(
    ("coupon", "lines", "by_line"),
    [
        ({"discountValue": 1500}, [(2000,), (3000,), (10000,)], [200, 300, 1000]),
        ({"discountValue": 1500, "productIds": ["p0"]}, [(2000,), (3000,), (10000,)], [1500, 0, 0]),
        ({"discountValue": 1000}, [(5000,)] * 3, [333, 333, 334]),
        ({"discountValue": 300}, [(100,), (150,)], [100, 150]),
        ({"discountValue": 400, "categoryIds": ["both"]}, [(100, 2), (300, 2)], [100, 300]),
        (percent(15), [(999, 10)], [1499]),
        (percent(20, minCartValue=1000), [(500, 2)], [200]),
        (percent(40), [(5186,)], [2074]),
        (percent(20), [(3900,)], [780]),
        (percent(12.5), [(1300,)], [163]),
        pytest.param(percent(10), [(5,)] * 3, [0, 1, 1], id="rounded once"),
        pytest.param(percent(0.29), [(5000,)], [15], id="not through a float"),
        pytest.param(percent(50, maxDiscountCap=90), [(1000,), (2000,)], [30, 60], id="capped"),
        pytest.param({"maxDiscountCap": 40}, [(1000,)], [40], id="fixed and capped"),
        pytest.param(percent(100), [(7,), (0,)], [7, 0], id="free"),
        pytest.param(
            {"productIds": ["p0"], "minCartValue": 1000},
            [(60,), (940,)],
            [60, 0],
            id="minimum on the whole cart, discount within the scope",
        ),
    ],
)
def test_preview_hold_and_order_give_the_same_discount(shop, coupon, lines, by_line):
    shop.stock("categories", "both")
    for product in ("p0", "p1"):
        shop.stock("products", product, categoryIds=["both"])
    shop.coupon(**coupon)
    sent = [line(f"p{at}", *each) for at, each in enumerate(lines)]
    subtotal = sum(each["quantity"] * each["unitPrice"] for each in sent)
    expected = {
        "cartId": "a",
        "code": "SAVE",
        "subtotal": subtotal,
        "discount": sum(by_line),
        "total": subtotal - sum(by_line),
        "lines": [each | {"discount": off} for each, off in zip(sent, by_line, strict=True)],
    }
    shop.cart("a", lines=sent)
    for answer in (shop.ask("validate", "a"), shop.ask("apply", "a"), shop.order("a")):
        assert {name: ok(answer)[name] for name in expected} == expected


def test_a_cart_below_the_minimum_is_refused(shop):
    shop.coupon(discountValue=1000, minCartValue=10000)
    assert reason(shop.attempt("a", lines=[line(price=9900)])) == "MIN_CART_VALUE"


def test_a_line_is_covered_if_any_scope_matches(shop):
    for kind in ("categories", "tags"):
        for id in ("in", "out"):
            shop.stock(kind, id)
    catalogue = {
        "named": {},
        "shelved": {"categoryIds": ["out", "in"]},
        "tagged": {"tagIds": ["out", "in"]},
        "twice": {"categoryIds": ["in"], "tagIds": ["in"]},
        "in": {"categoryIds": ["out"], "tagIds": ["out"]},
    }
    for id, links in catalogue.items():
        shop.stock("products", id, **links)
    shop.coupon("OTHER", productIds=["in"], categoryIds=["out"], tagIds=["out"])
    lines = [line(id) for id in (*catalogue, "uncatalogued", "named")]
    scopes = {"productIds": ["named"], "categoryIds": ["in"], "tagIds": ["in"]}
    for code, scope, covered in [
        ("P", {"productIds": ["named"]}, "1000001"),
        ("C", {"categoryIds": ["in"]}, "0101000"),
        ("T", {"tagIds": ["in"]}, "0011000"),
        ("ANY", scopes, "1111001"),
        ("NONE", {}, "1111111"),
    ]:
        shop.coupon(code, **percent(0.1), **scope)
        priced = shop.hold(code, code, lines=lines)["lines"]
        assert "".join(str(each["discount"]) for each in priced) == covered, code


def check_shares(promotion, eligible, asked):
    shares, subtotal = offers.priced([promotion], eligible).line_discounts, sum(eligible)
    cap = promotion.terms.max_discount_cap
    amount = min(each for each in (asked, subtotal, cap) if each is not None)
    assert sum(shares) == amount
    raised, lowered = [], []
    for at, (share, total) in enumerate(zip(shares, eligible, strict=True)):
        exact = Fraction(amount * total, subtotal or 1)
        assert 0 <= floor(exact) <= share <= ceil(exact) <= total
        (raised if share > exact else lowered).append((exact % 1, at))
    assert all(winner > loser for winner in raised for loser in lowered)


@seeded
@given(st.integers(1, 10_000), caps, carts)
def test_a_percentage_is_rounded_half_up_bounded_and_shared_exactly(hundredths, cap, eligible):
    asked = floor(Fraction(hundredths, 10_000) * sum(eligible) + Fraction(1, 2))
    check_shares(offers.percent(Fraction(hundredths, 100), max_discount_cap=cap), eligible, asked)


@seeded
@given(amounts, caps, carts)
def test_a_fixed_amount_comes_off_once_bounded_and_shared_exactly(amount, cap, eligible):
    check_shares(offers.fixed(amount, max_discount_cap=cap), eligible, amount)
