"""Imports past orders from CSV or JSON. A bad order is reported, and the others are stored."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NamedTuple

from pydantic import Field

from handbill.kit.api.operations import Upload, allow
from handbill.kit.auth.access import HOST
from handbill.kit.db.work import Work
from handbill.kit.importing import files, report, runs, sheets
from handbill.kit.importing.report import ImportReport, Notes, quote
from handbill.orders import import_customers, import_rows, recording
from handbill.orders.import_columns import COLUMNS, OrderColumn, ReadingOptions
from handbill.orders.import_rows import OrderRow, Row
from handbill.orders.import_sheets import Sheet
from handbill.orders.recording import NewOrder

LINES_AT_A_TIME = 5_000
# This is half of what products may have, since all rows of a CSV file are held at once.
LARGEST_UNZIPPED = 12 * 1024 * 1024

_STORED = """
SELECT id, customer_id, placed_at, shipping, (
  SELECT json_agg(json_build_array(line_id, product_id, quantity, unit_price, line.discount))
  FROM order_lines AS line WHERE order_id = orders.id)
FROM orders WHERE id = ANY(CAST(:ids AS text[]))"""


class OrderFile(Upload):
    largest = files.LARGEST
    documented_as = list[OrderRow]


class OrderImportOptions(ReadingOptions):
    dry_run: bool = Field(default=False, description="Give the same answer, and change nothing.")
    customers_by: Literal["id", "email"] = Field(
        default="id", description="Whether customerId holds a user's id, or their e-mail address."
    )


class OrderImportResult(ImportReport):
    """What an import of orders did. It counts orders, however many rows each has."""

    updated: int = Field(description="Always 0, since an order cannot be changed.")
    unchanged: int = Field(description="How many orders were recorded already, just as sent.")
    columns: list[OrderColumn] = Field(description="What each CSV column was taken for.")


@dataclass
class NewOrders:
    """The orders that an import adds, summed up so that a person can see if they were misread."""

    revenue: int = 0
    first: datetime | None = None
    last: datetime | None = None
    customer_ids: set[str] = field(default_factory=set)

    def add(self, order: NewOrder, now: datetime) -> None:
        at = order.placed_at or now
        self.revenue += order.subtotal - order.discount
        self.first, self.last = min(self.first or at, at), max(self.last or at, at)
        self.customer_ids.add(order.customer_id)


@allow(HOST.or_holding("Orders_CREATE"))
def import_orders(work: Work, body: OrderFile, query: OrderImportOptions) -> OrderImportResult:
    """Record past orders from CSV or a JSON array. A repeat changes nothing."""
    return import_and_sum_up(work, body, query)[0]


@allow(HOST.or_holding("Orders_CREATE"))
def import_and_sum_up(
    work: Work, body: OrderFile, query: OrderImportOptions
) -> tuple[OrderImportResult, NewOrders]:
    is_by_address = query.customers_by == "email"
    if is_by_address:
        HOST.or_holding("Users_READ").check(work.actor)
    warnings = Notes(report.WARNING_BYTES)
    columns, rows = _open(body.data, query, warnings.add)
    run = _Import(work)
    with runs.one_at_a_time(work, "order_import", dry_run=query.dry_run):
        for batch in files.batches(work, rows, LINES_AT_A_TIME, size_of=_line_count):
            run.store(import_customers.found_by_address(work, batch) if is_by_address else batch)
        if run.created:
            counts = {"created": run.created, "rejected": run.rejected.count}
            work.emit("order.imported", "orders", changes=None, unchanged=run.unchanged, **counts)
    result = OrderImportResult(
        dry_run=query.dry_run,
        created=run.created,
        updated=0,
        unchanged=run.unchanged,
        columns=columns,
        rejected=sorted(run.rejected.listed, key=lambda note: note.line),
        rejected_count=run.rejected.count,
        warnings=warnings.listed,
        warning_count=warnings.count,
    )
    return result, run.added


def columns_of(body: OrderFile, options: ReadingOptions) -> list[OrderColumn]:
    """What each column would be taken for, even if some are missing. JSON has none."""
    text = sheets.decode(files.unzipped(body.data, LARGEST_UNZIPPED), lambda *_: None)
    if files.is_json(text, options.columns):
        return []
    return list(map(OrderColumn.model_validate, COLUMNS.offered(text, options.columns)))


def _open(
    data: bytes, options: ReadingOptions, warn: sheets.Warn
) -> tuple[list[OrderColumn], Iterator[Row]]:
    text = sheets.decode(files.unzipped(data, LARGEST_UNZIPPED), warn)
    if files.is_json(text, options.columns):
        return [], import_rows.from_json(text, options.price_unit, warn)
    layout = COLUMNS.layout_of(text, options.columns, warn)
    columns = list(map(OrderColumn.model_validate, layout.described()))
    return columns, Sheet(text, layout, options, warn).orders()


def _line_count(row: Row) -> int:
    return len(row.order.lines) if row.order else 1


class _Stored(NamedTuple):
    customer_id: str
    placed_at: datetime
    shipping: int
    lines: list[list[Any]]

    def difference_from(self, order: NewOrder) -> str | None:
        """Unlike a PUT, a file may repeat the lines in another order, since sheets get sorted."""
        first = 0 if all(line.line_id for line in order.lines) else 1
        sent = Counter(
            (line.line_id, line.product_id, line.quantity, line.unit_price, line.discount)[first:]
            for line in order.lines
        )
        differs = {
            "another customerId": order.customer_id != self.customer_id,
            "another placedAt": order.placed_at not in (None, self.placed_at),
            "other shipping": order.shipping != self.shipping,
            "other lines": sent != Counter(tuple(line[first:]) for line in self.lines or ()),
        }
        return " and ".join(filter(differs.get, differs)) or None


class _Import:
    """One run over one file."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self.rejected = Notes(report.REJECTED_BYTES)
        self.created = self.unchanged = 0
        self.added = NewOrders()

    def store(self, batch: Sequence[Row]) -> None:
        firsts = {row.order.id: row.order for row in reversed(batch) if row.order}
        runs.replan_for(self._work, len(firsts))
        new = recording.record_without_events(self._work, list(firsts.values()))
        self.created += len(new)
        repeats = []
        for line, order, rejection in batch:
            if order is None:
                self.rejected.add(line, rejection)
            elif order.id not in new or firsts[order.id] is not order:
                repeats.append((line, order))
            else:
                self.added.add(order, self._work.now)
        if repeats:
            self._compare(repeats)

    def _compare(self, repeats: Sequence[tuple[int, NewOrder]]) -> None:
        found = self._work.run(_STORED, ids=[order.id for _, order in repeats])
        stored = {id: _Stored(*content) for id, *content in found}
        for line, order in repeats:
            if difference := stored[order.id].difference_from(order):
                known = f"{quote(order.id)!r} is recorded with {difference}"
                self.rejected.add(line, f"id: {known}, and an order cannot be changed")
            else:
                self.unchanged += 1
