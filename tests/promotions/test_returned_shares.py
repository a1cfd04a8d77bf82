"""The part of a discount that belongs to the units which came back."""

from fractions import Fraction
from random import Random

from handbill.promotions.returned_shares import Units, in_cart, of_goods, share


def test_shares_never_fall_stay_within_a_unit_a_line_and_end_at_the_whole_discount():
    random = Random(21)
    for _ in range(200):
        lines = [Units("p", random.randint(1, 7)) for _ in range(random.randint(1, 4))]
        discounts = [random.randrange(10 ** random.randint(0, 15)) for _ in lines]
        units = [index for index, line in enumerate(lines) for _ in range(line.quantity)]
        random.shuffle(units)
        before, exact = 0, Fraction()
        for index in units:
            lines[index] = lines[index]._replace(returned=lines[index].returned + 1)
            exact += Fraction(discounts[index], lines[index].quantity)
            now = of_goods(discounts, lines)
            assert before <= now <= exact < now + len(lines)
            before = now
        assert before == sum(discounts)


def test_shipping_that_was_free_has_no_share_to_refund():
    assert share(700, 0, 0) == 0
    assert of_goods([], [Units("p", 2, 1)]) == 0


def test_two_lines_of_one_product_stay_apart_if_the_order_has_the_carts_lines():
    order = [Units("tea", 2), Units("tea", 3, 1)]
    assert in_cart([Units("tea", 2), Units("tea", 3)], order) == order


def test_an_order_with_other_lines_is_matched_by_product():
    cart = [Units("tea", 2), Units("cup", 1), Units("tea", 3)]
    order = [Units("gift", 1, 1), Units("cup", 4, 2), Units("tea", 5, 3)]
    assert [line.returned for line in in_cart(cart, order)] == [2, 1, 1]
