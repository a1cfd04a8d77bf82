"""Reads a file of products, CSV or JSON, into rows that are valid or say why they are not."""

from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field

from handbill.catalog.columns import COLUMNS, ProductField
from handbill.catalog.products import ProductDetails, ProductView
from handbill.kit.api.fields import Name, PathId, distinct
from handbill.kit.api.models import (
    Input,
    View,
    accepted_field_names,
    optional_not_null,
    validate_input,
    without_fields,
)
from handbill.kit.errors import Invalid
from handbill.kit.importing import cells, files, prices, sheets
from handbill.kit.importing.columns import Layout
from handbill.kit.importing.titles import squash

MOST_ROWS = 100_000
_AVAILABILITY = {"instock": True, "outofstock": False, "soldout": False}

# An import makes the entries that are missing, and a later call must be able to name them.
_NewIds = Annotated[list[PathId], Field(max_length=1000), AfterValidator(distinct)]


class ProductRow(ProductDetails):
    """A product in an import. A field that is left out keeps its value."""

    id: PathId = Field(description="The host's id of the product.")
    name: Annotated[Name, Field(description="A new product needs one.")] = optional_not_null()
    category_ids: _NewIds = Field(default_factory=list, description="Its categories.")
    tag_ids: _NewIds = Field(default_factory=list, description="Its tags.")
    brand_id: PathId | None = Field(default=None, description="Its brand.")


_READ_ONLY = accepted_field_names(ProductView) - accepted_field_names(ProductRow)


class ReadingOptions(Input):
    columns: Annotated[
        files.ColumnChoices[ProductField],
        Field(description="What CSV columns hold, by title or by number from 1, as JSON."),
    ]
    price_unit: prices.Unit | None = Field(
        default=None, description="The unit of the file's prices. They are stored in minor units."
    )
    decimal_mark: prices.DecimalMark | None = Field(
        default=None, description="What comes before a price's decimals in CSV."
    )


class ProductColumn(View):
    """A column of a CSV file of products."""

    number: int = Field(description="Its place, from 1.")
    title: str = Field(description="The start of its title.")
    taken_for: ProductField = Field(description="The field that was read from it.")


class Row(NamedTuple):
    line: int
    product: dict[str, Any]
    """The fields that the row gives, or none if it is rejected."""
    rejection: str | None = None


class File(NamedTuple):
    columns: list[ProductColumn]
    rows: Iterator[Row]


def open_file(data: bytes, options: ReadingOptions, warn: sheets.Warn) -> File:
    text = sheets.decode(data, warn)
    if files.is_json(text, options.columns):
        return File([], _json_rows(text, options))
    layout = COLUMNS.layout_of(text, options.columns, warn)
    described = list(map(ProductColumn.model_validate, layout.described()))
    return File(described, _csv_rows(text, layout, options))


def _json_rows(text: str, options: ReadingOptions) -> Iterator[Row]:
    for place, item in files.json_rows(text, MOST_ROWS):
        try:
            files.check_json_row(item)
            values = without_fields(item, _READ_ONLY)
            if options.price_unit == "major" and values.get("price") is not None:
                values["price"] = _in_minor_units(values["price"])
            yield Row(place, _validated(values))
        except Invalid as problem:
            yield Row(place, {}, problem.message)


def _in_minor_units(price: object) -> int:
    try:
        return prices.from_major(price)
    except ValueError as error:
        raise Invalid({"price": str(error)}) from None


def _csv_rows(text: str, layout: Layout[ProductField], options: ReadingOptions) -> Iterator[Row]:
    # Most of these cells come again and again, so each is read once.
    read_ids, read_id = lru_cache(4096)(cells.read_list), lru_cache(4096)(cells.read_id)
    readers: dict[str, cells.Reader] = {
        "id": cells.read_id,
        "categoryIds": read_ids,
        "tagIds": read_ids,
        "brandId": read_id,
        "companyId": read_id,
        "price": partial(prices.from_cell, unit=options.price_unit, mark=options.decimal_mark),
        "inStock": _read_stock,
    }
    for line, found, fault in files.csv_rows(text, layout.header, MOST_ROWS):
        if fault:
            yield Row(line, {}, f"row: {fault}")
            continue
        layout.unread.warn_if_filled(line, found)
        filled = layout.filled(found)
        try:
            cells.check_storable(filled)
            yield Row(line, _validated(cells.read_row(filled, readers)))
        except Invalid as problem:
            yield Row(line, {}, problem.message)


def _read_stock(cell: str) -> bool:
    in_stock = cells.FLAGS.get(cell.lower())
    if in_stock is None and (in_stock := _AVAILABILITY.get(squash(cell))) is None:
        raise ValueError("must be true or false, yes or no, 1 or 0, or in stock or out of stock")
    return in_stock


def _validated(values: Mapping[str, Any]) -> dict[str, Any]:
    return validate_input(ProductRow.model_validate, values).changes()
