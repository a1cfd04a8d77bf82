"""Reads `Order Completed` and `Order Refunded`, as Segment's e-commerce specification has them."""

import re
from decimal import ROUND_HALF_UP, Decimal
from typing import Annotated, Any

from pydantic import AliasChoices, Field, PlainValidator

from handbill.host.connections.items import Lenient
from handbill.kit import money
from handbill.kit.api.fields import TO_UPPER_CASE, HostId, as_decimal
from handbill.kit.errors import Invalid
from handbill.orders.line_rules import MOST_LINES
from handbill.orders.recording import NewLine

UNNAMED_PRODUCT = "unnamed"
"""The product of a line that names none, such as the one line of an order with no `products`."""

_MOST_UNITS = 1_000_000
_MOST_MONEY = 10**10
_NUMBER_AS_TEXT = re.compile(r"\d{1,20}(\.\d{1,20})?", re.ASCII)


def _number(sent: Any) -> Decimal:
    """Many shops keep their decimals as text, and send them so."""
    is_text = isinstance(sent, str) and _NUMBER_AS_TEXT.fullmatch(sent)
    number = Decimal(sent) if is_text else as_decimal(sent)
    if not number.is_finite() or not 0 <= number <= _MOST_MONEY:
        raise ValueError(f"must be from 0 to {_MOST_MONEY:,}")
    return number


def _minor(major: Decimal) -> int:
    """It is rounded, since a sender's floats give sums such as 59.970000000000006."""
    return int(major.scaleb(money.decimals(money.currency())).to_integral_value(ROUND_HALF_UP))


Major = Annotated[Decimal, PlainValidator(_number)]
Minor = Annotated[int, PlainValidator(lambda sent: _minor(_number(sent)))]


class Product(Lenient):
    product_id: HostId = Field(
        default=UNNAMED_PRODUCT,
        validation_alias=AliasChoices("product_id", "productId", "id", "sku"),
    )
    price: Major | None = None
    quantity: Annotated[Major, Field(le=_MOST_UNITS)] = Decimal(1)

    @property
    def units(self) -> int:
        """A quantity that is not whole, such as 1.5 kg, is sold and refunded as one unit."""
        return int(self.quantity) if self.quantity == int(self.quantity) else 1


class OrderRefunded(Lenient):
    order_id: HostId = Field(validation_alias=AliasChoices("order_id", "orderId"))
    products: list[Product] = Field(default_factory=list, max_length=MOST_LINES)
    currency: Annotated[str, TO_UPPER_CASE] | None = None
    total: Minor | None = None
    shipping: Minor = 0

    def check_currency(self) -> None:
        if self.currency not in (None, money.currency()):
            raise Invalid({"currency": f"must be {money.currency()}, which is Handbill's currency"})


class OrderCompleted(OrderRefunded):
    subtotal: Minor | None = None
    revenue: Minor | None = None
    discount: Minor = 0
    tax: Minor = 0


def lines_of(order: OrderCompleted) -> list[NewLine]:
    """The order's lines, which add up to what was paid for its goods."""
    products = [each for each in order.products if each.quantity] or [Product()]
    worth = [_minor(each.price * each.quantity) if each.price else 0 for each in products]
    unpriced = [each.units if each.price is None else 0 for each in products]
    if any(unpriced):
        paid = _stated_payment(order)
        if paid is None:
            raise Invalid({"revenue": "is required, unless each product has a price"})
        shares = money.allocate(max(paid + order.discount - sum(worth), 0), unpriced)
        worth = [own + share for own, share in zip(worth, shares, strict=True)]
    else:
        paid = _payment_for(sum(worth), order)
    if paid < 0:
        raise Invalid({"discount": "must not be more than the goods cost"})
    if sum(worth) > _minor(Decimal(_MOST_MONEY)):
        raise Invalid({"products": f"must cost at most {_MOST_MONEY:,} in all"})
    discounts = money.allocate(sum(worth) - paid, worth)
    return list(map(_line, products, worth, discounts))


def _payment_for(goods: int, order: OrderCompleted) -> int:
    """What was paid for goods with these prices.

    A stated amount below them tells of a discount. One above them holds fees, and is no revenue.
    """
    if order.discount:
        is_confirmed = goods - order.discount in (order.subtotal, order.revenue)
        return goods - order.discount if is_confirmed else _after_discount(goods, order)
    if order.shipping and (order.subtotal, order.revenue, order.total) == (None, None, goods):
        return goods  # This total leaves the shipping out, which is no discount.
    stated = _stated_payment(order)
    return goods if stated is None else min(goods, stated)


def _stated_payment(order: OrderCompleted) -> int | None:
    """The specification has `subtotal` and `total` after the discount, and `revenue` before it."""
    if order.subtotal is not None:
        is_before_discount = _total_for_goods(order) == order.subtotal - order.discount
        return order.subtotal - order.discount if is_before_discount else order.subtotal
    if order.revenue is not None:
        return _after_discount(order.revenue, order)
    return _total_for_goods(order)


def _after_discount(amount: int, order: OrderCompleted) -> int:
    """Some shops have taken the discount off already, which shows in their `total`."""
    return amount if _total_for_goods(order) == amount else amount - order.discount


def _total_for_goods(order: OrderCompleted) -> int | None:
    return None if order.total is None else max(order.total - order.shipping - order.tax, 0)


def _line(product: Product, worth: int, discount: int) -> NewLine:
    """A unit's price is rounded up to a minor unit, and what that adds is taken off the line."""
    unit_price = -(-worth // product.units)
    rounding = unit_price * product.units - worth
    return NewLine(product.product_id, product.units, unit_price, discount + rounding)
