"""The host's carts."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from handbill.kit.api.fields import LARGEST_AMOUNT, Amount, HostId, Positive, Slug
from handbill.kit.api.models import Input, without_fields
from handbill.kit.api.operations import CreatedOrUpdated, allow
from handbill.kit.auth.access import HOST
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.orders.line_rules import MOST_LINES, UnitPrice, check_line_ids
from handbill.promotions import (
    cart_codes,
    cart_reads,
    experiment_entries,
    holds,
    quotes,
    stored_carts,
)
from handbill.promotions.cart_codes import CodeToRemove, CouponBody
from handbill.promotions.cart_reads import Request
from handbill.promotions.cart_tables import Cart
from handbill.promotions.priced_cart import PricedCart
from handbill.promotions.stored_carts import StoredCart
from handbill.promotions.tables import CartType, PaymentMethod

LowerCase = Annotated[Slug, AfterValidator(str.lower)]


class CartLine(Input):
    line_id: HostId | None = Field(
        None, description="Names the line in its order's refunds. By default its position, from 1."
    )
    product_id: HostId
    quantity: Positive
    unit_price: UnitPrice

    @model_validator(mode="before")
    @classmethod
    def _ignore_discount(cls, line: Any) -> Any:
        """A host may send back the lines that it read, so their read-only field is dropped."""
        return without_fields(line, {"discount"})


class CartBody(Input):
    customer_id: HostId
    lines: list[CartLine] = Field(default_factory=list, max_length=MOST_LINES)
    cart_type: LowerCase = CartType.DIGITAL.value
    payment_method: LowerCase = PaymentMethod.ONLINE.value
    shipping: Amount = Field(0, description="Its price before any discount, in minor units.")

    @field_validator("lines")
    @classmethod
    def _check_lines(cls, lines: list[CartLine]) -> list[CartLine]:
        if _subtotal(lines) > LARGEST_AMOUNT:
            raise ValueError(f"must add up to at most {LARGEST_AMOUNT:,}")
        check_line_ids(line.line_id for line in lines)
        return lines

    @field_validator("shipping")
    @classmethod
    def _check_total(cls, shipping: int, info: ValidationInfo) -> int:
        if _subtotal(info.data.get("lines", ())) + shipping > LARGEST_AMOUNT:
            raise ValueError(f"must add up, with the lines, to at most {LARGEST_AMOUNT:,}")
        return shipping


class CodeRemoval(CodeToRemove):
    """The code to take off a cart."""

    # The first release ignored this route's body, so other fields in it are still no fault.
    model_config = ConfigDict(extra="ignore")


@allow(HOST.or_holding("Orders_READ"))
def read(work: Work, id: HostId) -> PricedCart:
    """Read a cart, as it was last priced."""
    return stored_carts.as_last_priced(work, id)


@allow(HOST.or_holding("Orders_UPDATE"))
def save(work: Work, id: HostId, body: CartBody) -> CreatedOrUpdated[PricedCart]:
    """Create or replace a cart, and price it. A coupon that no longer fits comes off."""
    sent = _as_stored(id, body)
    # Another request may create the cart between the read and the insert. It is then read again.
    while (found := cart_reads.lock(work, Request(id, replacement=sent))).cart is None:
        priced = quotes.quote(sent, found, work.now).view()
        if stored_carts.insert(work, sent, priced):
            experiment_entries.enter(work, found.entrant, has_locked_cart=True)
            return CreatedOrUpdated(priced, created=True)
    before = stored_carts.still_open(found.cart)
    experiment_entries.enter(work, found.entrant, has_locked_cart=True)
    cart = sent.with_codes(before.promotion_by_code)
    if cart.customer_id == before.customer_id:
        priced = holds.store(work, quotes.quote(cart, found, work.now))
    else:
        held = [code for code, usage in found.code_usages.items() if usage.is_held(work.now)]
        quote = quotes.quote(cart, found, work.now, taking_over=held)
        priced = holds.store_for_new_customer(work, quote)
    return CreatedOrUpdated(priced, created=False)


@allow(HOST.or_holding("Orders_DELETE"))
def remove(work: Work, id: HostId) -> None:
    """Delete a cart, which frees its holds. An order that was made from it stays."""
    cart_reads.lock_cart(work, id)
    records.remove(work, records.fetch(work, Cart, id))


@allow(HOST.or_holding("Orders_UPDATE"))
def apply_coupon(work: Work, id: HostId, body: CouponBody) -> PricedCart:
    """Put a coupon on a cart for its customer, who may be a guest."""
    return cart_codes.apply(work, id, body)


@allow(HOST.or_holding("Orders_UPDATE"))
def remove_coupon(work: Work, id: HostId, body: CodeRemoval, query: CodeToRemove) -> PricedCart:
    """Take a code off a cart, named in the query or in the body, or else all of its codes."""
    code = query.code or body.code
    if body.code not in (None, code):
        raise Invalid({"code": "differs between the query and the body"})
    return cart_codes.remove(work, id, code)


def _subtotal(lines: Iterable[CartLine]) -> int:
    return sum(line.quantity * line.unit_price for line in lines)


def _as_stored(id: str, body: CartBody) -> StoredCart:
    line_ids = [line.line_id for line in body.lines]
    return StoredCart(
        id=id,
        customer_id=body.customer_id,
        cart_type=body.cart_type,
        payment_method=body.payment_method,
        lines=[(line.product_id, line.quantity, line.unit_price) for line in body.lines],
        line_ids=line_ids if any(line_ids) else None,
        shipping=body.shipping,
        codes=[],
        promotion_ids=[],
    )
