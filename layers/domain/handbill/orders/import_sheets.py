"""Puts orders together from a CSV file that has a row for each line."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import orjson

from handbill.kit import money
from handbill.kit.errors import Invalid
from handbill.kit.importing import cells, files, prices, sheets
from handbill.kit.importing.columns import Layout
from handbill.kit.importing.report import quote
from handbill.kit.importing.titles import squash
from handbill.orders import import_columns, import_rows
from handbill.orders.import_columns import AMOUNTS, OF_ORDER, OrderField, ReadingOptions
from handbill.orders.import_rows import Row
from handbill.orders.recording import NewOrder

_FIELD_OF_LINE = re.compile(r"lines\.(\d+)\.(.*)")


class _SheetRow(NamedTuple):
    line: int
    packed: str
    """The whole file is held, and a row takes far less memory as one JSON text than as cells."""
    fault: str | None = None

    @property
    def cells(self) -> dict[str, str]:
        """Those that are read and not empty, by the names of their fields."""
        found: dict[str, str] = orjson.loads(self.packed)
        return found


class _BadRow(Exception):
    def __init__(self, line: int, reason: str) -> None:
        self.line, self.reason = line, reason


class Sheet:
    """An order's rows may be anywhere, so the whole file is read before any order is given."""

    def __init__(
        self, text: str, layout: Layout[OrderField], options: ReadingOptions, warn: sheets.Warn
    ) -> None:
        self._layout, self._warn = layout, warn
        self._index_of = {field.value: at for at, field in layout.read.items()}
        self._rows_by_id: defaultdict[str | int, list[_SheetRow]] = defaultdict(list)
        self._group(files.csv_rows(text, layout.header, import_rows.MOST_ROWS))
        doubt = None if options.price_unit else self._unit_doubt()
        self._readers = import_columns.readers(options, doubt)
        if "placedAt" not in self._index_of:
            warn(layout.header.line, "no column is taken for placedAt, so new orders are dated now")

    def orders(self) -> Iterator[Row]:
        for id, rows in self._rows_by_id.items():
            try:
                yield Row(rows[0].line, self._order(rows))
            except _BadRow as bad:
                whole = f". None of order {quote(id)!r} went in" if isinstance(id, str) else ""
                yield Row(bad.line, None, bad.reason.removesuffix(".") + whole)

    def _group(self, rows: Iterator[sheets.Row]) -> None:
        """A row that belongs to no order is filed under its line number."""
        id_above = ""
        for line, found, fault in rows:
            if not fault:
                self._layout.unread.warn_if_filled(line, found)
            filled = self._layout.filled(found)
            row = _SheetRow(line, orjson.dumps(filled).decode(), fault and f"row: {fault}")
            ids = self._possible_ids(found) if fault else {_id_in(filled.get("id", ""))} - {""}
            if not ids and id_above and "productId" in filled and "customerId" not in filled:
                # Merged cells are saved like this, and the order above must not lose a line.
                ids, row = {id_above}, row._replace(fault="id: is required on every row")
            for id in sorted(ids):
                self._rows_by_id[id].append(row)
            if not ids:
                self._rows_by_id[line].append(row)
            id_above = min(ids, default="")

    def _possible_ids(self, found: Sequence[str]) -> set[str]:
        """In a row with too many cells, the id may have moved to the right."""
        at = self._index_of["id"]
        extra = max(len(found) - len(self._layout.header.titles), 0)
        places = {at, at + extra} if at else {0}
        return {_id_in(found[each]) for each in places if each < len(found)} - {""}

    def _unit_doubt(self) -> str | None:
        """A spreadsheet saves 12.00 as 12, and an order that is stored as 0.12 cannot be mended.

        So whole numbers are minor units only under the API's own title, and only if the rest of
        the file agrees. One order that differs from several others is just a bad order.
        """
        currency = money.currency()
        if not money.decimals(currency):
            return None
        doubt = f"may be minor units or {currency}, since {{}}. Add ?priceUnit=minor or major"
        title = self._layout.header.titles[self._index_of["unitPrice"]]
        if squash(title) != "unitprice":
            return doubt.format(f"the column is titled {quote(title)!r}")
        differing = filter(None, map(self._major_amount_in, self._rows_by_id.values()))
        first = next(differing, None)
        if first and (len(self._rows_by_id) <= 2 or next(differing, None)):
            return doubt.format(first)
        if first:
            self._warn(self._layout.header.line, f"amounts were read as minor units, but {first}")
        return None

    def _major_amount_in(self, rows: Sequence[_SheetRow]) -> str | None:
        for row in rows:
            for name, cell in row.cells.items():
                if name in AMOUNTS and not row.fault and prices.looks_major(cell):
                    return f"line {row.line} has {quote(cell)!r}"
        return None

    def _order(self, rows: Sequence[_SheetRow]) -> NewOrder:
        order: dict[str, Any] = {}
        lines = []
        for row in rows:
            values = self._read(row)
            for name in OF_ORDER:
                # An order's own fields are on one of its rows, or repeated on several.
                if (value := values.pop(name, None)) and order.setdefault(name, value) != value:
                    raise _BadRow(row.line, f"{name}: differs from an earlier row of the order")
            lines.append(values)
        order.pop("currency", None)
        try:
            new_order = import_rows.validated(order | {"lines": lines})
        except Invalid as problem:
            raise _at_its_row(problem, rows) from None
        if "placedAt" in self._index_of and not new_order.placed_at:
            raise _BadRow(rows[0].line, "placedAt: is empty")
        if len({row.packed for row in rows}) < len(rows):
            self._warn(rows[0].line, "its order has two equal rows, and each counts as a line")
        return new_order

    def _read(self, row: _SheetRow) -> dict[str, object]:
        if row.fault:
            raise _BadRow(row.line, row.fault)
        filled = row.cells
        try:
            cells.check_storable(filled)
            return cells.read_row(filled, self._readers)
        except Invalid as problem:
            raise _BadRow(row.line, problem.message) from None


def _id_in(cell: str) -> str:
    """The id by which rows are grouped. A damaged one is reported when its rows are read."""
    cell = cells.unwrap(cell)
    try:
        return cells.read_id(cell)
    except ValueError:
        return cell


def _at_its_row(problem: Invalid, rows: Sequence[_SheetRow]) -> _BadRow:
    """Turn `lines.1.quantity` into `quantity` on the order's second row, and keep the first row."""
    by_line: defaultdict[int, dict[str, str]] = defaultdict(dict)
    for each in problem.details["fields"]:
        field, fault = each["field"], each["message"]
        found = _FIELD_OF_LINE.fullmatch(field)
        by_line[rows[int(found[1]) if found else 0].line][found[2] if found else field] = fault
    line = min(by_line)
    return _BadRow(line, Invalid(by_line[line]).message)
