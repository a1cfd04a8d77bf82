"""An imported file, CSV or JSON, and the limits on its size and its time."""

import gzip
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from io import BytesIO
from itertools import islice
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field, WithJsonSchema

from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, Problem
from handbill.kit.http import json_body
from handbill.kit.importing import sheets

LARGEST = 4 * 1024 * 1024  # In base64, this still fits the 6 MB of a request to Lambda.
LARGEST_UNZIPPED = 24 * 1024 * 1024
# An import may run this much past a request's usual 15 seconds, which still leaves time to answer
# before API Gateway gives up at 29.
_OVERTIME_SECONDS = 11
_JSON_START = re.compile(r'\s*(\[\s*([\[\]{"\d]|null|$)|\{)')

Item = TypeVar("Item")


def _parse_json(value: object) -> object:
    try:
        return json_body.parse(value.encode()) if isinstance(value, str) else value
    except Invalid:
        raise ValueError('must be a JSON object, such as {"Notes": "ignore"}') from None


ColumnChoices = Annotated[
    dict[str, Item],
    Field(default_factory=dict, max_length=300),
    BeforeValidator(_parse_json),
    WithJsonSchema({"type": "string", "contentMediaType": "application/json"}),
]
"""A query parameter that says what columns hold, by their titles or numbers."""


def unzipped(data: bytes, largest: int | None = None) -> bytes:
    """Return the content of a gzip file, or any other file as it is."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    largest = largest or LARGEST_UNZIPPED
    try:
        content = gzip.GzipFile(fileobj=BytesIO(data)).read(largest + 1)
    except (OSError, EOFError, zlib.error):
        fault = "is gzip that is damaged or cut short. Send it as application/octet-stream"
        raise Invalid({"body": fault}) from None
    if len(content) > largest:
        message = f"The file unzips to over {largest:,} bytes. Send it in parts."
        raise Problem(413, "PAYLOAD_TOO_LARGE", message, {"limit": largest})
    return content


def is_json(text: str, column_choices: Mapping[str, object]) -> bool:
    if not _JSON_START.match(text):
        return False
    if column_choices:
        raise Invalid({"columns": "is only for CSV, and the file is JSON"})
    return True


def json_rows(text: str, most: int) -> Iterator[tuple[int, Any]]:
    """Each item, unchecked, with its place from 1."""
    # Counting rows means parsing the file twice, so that is done only if it has enough commas.
    if text.count(",") >= most:
        _check_row_count(json_body.items(text), most)
    return enumerate(json_body.items(text), 1)


def check_json_row(item: Any) -> None:
    if not isinstance(item, dict):
        raise Invalid({"row": "must be a JSON object"})
    json_body.check(item)


def csv_rows(text: str, header: sheets.Header, most: int) -> Iterator[sheets.Row]:
    if text.count("\n") + text.count("\r") - text.count("\r\n") > most:
        _check_row_count(sheets.rows(text, header), most)
    return sheets.rows(text, header)


def _check_row_count(rows: Iterator[object], most: int) -> None:
    """Refuse a file that has too many rows, before any time is spent on storing them."""
    for _ in islice(rows, most, None):
        message = f"The file has over {most:,} rows. Send it in parts."
        raise Problem(413, "PAYLOAD_TOO_LARGE", message, {"rows": most})


def batches(
    work: Work, items: Iterable[Item], size: int, size_of: Callable[[Item], int] = lambda _: 1
) -> Iterator[tuple[Item, ...]]:
    """Raises a 413 when the request's time has run out."""
    rest = iter(items)
    while batch := tuple(_up_to(size, rest, size_of)):
        if work.seconds_left() < -_OVERTIME_SECONDS:
            message = "The file took too long, and none of it went in. Send it in parts."
            raise Problem(413, "PAYLOAD_TOO_LARGE", message)
        yield batch


def _up_to(size: int, items: Iterator[Item], size_of: Callable[[Item], int]) -> Iterator[Item]:
    for item in items:
        yield item
        size -= size_of(item)
        if size <= 0:
            return
