"""The host's carts."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, Strict, field_validator, model_validator
from sqlalchemy.dialects.postgresql import insert

from handbill.kit.api.fields import LARGEST_AMOUNT, HostId, Positive, Slug, UpperCaseName
from handbill.kit.api.models import Input
from handbill.kit.api.operations import CreatedOrUpdated, allow
from handbill.kit.auth.access import HOST
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.promotions import holds, quotes
from handbill.promotions.cart_tables import Cart
from handbill.promotions.holds import PricedCart
from handbill.promotions.tables import CartType, PaymentMethod

_MAX_LINES = 500
_MAX_UNIT_PRICE = 10**12

LowerCase = Annotated[Slug, AfterValidator(str.lower)]


class CartLine(Input):
    product_id: HostId
    quantity: Positive
    unit_price: Annotated[int, Strict(), Field(ge=0, le=_MAX_UNIT_PRICE)]

    @model_validator(mode="before")
    @classmethod
    def _ignore_discount(cls, line: Any) -> Any:
        """A host may send back the lines that it read, so their read-only field is dropped."""
        if isinstance(line, dict):
            return {name: value for name, value in line.items() if name != "discount"}
        return line


class CartBody(Input):
    customer_id: HostId
    lines: list[CartLine] = Field(default_factory=list, max_length=_MAX_LINES)
    cart_type: LowerCase = CartType.DIGITAL.value
    payment_method: LowerCase = PaymentMethod.ONLINE.value

    @field_validator("lines")
    @classmethod
    def _check_subtotal(cls, lines: list[CartLine]) -> list[CartLine]:
        if sum(line.quantity * line.unit_price for line in lines) > LARGEST_AMOUNT:
            raise ValueError(f"must add up to at most {LARGEST_AMOUNT:,}")
        return lines


class CouponBody(Input):
    code: UpperCaseName


@allow(HOST.or_holding("Orders_READ"))
def read(work: Work, id: HostId) -> PricedCart:
    """Read a cart, as it was last priced."""
    return holds.cart_view(records.fetch(work, Cart, id))


@allow(HOST.or_holding("Orders_UPDATE"))
def save(work: Work, id: HostId, body: CartBody) -> CreatedOrUpdated[PricedCart]:
    """Create or replace a cart, and price it. A coupon that no longer fits comes off."""
    lines = [[line.product_id, line.quantity, line.unit_price] for line in body.lines]
    values = body.values() | {"lines": lines, "updated_at": work.now}
    # Another request may create the cart between the read and the insert. It is then read again.
    while not (cart := work.session.get(Cart, id, with_for_update={"key_share": True})):
        new = insert(Cart).values(id=id, **values).on_conflict_do_nothing().returning(Cart)
        if created := work.session.scalar(new):
            return CreatedOrUpdated(holds.cart_view(created), created=True)
    holds.check_not_ordered(cart)
    same_customer = cart.customer_id == body.customer_id
    for name, value in values.items():
        setattr(cart, name, value)
    return CreatedOrUpdated(holds.reprice(work, cart, same_customer=same_customer), created=False)


@allow(HOST.or_holding("Orders_DELETE"))
def remove(work: Work, id: HostId) -> None:
    """Delete a cart, which frees its hold. An order that was made from it stays."""
    records.remove(work, records.fetch(work, Cart, id, lock=True))


@allow(HOST.or_holding("Orders_UPDATE"))
def apply_coupon(work: Work, id: HostId, body: CouponBody) -> PricedCart:
    """Put a coupon on a cart for its customer, who may be a guest."""
    return holds.apply(work, quotes.lock_cart_and_coupon(work, id, body.code))


@allow(HOST.or_holding("Orders_UPDATE"))
def remove_coupon(work: Work, id: HostId) -> PricedCart:
    """Take the coupon off a cart."""
    return holds.remove(work, records.fetch(work, Cart, id, lock=True))
