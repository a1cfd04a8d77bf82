"""What pricing needs to know of a cart and its customer."""

from collections.abc import Collection, Sequence
from typing import NamedTuple


class Line(NamedTuple):
    """`category_ids` has the product's categories and all their ancestors."""

    product_id: str
    quantity: int
    unit_price: int
    line_id: str | None = None
    category_ids: Collection[str] = ()
    tag_ids: Collection[str] = ()
    brand_id: str | None = None

    @property
    def total(self) -> int:
        return self.quantity * self.unit_price


class CartContents(NamedTuple):
    lines: Sequence[Line]
    shipping: int = 0
    cart_type: str = "digital"
    payment_method: str = "online"

    @property
    def subtotal(self) -> int:
        return sum(line.total for line in self.lines)


class Customer(NamedTuple):
    """The names of `segments` are in lower case. A visitor has no `id`."""

    segments: frozenset[str] = frozenset()
    has_ordered: bool = False
    id: str | None = None
