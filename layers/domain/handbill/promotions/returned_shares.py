"""How much of a promotion's discount belongs to what has been refunded so far.

Each function works on running totals, so rounding cannot add up over many refunds.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple


class Units(NamedTuple):
    """A line of a cart or an order."""

    product_id: str
    quantity: int
    returned: int = 0


def share(discount: int, returned: int, whole: int) -> int:
    """It is rounded down, so a budget never gets back more than it should."""
    return discount * returned // whole if whole else 0


def of_goods(line_discounts: Sequence[int], lines: Sequence[Units]) -> int:
    """`line_discounts` is empty for a discount on shipping."""
    pairs = zip(line_discounts, lines, strict=False)
    return sum(share(discount, line.returned, line.quantity) for discount, line in pairs)


def in_cart(cart: Sequence[Units], order: Sequence[Units]) -> list[Units]:
    """The cart's lines, with the units that have come back from its order.

    An order that the host reported first may have other lines. They are then matched by product.
    """
    if [line._replace(returned=0) for line in order] == list(cart):
        return list(order)
    unmatched: Counter[str] = Counter()
    for line in order:
        unmatched[line.product_id] += line.returned
    matched = []
    for line in cart:
        returned = min(unmatched[line.product_id], line.quantity)
        unmatched[line.product_id] -= returned
        matched.append(line._replace(returned=returned))
    return matched
