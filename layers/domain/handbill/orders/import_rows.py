"""An order of an imported file, which is valid or says why it is not."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import Field

from handbill.kit import money
from handbill.kit.api.fields import PathId
from handbill.kit.api.models import accepted_field_names, validate_input, without_fields
from handbill.kit.errors import Invalid
from handbill.kit.importing import files, prices, sheets
from handbill.orders.recording import NewOrder
from handbill.orders.reporting import ReportedOrder
from handbill.orders.tables import Source
from handbill.orders.views import OrderView

MOST_ROWS = 100_000


class OrderRow(ReportedOrder):
    """An order in an import."""

    id: PathId = Field(description="The host's id of the order.")


_READ_ONLY = accepted_field_names(OrderView) - accepted_field_names(OrderRow)


class Row(NamedTuple):
    line: int
    order: NewOrder | None
    rejection: str = ""


def validated(values: Mapping[str, Any]) -> NewOrder:
    row = validate_input(OrderRow.model_validate, values)
    return row.as_new_order(row.id, Source.IMPORT)


def own_currency(code: object) -> str:
    if str(code).upper() != money.currency():
        raise ValueError(f"must be {money.currency()}, since no other currency is kept")
    return money.currency()


def from_json(text: str, unit: prices.Unit | None, warn: sheets.Warn) -> Iterator[Row]:
    for place, item in files.json_rows(text, MOST_ROWS):
        try:
            files.check_json_row(item)
            if unit == "major":
                _to_minor_units(item)
            order = validated(without_fields(item, _READ_ONLY))
            _check_read_only(item, order)
        except Invalid as problem:
            yield Row(place, None, problem.message)
            continue
        if item.get("refunded") or item.get("status", "PLACED") != "PLACED":
            warn(place, "its status and refunds were ignored. Refund or cancel it afterwards")
        yield Row(place, order)


def _to_minor_units(item: dict[str, Any]) -> None:
    lines = item["lines"] if isinstance(item.get("lines"), list) else []
    for at, line in enumerate(lines):
        if isinstance(line, dict):
            _convert(line, ("unitPrice", "unit_price", "discount"), f"lines.{at}.")
    _convert(item, ("shipping", "subtotal", "discount", "total"))


def _convert(values: dict[str, Any], names: tuple[str, ...], path: str = "") -> None:
    for name in filter(values.get, names):
        try:
            values[name] = prices.from_major(values[name])
        except ValueError as error:
            raise Invalid({path + name: str(error)}) from None


def _check_read_only(item: Mapping[str, Any], order: NewOrder) -> None:
    """A host may send back an order that it read. Sums that differ would be lost unseen."""
    total = order.subtotal - order.discount + order.shipping
    sums = {"subtotal": order.subtotal, "discount": order.discount, "total": total}
    for name, amount in sums.items():
        if item.get(name) not in (None, amount):
            raise Invalid({name: f"must be left out, or be {amount:,}, which its lines come to"})
    try:
        own_currency(item.get("currency") or money.currency())
    except ValueError as error:
        raise Invalid({"currency": str(error)}) from None
