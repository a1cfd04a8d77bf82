"""Orders that the host priced itself, and reports."""

from datetime import datetime, timedelta
from typing import Any

from pydantic import Field, ValidationInfo, field_validator, model_validator

from handbill.kit import clock
from handbill.kit.api.fields import LARGEST_AMOUNT, Amount, HostId, Positive
from handbill.kit.api.models import Input, accepted_field_names, without_fields
from handbill.kit.api.operations import CreatedOrUpdated, allow
from handbill.kit.api.times import Start
from handbill.kit.auth.access import HOST
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict
from handbill.orders import recording
from handbill.orders.line_rules import MOST_LINES, UnitPrice, check_line_ids
from handbill.orders.recording import NewLine, NewOrder
from handbill.orders.tables import Order, Source
from handbill.orders.views import OrderLine, OrderView

_CLOCK_SKEW = timedelta(minutes=5)


class ReportedLine(Input):
    """One line of an order."""

    line_id: HostId | None = Field(None, description="By default its position, counted from 1.")
    product_id: HostId = Field(description="It need not be in the catalogue.")
    quantity: Positive = Field(description="How many units were bought.")
    unit_price: UnitPrice = Field(description="Before the discount and tax, in minor units.")
    discount: Amount = Field(0, description="On the whole line, in minor units.")

    @model_validator(mode="before")
    @classmethod
    def _ignore_read_only_fields(cls, line: Any) -> Any:
        """A host may send back the lines that it read."""
        return without_fields(line, _READ_ONLY)

    @field_validator("discount")
    @classmethod
    def _check_discount(cls, discount: int, info: ValidationInfo) -> int:
        if {"quantity", "unit_price"} <= info.data.keys():
            price = info.data["quantity"] * info.data["unit_price"]
            if discount > price:
                raise ValueError(f"must be at most the line's price, which is {price:,}")
        return discount


_READ_ONLY = accepted_field_names(OrderLine) - accepted_field_names(ReportedLine)


class ReportedOrder(Input):
    """An order that Handbill did not price."""

    customer_id: HostId = Field(description="The host's id of the buyer.")
    placed_at: Start | None = Field(None, description="By default, now. Not in the future.")
    shipping: Amount = Field(0, description="What was paid for shipping, in minor units.")
    lines: list[ReportedLine] = Field(
        min_length=1, max_length=MOST_LINES, description="What was bought."
    )

    @field_validator("placed_at")
    @classmethod
    def _check_not_in_future(cls, placed_at: datetime | None) -> datetime | None:
        if placed_at and placed_at > clock.now() + _CLOCK_SKEW:
            raise ValueError("must not be in the future")
        return placed_at

    @field_validator("lines")
    @classmethod
    def _check_lines(cls, lines: list[ReportedLine], info: ValidationInfo) -> list[ReportedLine]:
        subtotal = sum(line.quantity * line.unit_price for line in lines)
        if subtotal + info.data.get("shipping", 0) > LARGEST_AMOUNT:
            raise ValueError(f"must add up, with shipping, to at most {LARGEST_AMOUNT:,}")
        check_line_ids(line.line_id for line in lines)
        return lines

    def as_new_order(self, id: str, source: Source) -> NewOrder:
        lines = [NewLine(**line.values()) for line in self.lines]
        return NewOrder(id, self.customer_id, source, lines, self.shipping, self.placed_at)


@allow(HOST.or_holding("Orders_CREATE"))
def save(work: Work, id: HostId, body: ReportedOrder) -> CreatedOrUpdated[OrderView]:
    """Record an order that Handbill did not price. A repeat changes nothing."""
    new_order = body.as_new_order(id, Source.HOST)
    created = recording.record(work, new_order)
    order = records.fetch(work, Order, id)
    if not created and not new_order.is_same_as(order):
        message = f"Order {id} is recorded with other content, and an order cannot be changed."
        raise Conflict("ORDER_EXISTS", message, source=order.source)
    return CreatedOrUpdated(OrderView.model_validate(order), created)
